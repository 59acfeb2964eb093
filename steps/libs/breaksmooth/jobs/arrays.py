"""Array jobs on any scheduler: submit them, wait for their logs, and cancel them if we are stopped."""

from __future__ import annotations

import subprocess
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from breaksmooth.errors import BreaksmoothError
from breaksmooth.formats.stored import digest
from breaksmooth.jobs.request import Request
from breaksmooth.jobs.resources import Resources, load_resources

# The pause between questions to the scheduler starts short, and grows by a factor up to the longest.
_FIRST_POLL_SECONDS = 0.1
_POLL_GROWTH = 1.15
_LONGEST_POLL_SECONDS = 10
# We give up on a scheduler that has not answered for so long.
_SILENT_SCHEDULER_SECONDS = 600
# How long after its job has left the queue a log may still arrive over NFS.
_LATE_LOG_SECONDS = 30
# How long to wait for cancelled jobs to leave the queue.
_CANCEL_SECONDS = 20
_NAME_DIGEST_CHARACTERS = 12


@dataclass(frozen=True)
class Submission:
    """One array, whose jobs count from 1 to ``size``. ``messages`` is the file for what the scheduler itself says."""

    name: str
    size: int
    script: str
    messages: Path


class Scheduler(Protocol):
    # The environment variable that tells a job its number within the array.
    task_variable: str

    def array_limit(self) -> int | None:
        """The most jobs that one array may have, if there is a limit."""

    def submit(self, submission: Submission, resources: Resources) -> None:
        """Queues the array, and returns at once."""

    def has_jobs(self, name: str) -> bool | None:
        """None if the scheduler does not answer. Raises if the jobs can never start."""

    def cancel(self, name: str) -> None:
        """Cancels the jobs of this name, if there are any."""


def ask(command: Sequence[str], script: str = "", must_succeed: bool = False) -> subprocess.CompletedProcess[str]:
    """Runs one of the scheduler's commands, with ``script`` as its input."""
    try:
        # Its own session, so that a second Ctrl-C cannot stop the command that cancels.
        answer = subprocess.run(
            command,
            input=script,
            capture_output=True,
            text=True,
            errors="surrogateescape",
            check=False,
            start_new_session=True,
        )
    except FileNotFoundError:
        raise BreaksmoothError(f"{command[0]} is not on the PATH; use a login node, or --cmd local") from None
    if must_succeed and answer.returncode:
        lines = (answer.stderr or answer.stdout).strip().splitlines()
        raise BreaksmoothError(f"{command[0]} refused the jobs: {' / '.join(lines)}")
    return answer


def _poll_pauses() -> Iterator[float]:
    seconds = _FIRST_POLL_SECONDS
    while True:
        yield seconds
        seconds = min(seconds * _POLL_GROWTH, _LONGEST_POLL_SECONDS)


def _withdraw(scheduler: Scheduler, name: str) -> None:
    """Cancels the jobs, and waits a while for them to leave the queue."""
    scheduler.cancel(name)
    deadline = time.monotonic() + _CANCEL_SECONDS
    pauses = _poll_pauses()
    with suppress(BreaksmoothError):
        while scheduler.has_jobs(name) and time.monotonic() < deadline:
            time.sleep(next(pauses))


def _last_message(messages: Path) -> str:
    if not messages.exists():
        return ""
    lines = messages.read_text("utf-8", "replace").strip().split("\n")
    return lines[-1]


def _wait(scheduler: Scheduler, submission: Submission, request: Request, jobs: range) -> None:
    """Until every job's log has ended, or the jobs have left the queue without that."""
    unfinished = list(jobs)
    last_answered = time.monotonic()
    last_maybe_queued = last_answered
    for pause in _poll_pauses():
        unfinished = [job for job in unfinished if request.exit_code(job) is None]
        if not unfinished:
            return
        is_queued = scheduler.has_jobs(submission.name)
        now = time.monotonic()
        if is_queued is not None:
            last_answered = now
        elif now - last_answered > _SILENT_SCHEDULER_SECONDS:
            raise BreaksmoothError(f"the scheduler has not answered for {_SILENT_SCHEDULER_SECONDS // 60} minutes")

        if is_queued or is_queued is None:
            last_maybe_queued = now
        # A log can arrive late over NFS, but not if the scheduler has said why it killed the job.
        elif now - last_maybe_queued > _LATE_LOG_SECONDS or _last_message(submission.messages):
            return
        time.sleep(pause)


def _array_script(scheduler: Scheduler, request: Request, jobs: range) -> str:
    """An array counts from 1, so its script first works out the job's number in the request."""
    offset = jobs.start - 1
    return f"#!/bin/bash\nset -- $(({scheduler.task_variable} + {offset}))\n{request.script()}"


def launch_arrays(scheduler: Scheduler, request: Request) -> None:
    """Runs the request's jobs and waits for them. Raises if any fails."""
    resources = load_resources(request.options)
    first_log = request.log_of(request.jobs[0]).absolute()
    messages = first_log.with_name(f"{first_log.name}.scheduler")
    # The name follows from the log, so that a rerun can withdraw whatever a killed run left in the queue.
    name = f"breaksmooth-{digest(first_log.resolve())[:_NAME_DIGEST_CHARACTERS]}"
    _withdraw(scheduler, name)
    request.prepare_logs()

    array_size = resources.max_array_size or scheduler.array_limit() or len(request.jobs)
    scheduler_said = ""
    try:
        # One array after another, so that max_jobs_run holds over all of them.
        for start in range(0, len(request.jobs), array_size):
            jobs = request.jobs[start : start + array_size]
            messages.unlink(missing_ok=True)
            submission = Submission(name, len(jobs), _array_script(scheduler, request, jobs), messages)
            scheduler.submit(submission, resources)
            _wait(scheduler, submission, request, jobs)
            scheduler_said = _last_message(messages) or scheduler_said
    except BaseException:
        _withdraw(scheduler, name)
        raise
    finally:
        messages.unlink(missing_ok=True)
    failed = [job for job in request.jobs if request.exit_code(job) != 0]
    request.raise_if_failed(failed, scheduler_said)
