"""What differs between Windows and the other systems: command lines, the shell, and paths."""

from __future__ import annotations

import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

_WINDOWS = sys.platform == "win32"
# A word that cmd.exe passes on as it is.
_PLAIN_ON_WINDOWS = re.compile(r"[\w\\/:.+@~-]+")


def is_windows() -> bool:
    """A function, so that tests can apply Windows's rules on any system."""
    return _WINDOWS


def split_command(command: str) -> list[str]:
    """The words of a command, as the system's shell reads them. Raises ValueError if a quote is left open."""
    if not is_windows():
        return shlex.split(command)
    reader = shlex.shlex(command, posix=True)
    reader.whitespace_split = True
    reader.commenters = ""
    # Backslashes and apostrophes are parts of paths there, as in C:\Users\O'Brien.
    reader.escape = ""
    reader.quotes = '"'
    return list(reader)


def join_command(words: Iterable[str]) -> str:
    """The reverse of ``split_command``."""
    if not is_windows():
        return shlex.join(words)
    # subprocess.list2cmdline would leave the & of R&D.wav bare, and cmd.exe would end the command there.
    return " ".join(word if _PLAIN_ON_WINDOWS.fullmatch(word) else f'"{word}"' for word in words)


def start_in_shell(command: str, pipefail: bool = False, **options: Any) -> subprocess.Popen[bytes]:
    """In bash, as in Kaldi, or else in the system's own shell. ``options`` are those of Popen.

    With ``pipefail``, bash fails if any part of a pipeline does.
    """
    # On Windows, "bash" is often the door to a Linux system that has other programs and other paths.
    if is_windows() or not shutil.which("bash"):
        return subprocess.Popen(command, shell=True, **options)
    flags = ["-o", "pipefail"] if pipefail else []
    return subprocess.Popen(["bash", *flags, "-c", command], **options)


def path_for_libsndfile(path: str) -> str | bytes:
    """Only bytes can spell every name on POSIX, and only text can on Windows."""
    return path if is_windows() else os.fsencode(path)


def relative_if_possible(path: Path, start: Path | str = os.curdir) -> str:
    """No relative path leads from one drive of Windows to another."""
    try:
        return os.path.relpath(path, start)
    except ValueError:
        return os.path.abspath(path)
