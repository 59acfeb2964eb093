"""The unit of work, and the job that does a list of them.

A task makes one file, named after everything that it depends on. So a file that exists is finished and
current, whichever job or run made it, and resuming is only a matter of skipping it.
"""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from breaksmooth.config.load import from_dict
from breaksmooth.config.schema import Config
from breaksmooth.errors import BreaksmoothError, RecordingError, located
from breaksmooth.formats.atomic import write_text
from breaksmooth.formats.stored import load_json, save_json
from breaksmooth.jobs.commands import logging_commands
from breaksmooth.progress import log


@dataclass(frozen=True)
class Task:
    """``weight`` is the expected cost, such as the recording's duration. ``arguments`` must suit JSON."""

    recording: str
    output: Path
    weight: float
    arguments: dict[str, Any]

    @property
    def failure_note(self) -> Path:
        """Holds the cause, if the task's recording could not be processed."""
        return self.output.with_suffix(".failed")

    @property
    def progress_note(self) -> Path:
        """While the task runs, it may keep here how much of its weight is done, as a whole number."""
        return self.output.with_suffix(".progress")


# A module-level function of this package, whose name ends in _worker. It is called once a job, to load what
# the tasks share, and returns the function that does one task.
Worker = Callable[[Config], Callable[[Task], None]]


class _JobLoad(NamedTuple):
    """The least of these is the job with least work, or else with fewest recordings."""

    weight: float
    recording_count: int
    job_index: int


def _total_weight(tasks: Sequence[Task]) -> float:
    return sum(task.weight for task in tasks)


def split(tasks: Sequence[Task], job_count: int) -> list[list[Task]]:
    """The tasks of each job, for at most ``job_count`` jobs.

    The longest recording goes first, and each to the job with least work. A recording's tasks stay together.
    """
    by_recording = defaultdict(list)
    for task in tasks:
        by_recording[task.recording].append(task)
    jobs: list[list[Task]] = [[] for _ in range(min(job_count, len(by_recording)))]
    loads = [_JobLoad(0.0, 0, index) for index in range(len(jobs))]
    for group in sorted(by_recording.values(), key=_total_weight, reverse=True):
        least = heapq.heappop(loads)
        jobs[least.job_index] += group
        weight = least.weight + _total_weight(group)
        heapq.heappush(loads, _JobLoad(weight, least.recording_count + 1, least.job_index))
    return jobs


def work(worker: Worker, config: Config, tasks: Sequence[Task], report: Callable[[int], None] | None = None) -> None:
    """Does the tasks whose output is missing, in this process. ``report`` is told how many are settled."""
    perform = worker(config)
    for done, task in enumerate(tasks, 1):
        try:
            if not task.output.exists():
                perform(task)
        except RecordingError as error:
            write_text(task.failure_note, " ".join(str(error).splitlines()))
            log.debug("%s: %s", task.recording, error)
        if report:
            report(done)


def save_job(path: Path, worker: Worker, config: Config, tasks: Sequence[Task]) -> None:
    """Writes the file that ``run_job`` reads."""
    rows = [[task.recording, str(task.output.absolute()), task.weight, task.arguments] for task in tasks]
    save_json(path, "job", {"worker": [worker.__module__, worker.__name__], "config": asdict(config), "tasks": rows})


def run_job(path: Path) -> None:
    """Does the tasks in a job's file. It stops between two tasks if the file has been removed."""
    job = load_json(path, "job")
    module, function = job["worker"]
    if not (module.startswith("breaksmooth.") and function.endswith("_worker")):
        raise located(path, None, f"{module}.{function} is not one of this package's workers")
    tasks = [Task(recording, Path(output), weight, arguments) for recording, output, weight, arguments in job["tasks"]]

    def report(done: int) -> None:
        log.info("%s: finished, %d of %d", tasks[done - 1].recording, done, len(tasks))
        if done < len(tasks) and not path.exists():
            raise BreaksmoothError("the run was cancelled")

    with logging_commands(None):
        worker = getattr(import_module(module), function)
        work(worker, from_dict(job["config"]), tasks, report)
