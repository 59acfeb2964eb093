"""Runs jobs on this machine, one for each core at a time."""

from __future__ import annotations

import platform
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from breaksmooth.cores import core_count, users_environment
from breaksmooth.formats.atomic import as_bytes
from breaksmooth.jobs.request import Request
from breaksmooth.platforms import join_command, start_in_shell

# Short beside the time that Python takes to start, so that no core waits for its next job.
_POLL_SECONDS = 0.005
# A shell reports a process that a signal has killed as this plus the signal's number.
_SIGNAL_STATUS = 128


@dataclass(frozen=True)
class Job:
    """A ``command`` in one string goes to the shell. A list of words needs none."""

    number: int
    command: str | list[str]
    log: Path


class _RunningJob:
    """Writes the log as Kaldi's launchers do."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self._began = time.monotonic()
        shown = job.command if isinstance(job.command, str) else join_command(job.command)
        with open(job.log, "wb") as log:
            log.write(as_bytes(f"# {shown}\n# Started at {time.ctime()} on {platform.node()}\n#\n"))
            log.flush()
            options: dict[str, Any] = {
                "stdin": subprocess.DEVNULL,
                "stdout": log,
                "stderr": log,
                "env": users_environment(),
            }
            if isinstance(job.command, str):
                self.process = start_in_shell(job.command, **options)
            else:
                self.process = subprocess.Popen(job.command, **options)

    def end_log(self) -> None:
        status = self.process.returncode
        ending = ""
        if status < 0:
            ending = f"the job was killed by signal {-status}\n"
            status = _SIGNAL_STATUS - status
        ending += f"# Accounting: time={time.monotonic() - self._began:.0f} threads=1\n"
        ending += f"# Ended (code {status}) at {time.ctime()}\n"
        with open(self.job.log, "ab") as log:
            log.write(as_bytes(ending))


def stop_tree(processes: Sequence[subprocess.Popen[bytes]]) -> None:
    """Jobs share our process group, so that killing a run kills them; hence they are found by descent."""
    if not processes:
        return
    # Late, since few runs are stopped.
    import psutil

    family = []
    for process in processes:
        with suppress(psutil.Error):
            parent = psutil.Process(process.pid)
            family += [parent, *parent.children(recursive=True)]
    for member in family:
        with suppress(psutil.Error):
            member.terminate()
    for process in processes:
        process.wait()


def most_at_once(request: Request) -> int:
    """As many jobs as the cores have room for, unless --max-jobs-run says otherwise."""
    fitting = core_count() // request.count_option("num_threads", 1)
    return request.count_option("max_jobs_run", max(1, fitting))


def run_jobs(jobs: Sequence[Job], limit: int, while_waiting: Callable[[], None] = lambda: None) -> list[int]:
    """Runs ``limit`` at a time. Returns the numbers of those that failed."""
    waiting = list(jobs)
    running: list[_RunningJob] = []
    failed = []
    try:
        while waiting or running:
            while waiting and len(running) < limit:
                running.append(_RunningJob(waiting.pop(0)))
            time.sleep(_POLL_SECONDS)
            while_waiting()
            ended_jobs = [job for job in running if job.process.poll() is not None]
            for ended in ended_jobs:
                running.remove(ended)
                ended.end_log()
                if ended.process.returncode:
                    failed.append(ended.job.number)
    finally:
        stop_tree([job.process for job in running])
    return sorted(failed)


def launch(request: Request) -> None:
    """Runs the jobs here and waits for them. Raises if any fails."""
    request.prepare_logs()
    jobs = [Job(number, request.command_of(number), request.log_of(number)) for number in request.jobs]
    failed = run_jobs(jobs, most_at_once(request))
    request.raise_if_failed(failed)
