"""Starts the jobs whose files are written: here, or through a launcher as `$cmd JOB=1:N LOG ...`."""

from __future__ import annotations

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from breaksmooth.cores import users_environment
from breaksmooth.errors import EXIT_ERROR
from breaksmooth.formats.stored import digest
from breaksmooth.jobs import LAUNCHERS
from breaksmooth.jobs.local import Job, most_at_once, run_jobs, stop_tree
from breaksmooth.jobs.request import Request

# How our own errors begin when they are printed.
ERROR_PREFIX = "breaksmooth: error: "
# A path that needs no quotes in bash, cannot pass for an option, and has no JOB to be replaced.
_SAFE_ON_A_JOB_LINE = re.compile(r"(?!.*JOB)[\w/.][\w/.+,@-]*", re.ASCII)
# How long a launcher gets to cancel its own jobs.
_CANCEL_SECONDS = 30
# Between looks at which tasks are done. Each look asks the disk about every open task.
_LOOK_SECONDS = 1


@dataclass(frozen=True)
class JobFiles:
    """Where one launch keeps its files. Jobs count from 1."""

    directory: Path
    log_name: str
    job_count: int

    @property
    def split_folder(self) -> Path:
        return self.directory / "split"

    @property
    def log_folder(self) -> Path:
        return self.directory / "log"

    @property
    def logs(self) -> list[Path]:
        return [self.log(number) for number in range(1, self.job_count + 1)]

    def job_file(self, number: int) -> Path:
        return self.split_folder / f"{number}.json"

    def log(self, number: int) -> Path:
        return self.log_folder / f"{self.log_name}.{number}.log"


@dataclass(frozen=True)
class Outcome:
    """A launcher's exit status, and the last line that it printed."""

    status: int
    message: str


def run_here(options: Sequence[str], files: JobFiles, look: Callable[[], None]) -> Outcome:
    """Starts the jobs with no shell in between, so any path will do, and any system.

    ``look`` is called now and then while they run.
    """
    # Only its options are of use.
    request = Request.parse([*options, "LOG", "COMMAND"])
    jobs = []
    for number in range(1, files.job_count + 1):
        command = _with_this_python("job", str(files.job_file(number).absolute()))
        jobs.append(Job(number, command, files.log(number)))
    last_looked = time.monotonic()

    def look_when_due() -> None:
        nonlocal last_looked
        if time.monotonic() - last_looked >= _LOOK_SECONDS:
            look()
            last_looked = time.monotonic()

    failed = run_jobs(jobs, most_at_once(request), look_when_due)
    if failed:
        return Outcome(EXIT_ERROR, f"{len(failed)} / {len(jobs)} jobs failed; see {files.log(failed[0])}")
    return Outcome(0, "")


def run_through_launcher(cmd: Sequence[str], files: JobFiles, look: Callable[[], None]) -> Outcome:
    """``cmd`` is one of our launchers or a program such as queue.pl, with its options. ``look`` is as above."""
    launcher = _with_this_python("launch", *cmd) if cmd[0] in LAUNCHERS else cmd
    program = _with_this_python() if _is_safe(sys.executable) else ["breaksmooth"]
    with _safely_named(files.directory) as directory:
        log = f"{directory}/log/{files.log_name}.JOB.log"
        job_file = f"{directory}/split/JOB.json"
        return _watch([*launcher, f"JOB=1:{files.job_count}", log, *program, "job", job_file], look)


def _with_this_python(*arguments: str) -> list[str]:
    return [sys.executable, "-m", "breaksmooth", *arguments]


def _is_safe(path: str | Path) -> bool:
    return bool(_SAFE_ON_A_JOB_LINE.fullmatch(str(path)))


@contextmanager
def _safely_named(directory: Path) -> Iterator[Path]:
    """Launchers give their line to bash and replace JOB in it, so an awkward path goes there as a link.

    The link is in the working directory, which is the one place that every node sees.
    """
    relative = Path(os.path.relpath(directory.resolve()))
    for spelling in (directory, relative):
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


def _watch(command: list[str], look: Callable[[], None]) -> Outcome:
    with tempfile.TemporaryFile() as output:
        launcher = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, env=users_environment()
        )
        try:
            while launcher.poll() is None:
                with suppress(subprocess.TimeoutExpired):
                    launcher.wait(_LOOK_SECONDS)
                look()
        except BaseException:
            _cancel(launcher, is_kaldis=command[0].endswith(".pl"))
            raise
        output.seek(0)
        lines = output.read().decode("utf-8", "replace").strip().split("\n")
    return Outcome(launcher.returncode, lines[-1].removeprefix(ERROR_PREFIX))


def _cancel(launcher: subprocess.Popen[bytes], is_kaldis: bool) -> None:
    """Other launchers cancel their own jobs, and need a moment for it. Kaldi's would leave theirs running."""
    if not is_kaldis:
        launcher.terminate()
        with suppress(subprocess.TimeoutExpired):
            launcher.wait(_CANCEL_SECONDS)
    if launcher.poll() is None:
        stop_tree([launcher])
