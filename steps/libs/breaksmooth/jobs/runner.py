"""Hands tasks to a launcher as `$cmd JOB=1:N LOG ...`, and finds out which were done."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from breaksmooth.config.schema import Config
from breaksmooth.cores import threads_for_each, users_environment
from breaksmooth.errors import EXIT_ERROR, BreaksmoothError
from breaksmooth.formats.stored import digest
from breaksmooth.jobs import LAUNCHERS, check_launcher
from breaksmooth.jobs.commands import logging_commands
from breaksmooth.jobs.local import Job, most_at_once, run_jobs, stop_tree
from breaksmooth.jobs.partial_progress import showing_progress
from breaksmooth.jobs.request import SCHEDULER_SAID, Request
from breaksmooth.jobs.tasks import Task, Worker, save_job, split, work
from breaksmooth.platforms import split_command
from breaksmooth.progress import Progress

_SAFE_ON_A_JOB_LINE = re.compile(r"(?!.*JOB)[\w/.][\w/.+,@-]*", re.ASCII)
_SHARED_DISK_SECONDS = 60
_CANCEL_SECONDS = 30
# Between looks at which tasks are done. Each look asks the disk about every open task.
_LOOK_SECONDS = 1
_ON_THIS_MACHINE = ("local", "run_local.sh", "run.pl")
# Is told how many tasks are settled.
_Report = Callable[[int], None]


@dataclass(frozen=True)
class _Outcome:
    """A launcher's exit status and last words."""

    status: int
    said: str


def _is_safe(path: str | Path) -> bool:
    return bool(_SAFE_ON_A_JOB_LINE.fullmatch(str(path)))


@contextmanager
def _safely_named(directory: Path) -> Iterator[Path]:
    """Launchers give their line to bash and replace JOB in it, so an awkward path goes there as a link.

    The link is in the working directory, which is the one place that every node sees.
    """
    for spelling in (directory, Path(os.path.relpath(directory.resolve()))):
        if _is_safe(spelling):
            yield spelling
            return
    link = Path(f".breaksmooth-{digest(directory.resolve())}")
    link.unlink(missing_ok=True)
    link.symlink_to(directory.resolve())
    try:
        yield link
    finally:
        link.unlink(missing_ok=True)


def _program() -> list[str]:
    return [sys.executable, "-m", "breaksmooth"] if _is_safe(sys.executable) else ["breaksmooth"]


def _threads_of_a_job(cmd: Sequence[str], job_count: int) -> int:
    """Jobs on this machine share its cores. On a cluster, a job has as many as it asks for."""
    for option, value in pairwise(part for word in cmd for part in word.split("=")):
        if option.replace("_", "-") == "--num-threads" and value.isdecimal():
            return max(1, int(value))
    if Path(cmd[0]).name in _ON_THIS_MACHINE:
        return threads_for_each(job_count)
    return 1


def _last_error(logs: Sequence[Path]) -> str | None:
    for path in logs:
        with suppress(OSError):
            lines = path.read_text("utf-8", "replace").splitlines()
            said = [line for line in lines if line.strip() and not line.startswith("#") and ": finished, " not in line]
            if said and not any(line.startswith("# Ended (code 0)") for line in lines):
                return f"{said[-1].removeprefix('breaksmooth: error: ')} (see {path})"
    return None


def _unsettled(tasks: Sequence[Task]) -> list[Task]:
    return [task for task in tasks if not task.output.exists() and not task.failure_note.exists()]


def _log_name(label: str) -> str:
    return re.sub(r"\W+", "_", label)


@contextmanager
def _progress(label: str, tasks: Sequence[Task], unit: str) -> Iterator[_Report]:
    if unit:
        with showing_progress(label, tasks, unit):
            yield lambda _: None
    else:
        with closing(Progress(label, len(tasks))) as progress:
            yield progress.update


@dataclass(frozen=True)
class Runner:
    """Without a ``cmd``, tasks run in this process."""

    cmd: str | None = None
    job_count: int = 1

    def run(
        self, label: str, worker: Worker, config: Config, tasks: Sequence[Task], directory: Path, unit: str = ""
    ) -> dict[str, str]:
        """Does the tasks whose output is missing. Returns the recordings that failed, each with its cause.

        Progress is shown in tasks, or in the ``unit`` that their weights count.
        """
        pending = [task for task in tasks if not task.output.exists()]
        for task in pending:
            task.failure_note.unlink(missing_ok=True)
        with _progress(label, pending, unit) as report:
            if pending and self.cmd is None:
                with logging_commands(directory / "log" / f"{_log_name(label)}.1.log"):
                    work(worker, config, pending, report)
            elif pending:
                self._launch(label, worker, config, pending, directory, report)
        return {task.recording: task.failure_note.read_text("utf-8") for task in pending if not task.output.exists()}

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
        name = _log_name(label)
        shutil.rmtree(directory / "split", ignore_errors=True)
        threads = config.compute.threads or _threads_of_a_job(cmd, len(jobs))
        config = replace(config, compute=replace(config.compute, threads=threads))
        for number, share in enumerate(jobs, 1):
            save_job(directory / "split" / f"{number}.json", worker, config, share)
        (directory / "log").mkdir(exist_ok=True)
        for old_log in (directory / "log").glob(f"{name}.*.log"):
            old_log.unlink()
        logs = [directory / "log" / f"{name}.{number}.log" for number in range(1, len(jobs) + 1)]
        try:
            if cmd[0] == "local":
                outcome = _run_here(cmd[1:], directory, logs, tasks, report)
            else:
                with _safely_named(directory) as safe:
                    outcome = _watch(_launcher_line(cmd, safe, name, len(jobs)), tasks, report)
        except BaseException:
            # Kaldi's launchers leave their jobs in the queue. A job stops once its file is gone.
            shutil.rmtree(directory / "split", ignore_errors=True)
            raise
        # Files written on another node can take a while to appear over NFS.
        deadline = time.monotonic() + (0 if outcome.status else _SHARED_DISK_SECONDS)
        while (missing := _unsettled(tasks)) and time.monotonic() < deadline and any(map(Path.exists, logs)):
            time.sleep(1)
        if missing:
            cause = (
                (None if SCHEDULER_SAID in outcome.said else _last_error(logs))
                or outcome.said
                or f"the launcher ended with status {outcome.status}"
            )
            raise BreaksmoothError(f"{label}: {len(missing)} of {len(tasks)} unfinished: {cause}; run again to resume")
        shutil.rmtree(directory / "split", ignore_errors=True)


def _run_here(
    options: list[str], directory: Path, logs: Sequence[Path], tasks: list[Task], report: _Report
) -> _Outcome:
    """Starts the jobs with no shell in between, so any path will do, and any system."""
    # Only its options are of use.
    request = Request.parse([*options, "LOG", "COMMAND"])
    program = [sys.executable, "-m", "breaksmooth", "job"]
    jobs = [
        Job(number, [*program, str(directory.absolute() / "split" / f"{number}.json")], log)
        for number, log in enumerate(logs, 1)
    ]
    waiting = tasks
    looked = time.monotonic()

    def look() -> None:
        nonlocal waiting, looked
        if time.monotonic() - looked >= _LOOK_SECONDS:
            waiting = _unsettled(waiting)
            looked = time.monotonic()
            report(len(tasks) - len(waiting))

    if failed := run_jobs(jobs, most_at_once(request), look):
        return _Outcome(EXIT_ERROR, f"{len(failed)} / {len(jobs)} jobs failed; see {logs[failed[0] - 1]}")
    return _Outcome(0, "")


def _launcher_line(cmd: list[str], directory: Path, name: str, job_count: int) -> list[str]:
    launcher = [sys.executable, "-m", "breaksmooth", "launch", *cmd] if cmd[0] in LAUNCHERS else cmd
    log = f"{directory}/log/{name}.JOB.log"
    return [*launcher, f"JOB=1:{job_count}", log, *_program(), "job", f"{directory}/split/JOB.json"]


def _watch(line: list[str], tasks: list[Task], report: _Report) -> _Outcome:
    with tempfile.TemporaryFile() as output:
        launcher = subprocess.Popen(
            line, stdin=subprocess.DEVNULL, stdout=output, stderr=output, env=users_environment()
        )
        try:
            waiting = tasks
            while launcher.poll() is None:
                with suppress(subprocess.TimeoutExpired):
                    launcher.wait(_LOOK_SECONDS)
                waiting = _unsettled(waiting)
                report(len(tasks) - len(waiting))
        except BaseException:
            _cancel(launcher, tidy=not line[0].endswith(".pl"))
            raise
        output.seek(0)
        said = output.read().decode("utf-8", "replace").strip().rpartition("\n")[2]
    return _Outcome(launcher.returncode, said.removeprefix("breaksmooth: error: "))


def _cancel(launcher: subprocess.Popen[bytes], tidy: bool) -> None:
    """A tidy launcher cancels its own jobs, and needs a moment for it. Kaldi's would leave theirs running."""
    if tidy:
        launcher.terminate()
        with suppress(subprocess.TimeoutExpired):
            launcher.wait(_CANCEL_SECONDS)
    if launcher.poll() is None:
        stop_tree([launcher])
