"""Where a recording's audio comes from, and how to say so in a wav.scp."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import quote, unquote_to_bytes

from breaksmooth.audio.headers import states_its_length
from breaksmooth.formats.stored import digest, quick_digest
from breaksmooth.platforms import is_windows, join_command, split_command
from breaksmooth.timeline import SAMPLE_RATE

_PLAIN_PATH = re.compile(r"[\w/.,+=@%-]+")
_PLAIN_WINDOWS_PATH = re.compile(r"[\w\\/:~.,+=@%-]+")
_CONVERTER = ["-m", "breaksmooth", "wav"]
_OPTIONS = ("--channel", "--track", "--rate")
_CONVERTING = re.compile(r" -m breaksmooth wav( --\w+ \S+)* -$")


@dataclass(frozen=True)
class Source:
    """A file, or the command of a wav.scp pipe. Channels count from 0; None mixes them.

    ``apart`` silences the channel where it only echoes another. ``rate`` is what a conversion for Kaldi gives,
    and with ``convert_all`` it applies even to audio that Kaldi could read as it is.
    """

    location: str
    is_pipe: bool = False
    channel: int | None = None
    track: str | None = None
    apart: bool = False
    rate: int | None = None
    convert_all: bool = False

    def __str__(self) -> str:
        if Path(self.location).parts[-2:] == (".breaksmooth", "stdin"):
            return "standard input"
        return f"{self.location} |" if self.is_pipe else self.location

    def with_choices(self, channel: int | None, track: str | None, rate: int, convert_all: bool) -> Source:
        """A converting pipe of ours has made its choices already, but a rate for all overrules its own."""
        source = replace(self, rate=rate, convert_all=True) if convert_all else self
        if self.is_pipe and _CONVERTING.search(self.location):
            return source
        chosen = channel if self.channel is None else self.channel
        return replace(source, channel=chosen, track=self.track or track, rate=source.rate or rate)

    def fingerprint(self) -> str:
        """Changes when the audio does. For a pipe, that is when its command or a file that it names does."""
        choices = [self.channel, *filter(None, [self.track, self.apart])]
        if not self.is_pipe:
            return digest(quick_digest(Path(self.location)), *choices)
        files = [Path(word) for word in _words(self.location) if os.path.isfile(word)]
        return digest(self.location, [quick_digest(file) for file in files], *choices)


def _words(command: str) -> list[str]:
    try:
        return split_command(command)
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
    given = dict(zip(options[::2], options[1::2], strict=False))
    numbers = [given.get(name, "0") for name in ("--channel", "--rate")]
    if path == "-" or 2 * len(given.keys() & _OPTIONS) != len(options) or not all(map(str.isdecimal, numbers)):
        return None
    channel = int(numbers[0]) if "--channel" in given else None
    return Source(path, channel=channel, track=given.get("--track"), rate=int(numbers[1]) or SAMPLE_RATE)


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


def rate_for_kaldi(source: Source, pcm_rate: int | None) -> int:
    """``pcm_rate`` is the source's own, if it is mono 16-bit WAV."""
    return pcm_rate if pcm_rate and not source.convert_all else source.rate or SAMPLE_RATE


def to_scp(source: Source, pcm_rate: int | None) -> str:
    """A wav.scp value that gives Kaldi mono PCM at ``rate_for_kaldi``. A source that does so already is kept."""
    rate = rate_for_kaldi(source, pcm_rate)
    # Kaldi takes a file's length from its header, but reads a pipe to its end.
    kaldi_ready = rate == pcm_rate and (source.is_pipe or states_its_length(source.location))
    values = source.channel, source.track, None if rate == SAMPLE_RATE else rate
    options = [
        word for name, value in zip(_OPTIONS, values, strict=True) if value is not None for word in (name, str(value))
    ]
    converter = [sys.executable, *_CONVERTER, *options]
    if source.is_pipe:
        return f"{source.location} |" if kaldi_ready else f"{source.location} | {join_command([*converter, '-'])} |"
    path = os.path.abspath(source.location)
    plain = _PLAIN_WINDOWS_PATH if is_windows() else _PLAIN_PATH
    if kaldi_ready and plain.fullmatch(path):
        return path
    # Kaldi's scripts split lines into fields and join them again, which would change such a name.
    if not path.isprintable() or "  " in path:
        return f"{join_command([*converter, '--percent-encoded', quote(os.fsencode(path))])} |"
    return f"{join_command([*converter, path])} |"
