"""Shares tasks out among jobs, has those run, and finds out which tasks were done."""

from __future__ import annotations

import re
import shutil
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from breaksmooth.config.schema import Config
from breaksmooth.cores import threads_for_each
from breaksmooth.errors import BreaksmoothError
from breaksmooth.jobs import LAUNCHERS, check_launcher
from breaksmooth.jobs.commands import logging_commands
from breaksmooth.jobs.launching import ERROR_PREFIX, JobFiles, Outcome, run_here, run_through_launcher
from breaksmooth.jobs.partial_progress import showing_progress
from breaksmooth.jobs.request import SCHEDULER_SAID
from breaksmooth.jobs.tasks import Task, Worker, save_job, split, work
from breaksmooth.platforms import split_command
from breaksmooth.progress import Progress

# Files written on another node can take a while to appear over NFS.
_SHARED_DISK_SECONDS = 60
_SHARED_DISK_POLL_SECONDS = 1
# The launchers whose jobs share this machine's cores.
_ON_THIS_MACHINE = ("local", "run_local.sh", "run.pl")
# Is told how many tasks are settled, which means done or failed.
_Report = Callable[[int], None]


def _threads_of_a_job(cmd: Sequence[str], job_count: int) -> int:
    """Jobs on this machine share its cores. On a cluster, a job has as many as it asks for."""
    words = [part for word in cmd for part in word.split("=")]
    for option, value in pairwise(words):
        if option.replace("_", "-") == "--num-threads" and value.isdecimal():
            return max(1, int(value))
    if Path(cmd[0]).name in _ON_THIS_MACHINE:
        return threads_for_each(job_count)
    return 1


def _log_name(label: str) -> str:
    return re.sub(r"\W+", "_", label)


def _prepare_files(files: JobFiles, worker: Worker, config: Config, jobs: Sequence[Sequence[Task]]) -> None:
    """Writes each job's file, and clears away what an earlier launch left."""
    shutil.rmtree(files.split_folder, ignore_errors=True)
    for number, tasks in enumerate(jobs, 1):
        save_job(files.job_file(number), worker, config, tasks)
    files.log_folder.mkdir(exist_ok=True)
    for old_log in files.log_folder.glob(f"{files.log_name}.*.log"):
        old_log.unlink()


def _unsettled(tasks: Sequence[Task]) -> list[Task]:
    return [task for task in tasks if not task.output.exists() and not task.failure_note.exists()]


def _wait_for_shared_disk(tasks: Sequence[Task], logs: Sequence[Path]) -> None:
    """Without any log, no job has run, and there is nothing to wait for."""
    deadline = time.monotonic() + _SHARED_DISK_SECONDS
    while _unsettled(tasks) and time.monotonic() < deadline and any(log.exists() for log in logs):
        time.sleep(_SHARED_DISK_POLL_SECONDS)


def _is_message(line: str) -> bool:
    """Whether a log's line is more than the launcher's comment or a note of progress."""
    return bool(line.strip()) and not line.startswith("#") and ": finished, " not in line


def _last_error(logs: Sequence[Path]) -> str | None:
    """The last message of the first job that did not end well."""
    for log in logs:
        try:
            lines = log.read_text("utf-8", "replace").splitlines()
        except OSError:
            continue
        ended_well = any(line.startswith("# Ended (code 0)") for line in lines)
        messages = [line for line in lines if _is_message(line)]
        if messages and not ended_well:
            return f"{messages[-1].removeprefix(ERROR_PREFIX)} (see {log})"
    return None


def _cause_of_failure(outcome: Outcome, logs: Sequence[Path]) -> str:
    if SCHEDULER_SAID in outcome.message:
        return outcome.message
    return _last_error(logs) or outcome.message or f"the launcher ended with status {outcome.status}"


@contextmanager
def _progress(label: str, tasks: Sequence[Task], unit: str) -> Iterator[_Report]:
    if unit:
        with showing_progress(label, tasks, unit):
            yield lambda _: None
    else:
        with closing(Progress(label, len(tasks))) as progress:
            yield progress.update


def _run_jobs(cmd: Sequence[str], files: JobFiles, tasks: Sequence[Task], report: _Report) -> Outcome:
    waiting = tasks

    def look() -> None:
        nonlocal waiting
        waiting = _unsettled(waiting)
        report(len(tasks) - len(waiting))

    launcher, *options = cmd
    try:
        if launcher == "local":
            return run_here(options, files, look)
        return run_through_launcher(cmd, files, look)
    except BaseException:
        # Kaldi's launchers leave their jobs in the queue. A job stops once its file is gone.
        shutil.rmtree(files.split_folder, ignore_errors=True)
        raise


@dataclass(frozen=True)
class Runner:
    """``cmd`` and ``job_count`` are Kaldi's --cmd and --nj. Without a ``cmd``, tasks run in this process."""

    cmd: str | None = None
    job_count: int = 1

    def run(
        self, label: str, worker: Worker, config: Config, tasks: Sequence[Task], directory: Path, unit: str = ""
    ) -> dict[str, str]:
        """Does the tasks whose output is missing. Returns the recordings that failed, each with its cause.

        Logs go under ``directory``. Progress is shown in tasks, or in the ``unit`` that their weights count.
        """
        pending = [task for task in tasks if not task.output.exists()]
        for task in pending:
            task.failure_note.unlink(missing_ok=True)
        with _progress(label, pending, unit) as report:
            if not pending:
                return {}
            if self.cmd is None:
                log = JobFiles(directory, _log_name(label), job_count=1).log(1)
                with logging_commands(log):
                    work(worker, config, pending, report)
            else:
                self._launch(label, worker, config, pending, directory, report)
        failed = [task for task in pending if not task.output.exists()]
        return {task.recording: task.failure_note.read_text("utf-8") for task in failed}

    def _cmd_words(self) -> list[str]:
        try:
            words = split_command(self.cmd or "")
        except ValueError as error:
            raise BreaksmoothError(f"--cmd {self.cmd}: {error}") from None
        if not words or not (words[0] in LAUNCHERS or shutil.which(words[0])):
            raise BreaksmoothError(f"--cmd '{self.cmd}': no such launcher; give {', '.join(LAUNCHERS)} or a program")
        check_launcher(words[0])
        return words

    def _launch(
        self, label: str, worker: Worker, config: Config, tasks: list[Task], directory: Path, report: _Report
    ) -> None:
        cmd = self._cmd_words()
        jobs = split(tasks, self.job_count)
        threads = config.compute.threads or _threads_of_a_job(cmd, len(jobs))
        job_config = replace(config, compute=replace(config.compute, threads=threads))
        files = JobFiles(directory, _log_name(label), len(jobs))
        _prepare_files(files, worker, job_config, jobs)

        outcome = _run_jobs(cmd, files, tasks, report)

        unfinished = _unsettled(tasks)
        if unfinished and outcome.status == 0:
            _wait_for_shared_disk(tasks, files.logs)
            unfinished = _unsettled(tasks)
        if unfinished:
            count = f"{len(unfinished)} of {len(tasks)}"
            cause = _cause_of_failure(outcome, files.logs)
            raise BreaksmoothError(f"{label}: {count} unfinished: {cause}; run again to resume")
        shutil.rmtree(files.split_folder, ignore_errors=True)
