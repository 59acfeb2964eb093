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
_DOUBTFUL = re.compile(r"Invalid\w+")
_DOUBT_SECONDS = 600
# What Slurm allows unless it is configured otherwise.
_DEFAULT_ARRAY_JOBS = 1000


def _user_option() -> str:
    if sys.platform == "win32":
        raise BreaksmoothError("Slurm does not run on Windows")
    return f"--user={os.getuid()}"


def _sbatch_options(submission: Submission, resources: Resources) -> list[str]:
    array = f"1-{submission.size}"
    if resources.max_jobs_run:
        array += f"%{resources.max_jobs_run}"
    # Slurm expands % in a file's name.
    output = str(submission.messages).replace("%", "%%")
    options = [
        f"--job-name={submission.name}",
        f"--array={array}",
        f"--output={output}",
        "--open-mode=append",
        "--export=ALL",
        f"--cpus-per-task={resources.num_threads}",
    ]
    if resources.gpu:
        options.append(f"--gres=gpu:{resources.gpu}")
    if resources.megabytes:
        options.append(f"--mem={resources.megabytes}M")
    if resources.clock:
        options.append(f"--time={resources.clock}")
    if resources.queue:
        options.append(f"--partition={resources.queue}")
    return options


class Slurm:
    """A ``Scheduler``."""

    task_variable = "SLURM_ARRAY_TASK_ID"

    def __init__(self) -> None:
        self._last_without_doubt = time.monotonic()

    def array_limit(self) -> int | None:
        config = ask(["scontrol", "show", "config"]).stdout
        # MaxArraySize is one more than the highest index.
        limits = [int(size) - 1 for size in re.findall(r"^MaxArraySize\s*=\s*(\d+)", config, re.M)]
        limits += [int(size) for size in re.findall(r"max_array_tasks=(\d+)", config)]
        return max(1, min(limits, default=_DEFAULT_ARRAY_JOBS))

    def submit(self, submission: Submission, resources: Resources) -> None:
        command = ["sbatch", *words_of(resources.slurm_options), *_sbatch_options(submission, resources)]
        ask(command, submission.script, must_succeed=True)

    def has_jobs(self, name: str) -> bool | None:
        # Without --all, hidden partitions are left out. %r is the reason why a job waits.
        answer = ask(["squeue", "--all", "--noheader", _user_option(), f"--name={name}", "--format=%r"])
        self._check_reasons(answer.stdout.splitlines())
        if answer.returncode:
            return None
        return bool(answer.stdout.strip())

    def _check_reasons(self, reasons: list[str]) -> None:
        hopeless = [reason for reason in reasons if _HOPELESS.fullmatch(reason)]
        doubtful = [reason for reason in reasons if _DOUBTFUL.fullmatch(reason)]
        if not doubtful:
            self._last_without_doubt = time.monotonic()
        elif time.monotonic() - self._last_without_doubt > _DOUBT_SECONDS:
            hopeless += doubtful
        if hopeless:
            raise BreaksmoothError(f"Slurm will never start the jobs ({hopeless[0]}); check conf/cluster.yaml")

    def cancel(self, name: str) -> None:
        ask(["scancel", _user_option(), f"--name={name}"])


def launch(request: Request) -> None:
    """Runs the jobs under Slurm and waits for them. Raises if any fails."""
    launch_arrays(Slurm(), request)
