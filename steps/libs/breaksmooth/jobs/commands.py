"""Commands that the user sets in the config. They are split into words and run without a shell."""

from __future__ import annotations

import os
import shlex
import shutil
import subprocess
from collections.abc import Sequence

from breaksmooth.audio.reader import last_words
from breaksmooth.audio.source import Source
from breaksmooth.errors import BreaksmoothError

_SHELL_WORDS = {"|", "||", "&&", ";", "<", ">", ">>", "2>", "2>&1"}


def command_words(command: str, key: str) -> list[str]:
    try:
        words = [os.path.expanduser(word) for word in shlex.split(command)]
    except ValueError as error:
        raise BreaksmoothError(f"{key}: {error}") from None
    if _SHELL_WORDS.intersection(words):
        raise BreaksmoothError(f"{key}: no shell runs this command; put a pipeline in a script, or in bash -c '...'")
    if not words or not shutil.which(words[0]):
        raise BreaksmoothError(f"{key}: no such program: {command}")
    return words


def command_fingerprint(words: Sequence[str]) -> str:
    """Changes with the command and with any file that it names, such as a script or moses.ini."""
    return Source(shlex.join(words), is_pipe=True).fingerprint()


def run_command(words: Sequence[str], text: bytes = b"") -> bytes:
    run = subprocess.run(words, input=text, capture_output=True, check=False)
    if run.returncode:
        raise BreaksmoothError(f"{shlex.join(words)} exited with status {run.returncode}: {last_words(run.stderr)}")
    return run.stdout
