"""Array jobs on any scheduler: submit them, wait for their logs, and cancel them if we are stopped."""

from __future__ import annotations

import subprocess
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Protocol

from breaksmooth.errors import BreaksmoothError
from breaksmooth.formats.stored import digest
from breaksmooth.jobs.request import Request
from breaksmooth.jobs.resources import Resources, load_resources

_LONGEST_POLL_SECONDS = 10
_SILENT_SCHEDULER_SECONDS = 600
_LATE_LOG_SECONDS = 30
_CANCEL_SECONDS = 20


@dataclass(frozen=True)
class Submission:
    """Tasks count from 1 to ``size``. ``messages`` is the file for what the scheduler itself has to say."""

    name: str
    size: int
    script: str
    messages: Path


class Scheduler(Protocol):
    task_variable: str

    def array_limit(self) -> int | None: ...

    def submit(self, submission: Submission, resources: Resources) -> None: ...

    def has_jobs(self, name: str) -> bool | None:
        """None if the scheduler does not answer. Raises if the jobs can never start."""

    def cancel(self, name: str) -> None: ...


def ask(command: Sequence[str], script: str = "", must_succeed: bool = False) -> subprocess.CompletedProcess[str]:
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
        raise BreaksmoothError(
            f"{command[0]} refused the jobs: {' / '.join((answer.stderr or answer.stdout).strip().splitlines())}"
        )
    return answer


def _pauses() -> Iterator[float]:
    return (min(0.1 * 1.15 ** min(number, 100), _LONGEST_POLL_SECONDS) for number in count())


def _withdraw(scheduler: Scheduler, name: str) -> None:
    scheduler.cancel(name)
    deadline, pauses = time.monotonic() + _CANCEL_SECONDS, _pauses()
    with suppress(BreaksmoothError):
        while scheduler.has_jobs(name) and time.monotonic() < deadline:
            time.sleep(next(pauses))


def _wait(scheduler: Scheduler, submission: Submission, request: Request, jobs: range) -> None:
    waiting, answered, seen, pauses = list(jobs), time.monotonic(), time.monotonic(), _pauses()
    while waiting := [job for job in waiting if request.exit_code(job) is None]:
        queued, now = scheduler.has_jobs(submission.name), time.monotonic()
        answered, seen = (answered, now) if queued is None else (now, now if queued else seen)
        if now - answered > _SILENT_SCHEDULER_SECONDS:
            raise BreaksmoothError(f"the scheduler has not answered for {_SILENT_SCHEDULER_SECONDS // 60} minutes")
        # A log can arrive late over NFS, but not if the scheduler has said why it killed the job.
        if queued is False and (now - seen > _LATE_LOG_SECONDS or _last_message(submission.messages)):
            return
        time.sleep(next(pauses))


def _last_message(messages: Path) -> str:
    return messages.read_text("utf-8", "replace").strip().rpartition("\n")[2] if messages.exists() else ""


def launch_arrays(scheduler: Scheduler, request: Request) -> None:
    resources, first_log = load_resources(request.options), request.log_of(request.jobs[0]).absolute()
    # The name follows from the log, so that a rerun can withdraw whatever a killed run left in the queue.
    name, messages = (
        f"breaksmooth-{digest(first_log.resolve())[:12]}",
        first_log.with_name(f"{first_log.name}.scheduler"),
    )
    _withdraw(scheduler, name)
    request.prepare_logs()
    size, said = resources.max_array_size or scheduler.array_limit() or len(request.jobs), ""
    try:
        # One array after another, so that max_jobs_run holds over all of them.
        for jobs in (request.jobs[at : at + size] for at in range(0, len(request.jobs), size)):
            messages.unlink(missing_ok=True)
            script = f"#!/bin/bash\nset -- $(({scheduler.task_variable} + {jobs[0] - 1}))\n{request.script()}"
            submission = Submission(name, len(jobs), script, messages)
            scheduler.submit(submission, resources)
            _wait(scheduler, submission, request, jobs)
            said = _last_message(messages) or said
    except BaseException:
        _withdraw(scheduler, name)
        raise
    finally:
        messages.unlink(missing_ok=True)
    request.report([job for job in request.jobs if request.exit_code(job) != 0], said)
