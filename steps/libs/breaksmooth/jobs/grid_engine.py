"""Grid Engine's commands."""

from __future__ import annotations

import re

from breaksmooth.errors import BreaksmoothError
from breaksmooth.jobs.arrays import Submission, ask, launch_arrays
from breaksmooth.jobs.request import Request
from breaksmooth.jobs.resources import Resources, words_of

# With an empty -C, no line of the script is read as an option.
_FIXED_OPTIONS = ["-cwd", "-V", "-S", "/bin/bash", "-j", "y", "-C", ""]


def _resource_list(resources: Resources) -> str:
    """The value of qsub's -l. It may be empty."""
    requests = []
    if resources.megabytes:
        requests.append(f"mem_free={resources.megabytes}M")
    if resources.clock:
        requests.append(f"h_rt={resources.clock}")
    if resources.gpu:
        requests.append(f"gpu={resources.gpu}")
    return ",".join(requests)


def _qsub_options(submission: Submission, resources: Resources) -> list[str]:
    options = ["-N", submission.name, "-t", f"1-{submission.size}"]
    if resources.max_jobs_run:
        options += ["-tc", str(resources.max_jobs_run)]
    if resources.queue:
        options += ["-q", resources.queue]
    if resource_list := _resource_list(resources):
        options += ["-l", resource_list]
    options += ["-o", f":{submission.messages}"]
    if resources.num_threads > 1:
        options += ["-pe", "smp", str(resources.num_threads)]
    return options


class GridEngine:
    """A ``Scheduler``."""

    task_variable = "SGE_TASK_ID"

    def array_limit(self) -> int | None:
        config = ask(["qconf", "-sconf"]).stdout
        match = re.search(r"^max_aj_tasks\s+(\d+)", config, re.M)
        return int(match[1]) if match else None

    def submit(self, submission: Submission, resources: Resources) -> None:
        users_options = words_of(resources.grid_engine_options)
        command = ["qsub", *users_options, *_FIXED_OPTIONS, *_qsub_options(submission, resources)]
        ask(command, submission.script, must_succeed=True)

    def has_jobs(self, name: str) -> bool | None:
        answer = ask(["qstat", "-j", name])
        if reason := re.search(r"^error reason\s*\d*:\s*(.*)", answer.stdout, re.M):
            raise BreaksmoothError(f"Grid Engine could not start the jobs: {reason[1]}")
        if answer.returncode == 0:
            return True
        if "do not exist" in answer.stderr + answer.stdout:
            return False
        return None

    def cancel(self, name: str) -> None:
        ask(["qdel", name])


def launch(request: Request) -> None:
    """Runs the jobs under Grid Engine and waits for them. Raises if any fails."""
    launch_arrays(GridEngine(), request)
