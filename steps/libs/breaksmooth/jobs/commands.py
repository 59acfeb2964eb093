"""Commands that the user sets in the config, and other people's programs. They run without a shell."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import IO

from breaksmooth.audio.source import Source
from breaksmooth.cores import users_environment
from breaksmooth.errors import BreaksmoothError, last_words
from breaksmooth.platforms import is_windows, join_command, split_command

# A command with one of these words was meant for a shell.
_SHELL_WORDS = {"|", "||", "&&", ";", "<", ">", ">>", "2>", "2>&1"}
# Where what commands print is copied. Outside ``logging_commands``, that is nowhere.
_log: ContextVar[Callable[[bytes], None]] = ContextVar("log", default=lambda _: None)
# Ends an error's message, to say where that copy is.
_log_hint: ContextVar[str] = ContextVar("log hint", default="")


def command_words(command: str, key: str) -> list[str]:
    """Splits a command, and checks that it can run. ``key`` is the setting that errors name."""
    try:
        words = [os.path.expanduser(word) for word in split_command(command)]
    except ValueError as error:
        raise BreaksmoothError(f"{key}: {error}") from None
    if _SHELL_WORDS.intersection(words):
        raise BreaksmoothError(f"{key}: no shell runs this command; put a pipeline in a script, or in bash -c '...'")
    if not words or not shutil.which(words[0]):
        raise BreaksmoothError(f"{key}: no such program: {command}")
    return words


def command_fingerprint(words: Sequence[str]) -> str:
    """Changes with the command and with any file that it names, such as a script or moses.ini."""
    return Source(join_command(words), is_pipe=True).fingerprint()


@contextmanager
def logging_commands(path: Path | None) -> Iterator[None]:
    """Copies what commands print to this file, or for None to standard error, which in a job is its log."""

    def write(data: bytes) -> None:
        if path is None:
            print(data.decode("utf-8", "replace"), end="", file=sys.stderr, flush=True)
            return
        path.parent.mkdir(exist_ok=True)
        with open(path, "ab") as stream:
            stream.write(data)

    if path:
        path.unlink(missing_ok=True)
    earlier_log = _log.set(write)
    earlier_hint = _log_hint.set(f" (see {path})" if path else "")
    try:
        yield
    finally:
        _log.reset(earlier_log)
        _log_hint.reset(earlier_hint)


def _copy_lines(
    stream: IO[bytes], lines: list[bytes], to_log: Callable[[bytes], None], report: Callable[[int], None] | None = None
) -> None:
    for line in stream:
        lines.append(line)
        to_log(line if line.endswith(b"\n") else line + b"\n")
        if report:
            report(len(lines))


def _startable(words: Sequence[str]) -> list[str]:
    """Windows starts a .bat or .cmd file only by its whole name."""
    program = shutil.which(words[0]) if is_windows() else None
    return [program or words[0], *words[1:]]


def _start(words: Sequence[str], text: bytes, folder: Path | None) -> subprocess.Popen[bytes]:
    with tempfile.TemporaryFile() as standard_input:
        standard_input.write(text)
        standard_input.seek(0)
        try:
            return subprocess.Popen(
                _startable(words),
                stdin=standard_input,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                cwd=folder,
                env=users_environment(),
            )
        except OSError as error:
            raise BreaksmoothError(f"{words[0]} cannot be run: {error.strerror}") from None


def run_command(
    words: Sequence[str], text: bytes = b"", report: Callable[[int], None] | None = None, folder: Path | None = None
) -> bytes:
    """Runs it in ``folder`` with ``text`` as its input, and returns its output. Raises if it fails.

    ``report`` is told how many lines it has printed so far.
    """
    to_log = _log.get()
    to_log(os.fsencode(f"# {join_command(words)}\n"))
    process = _start(words, text, folder)
    assert process.stdout
    assert process.stderr

    output_lines: list[bytes] = []
    error_lines: list[bytes] = []
    # Both pipes are read at once, or the command would stop when the other was full.
    error_reader = threading.Thread(target=_copy_lines, args=(process.stderr, error_lines, to_log), daemon=True)
    error_reader.start()
    try:
        _copy_lines(process.stdout, output_lines, to_log, report)
        status = process.wait()
    except BaseException:
        process.kill()
        raise
    error_reader.join()
    process.stdout.close()
    process.stderr.close()

    output = b"".join(output_lines)
    if status:
        cause = last_words(output, b"".join(error_lines))
        raise BreaksmoothError(f"{join_command(words)} exited with status {status}: {cause}{_log_hint.get()}")
    return output
