"""Where a recording's audio comes from, and how to say so in a wav.scp."""

from __future__ import annotations

import os
import re
import shlex
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, unquote_to_bytes

from breaksmooth.formats.stored import digest, quick_digest

_PLAIN_PATH = re.compile(r"[\w/.,+=@%-]+")
_CONVERTER = ["-m", "breaksmooth", "wav"]


@dataclass(frozen=True)
class Source:
    """A file, or the command of a wav.scp pipe. Channels count from 0; None mixes them."""

    location: str
    is_pipe: bool = False
    channel: int | None = None

    def __str__(self) -> str:
        return f"{self.location} |" if self.is_pipe else self.location

    def fingerprint(self) -> str:
        """Changes when the audio does. For a pipe, that is when its command or a file that it names does."""
        if not self.is_pipe:
            return digest(quick_digest(Path(self.location)), self.channel)
        files = [Path(word) for word in _words(self.location) if os.path.isfile(word)]
        return digest(self.location, [quick_digest(file) for file in files], self.channel)


def _words(command: str) -> list[str]:
    try:
        return shlex.split(command)
    except ValueError:
        return command.split()


def _own_pipe(command: str) -> Source | None:
    """The file behind a pipe that to_scp wrote. Reading it directly is quicker, and runs no command."""
    words = _words(command)
    if words[1:4] != _CONVERTER or len(words) < 5:
        return None
    *options, path = words[4:]
    if options[-1:] == ["--percent-encoded"]:
        options, path = options[:-1], os.fsdecode(unquote_to_bytes(path))
    if len(options) == 2 and options[0] == "--channel" and options[1].isdecimal():
        return Source(path, channel=int(options[1]))
    return None if options or path == "-" else Source(path)


def from_scp(value: str, beside: Path) -> Source:
    """A relative path is taken from the working directory, as in Kaldi, or else from beside the wav.scp."""
    if value.endswith("|"):
        command = value[:-1].strip()
        return _own_pipe(command) or Source(command, is_pipe=True)
    spellings: Iterable[str] = (value, value.strip("\"'"))
    for spelling in map(os.path.expanduser, spellings):
        for path in (spelling, os.path.join(beside, spelling)):
            if os.path.exists(path):
                return Source(os.path.abspath(path))
    return Source(os.path.abspath(value))


def to_scp(source: Source, kaldi_ready: bool) -> str:
    """A wav.scp value that gives Kaldi mono 16 kHz PCM. ``kaldi_ready`` says that the source already does."""
    converter = [sys.executable, *_CONVERTER] + ([] if source.channel is None else ["--channel", str(source.channel)])
    if source.is_pipe:
        return f"{source.location} |" if kaldi_ready else f"{source.location} | {shlex.join([*converter, '-'])} |"
    path = os.path.abspath(source.location)
    if kaldi_ready and _PLAIN_PATH.fullmatch(path):
        return path
    # Kaldi's scripts split lines into fields and join them again, which would change such a name.
    if not path.isprintable() or "  " in path:
        return f"{shlex.join([*converter, '--percent-encoded', quote(os.fsencode(path))])} |"
    return f"{shlex.join([*converter, path])} |"
