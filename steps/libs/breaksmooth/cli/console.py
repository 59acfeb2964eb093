"""Makes the command behave in Windows's console and pipes as it does elsewhere."""

from __future__ import annotations

import errno
import glob
import io
import locale
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from breaksmooth.platforms import is_windows


def set_up_text() -> None:
    """Sees to it that any name or text can be printed."""
    if is_windows():
        # Redirected output would be in the ANSI code page with CRLF, and our files are UTF-8 with LF.
        encoding = None if os.environ.get("PYTHONIOENCODING") else "utf-8"
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(encoding=encoding, errors="backslashreplace", newline="\n")
        # pocketsphinx gives its paths to the C library as UTF-8, and a user's folder may be called José.
        with suppress(locale.Error):
            locale.setlocale(locale.LC_CTYPE, ".UTF-8")
    elif isinstance(sys.stdout, io.TextIOWrapper):
        # What goes to a file or a pipe is data, like our own files. A terminal may lack some of its letters.
        keeps_encoding = sys.stdout.isatty() or os.environ.get("PYTHONIOENCODING")
        sys.stdout.reconfigure(encoding=None if keeps_encoding else "utf-8", errors="backslashreplace")


def with_wildcards_expanded(paths: Sequence[Path]) -> list[Path]:
    """Windows's shells leave this to the program. No file there has * or ? in its name."""
    if not is_windows():
        return list(paths)
    expanded = []
    for path in paths:
        matches = []
        if "*" in path.name or "?" in path.name:
            # Brackets are common in names, and mean nothing to those shells.
            matches = sorted(glob.glob(str(path).replace("[", "[[]")))
        expanded += [Path(match) for match in matches] or [path]
    return expanded


def reader_has_gone(error: OSError) -> bool:
    """Whether this came of printing to a pipe that is closed, as after `| head`."""
    if isinstance(error, BrokenPipeError):
        return True
    # Windows calls that an invalid argument.
    return is_windows() and error.errno == errno.EINVAL and not error.filename and not sys.stdout.isatty()
