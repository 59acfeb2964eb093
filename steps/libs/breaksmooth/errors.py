"""Errors that users can act on. The command line prints them as one line, without a traceback."""

from __future__ import annotations

import difflib
import importlib
from collections.abc import Iterable
from os import PathLike
from types import ModuleType

EXIT_ERROR = 1
# Some recordings failed, and the others were processed.
EXIT_SOME_FAILED = 3
# How much of a command's output goes into an error.
_LAST_LINES = 5
_MOST_CHARACTERS = 600
_NOT_ON_EVERY_MAC = "it has no wheel for some Intel Macs; see docs/platforms.md"
# Modules that their extra leaves out on some platforms, each with what to know there.
_WHERE_LEFT_OUT = {
    "pocketsphinx": "it has no wheel for this Python, and the 'sphinx' extra builds it with a C compiler",
    "faster_whisper": _NOT_ON_EVERY_MAC,
    "jax": _NOT_ON_EVERY_MAC,
    "moonshine_voice": _NOT_ON_EVERY_MAC,
    "onnxruntime": _NOT_ON_EVERY_MAC,
    "torch": _NOT_ON_EVERY_MAC,
}


class BreaksmoothError(Exception):
    """Bad input, bad settings or a missing part. The message names the cause."""


class RecordingError(BreaksmoothError):
    """One recording cannot be processed; the others can."""


class MissingExtra(BreaksmoothError):
    """An optional part is not installed."""


def located(path: str | PathLike[str], line: int | None, cause: str) -> BreaksmoothError:
    """An error that names its file, and its line if there is one."""
    return BreaksmoothError(f"{path}:{line}: {cause}" if line else f"{path}: {cause}")


def _gist(output: bytes) -> str:
    lines = [line.strip() for line in output.decode("utf-8", "replace").splitlines() if line.strip()]
    # Kaldi's programs follow their message with a stack trace, and a later one in a pipe only echoes the first.
    for line in lines:
        if line.startswith("ERROR ("):
            return line[:_MOST_CHARACTERS]
    return " / ".join(lines[-_LAST_LINES:])[-_MOST_CHARACTERS:]


def last_words(*streams: bytes) -> str:
    """The end of each thing that a failed command printed to, as one line."""
    gists = [_gist(stream) for stream in streams]
    return " / ".join(gist for gist in gists if gist) or "it printed nothing"


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or else all of them."""
    choices = sorted(known)
    close = difflib.get_close_matches(word.lower(), choices, n=1)
    return f"did you mean '{close[0]}'?" if close else f"choose from {', '.join(choices)}"


def import_extra(module: str, extra: str) -> ModuleType:
    """Imports a module that the extra installs, or raises MissingExtra with how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        # Every shell takes double quotes, and cmd.exe takes no others.
        message = (
            f"this needs the '{extra}' extra ({error}); in the Breaksmooth checkout, run pip install \".[{extra}]\", "
            f"or utils/make_env.sh {extra} for the recipe's own environment"
        )
        if module in _WHERE_LEFT_OUT:
            message += f". If that leaves {module} out, {_WHERE_LEFT_OUT[module]}"
        raise MissingExtra(message) from None
