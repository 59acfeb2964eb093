"""Grid Engine's commands."""

from __future__ import annotations

import re

from breaksmooth.errors import BreaksmoothError
from breaksmooth.jobs.arrays import Submission, ask, launch_arrays
from breaksmooth.jobs.request import Request
from breaksmooth.jobs.resources import Resources, words_of


class GridEngine:
    task_variable = "SGE_TASK_ID"

    def array_limit(self) -> int | None:
        found = re.search(r"^max_aj_tasks\s+(\d+)", ask(["qconf", "-sconf"]).stdout, re.M)
        return int(found[1]) if found else None

    def submit(self, submission: Submission, resources: Resources) -> None:
        requests = {
            "mem_free": resources.megabytes and f"{resources.megabytes}M",
            "h_rt": resources.clock,
            "gpu": resources.gpu,
        }
        options = {
            "-N": submission.name,
            "-t": f"1-{submission.size}",
            "-tc": resources.max_jobs_run,
            "-q": resources.queue,
            "-l": ",".join(f"{name}={value}" for name, value in requests.items() if value),
            "-o": f":{submission.messages}",
        }
        chosen = [word for name, value in options.items() if value for word in (name, str(value))]
        chosen += ["-pe", "smp", str(resources.num_threads)] if resources.num_threads > 1 else []
        # With an empty -C, no line of the script is read as an option.
        fixed = ["-cwd", "-V", "-S", "/bin/bash", "-j", "y", "-C", ""]
        ask(["qsub", *words_of(resources.grid_engine_options), *fixed, *chosen], submission.script, must_succeed=True)

    def has_jobs(self, name: str) -> bool | None:
        answer = ask(["qstat", "-j", name])
        if reason := re.search(r"^error reason\s*\d*:\s*(.*)", answer.stdout, re.M):
            raise BreaksmoothError(f"Grid Engine could not start the jobs: {reason[1]}")
        return True if not answer.returncode else False if "do not exist" in answer.stderr + answer.stdout else None

    def cancel(self, name: str) -> None:
        ask(["qdel", name])


def launch(request: Request) -> None:
    launch_arrays(GridEngine(), request)
