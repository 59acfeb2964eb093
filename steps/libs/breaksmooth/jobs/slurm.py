"""Slurm's commands."""

from __future__ import annotations

import os
import re
import sys
import time

from breaksmooth.errors import BreaksmoothError
from breaksmooth.jobs.arrays import Submission, ask, launch_arrays
from breaksmooth.jobs.request import Request
from breaksmooth.jobs.resources import Resources, words_of

# Reasons for waiting that no amount of waiting cures.
_HOPELESS = re.compile(
    r"Partition(TimeLimit|NodeLimit|Config)|MaxMemPerLimit|(QOS|Account)NotAllowed|BadConstraints|\w+Max\w+PerJob\w*"
    r"|.*requeued held"
)
# These pass if they only mean that Slurm has not yet heard from its accounting database.
_DOUBTFUL, _DOUBT_SECONDS = re.compile(r"Invalid\w+"), 600


def _own_jobs() -> str:
    if sys.platform == "win32":
        raise BreaksmoothError("Slurm does not run on Windows")
    return f"--user={os.getuid()}"


class Slurm:
    task_variable = "SLURM_ARRAY_TASK_ID"

    def __init__(self) -> None:
        self._without_doubt = time.monotonic()

    def array_limit(self) -> int | None:
        config = ask(["scontrol", "show", "config"]).stdout
        # MaxArraySize is one more than the highest index.
        limits = [int(size) - 1 for size in re.findall(r"^MaxArraySize\s*=\s*(\d+)", config, re.M)]
        return max(1, min(limits + list(map(int, re.findall(r"max_array_tasks=(\d+)", config))), default=1000))

    def submit(self, submission: Submission, resources: Resources) -> None:
        options = {
            "job-name": submission.name,
            "array": f"1-{submission.size}" + (f"%{resources.max_jobs_run}" if resources.max_jobs_run else ""),
            "output": str(submission.messages).replace("%", "%%"),
            "open-mode": "append",
            "export": "ALL",
            "cpus-per-task": resources.num_threads,
            "gres": resources.gpu and f"gpu:{resources.gpu}",
            "mem": resources.megabytes and f"{resources.megabytes}M",
            "time": resources.clock,
            "partition": resources.queue,
        }
        chosen = [f"--{name}={value}" for name, value in options.items() if value]
        ask(["sbatch", *words_of(resources.slurm_options), *chosen], submission.script, must_succeed=True)

    def has_jobs(self, name: str) -> bool | None:
        # Without --all, hidden partitions are left out.
        answer = ask(["squeue", "--all", "--noheader", _own_jobs(), f"--name={name}", "--format=%r"])
        reasons, now = answer.stdout.splitlines(), time.monotonic()
        doubts = list(filter(_DOUBTFUL.fullmatch, reasons))
        self._without_doubt = self._without_doubt if doubts else now
        for reason in [*filter(_HOPELESS.fullmatch, reasons), *doubts * (now - self._without_doubt > _DOUBT_SECONDS)]:
            raise BreaksmoothError(f"Slurm will never start the jobs ({reason}); check conf/cluster.yaml")
        return None if answer.returncode else bool(answer.stdout.strip())

    def cancel(self, name: str) -> None:
        ask(["scancel", _own_jobs(), f"--name={name}"])


def launch(request: Request) -> None:
    launch_arrays(Slurm(), request)
