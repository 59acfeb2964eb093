"""Where a recording's audio comes from, and how to say so in a wav.scp."""

from __future__ import annotations

import os
import re
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import quote, unquote_to_bytes

from breaksmooth.audio.headers import states_its_length
from breaksmooth.formats.stored import digest, quick_digest
from breaksmooth.platforms import is_windows, join_command, split_command
from breaksmooth.timeline import SAMPLE_RATE

# A path that can stand in a wav.scp as it is.
_PLAIN_PATH = re.compile(r"[\w/.,+=@%-]+")
_PLAIN_WINDOWS_PATH = re.compile(r"[\w\\/:~.,+=@%-]+")
# Our converter, which gives Kaldi a WAV: the words after Python's path, and its options that take a value.
_CONVERTER_WORDS = ["-m", "breaksmooth", "wav"]
_CONVERTER_OPTIONS = ("--channel", "--track", "--rate")
# The end of a command whose output goes through the converter.
_PIPED_INTO_CONVERTER = re.compile(r" -m breaksmooth wav( --\w+ \S+)* -$")
# The end of the path at which a run keeps what came on standard input.
_SAVED_INPUT_PARTS = (".breaksmooth", "stdin")


@dataclass(frozen=True)
class Source:
    """A file, or the command of a wav.scp pipe. The fields' names are keys of stored files."""

    # The path, or the command without its final bar.
    location: str
    is_pipe: bool = False
    # Channels count from 0; None mixes them.
    channel: int | None = None
    # An audio track's index or language; None takes the file's default.
    track: str | None = None
    # Whether to silence the channel where it only echoes another.
    apart: bool = False
    # In hertz: what a conversion for Kaldi gives.
    rate: int | None = None
    # Whether that rate applies even to audio that Kaldi could read as it is.
    convert_all: bool = False

    def __str__(self) -> str:
        if Path(self.location).parts[-2:] == _SAVED_INPUT_PARTS:
            return "standard input"
        return f"{self.location} |" if self.is_pipe else self.location

    def with_choices(self, channel: int | None, track: str | None, rate: int, convert_all: bool) -> Source:
        """Fills in what the source leaves open.

        A converting pipe of ours has made its choices already, but a rate for all overrules its own.
        """
        source = replace(self, rate=rate, convert_all=True) if convert_all else self
        if self.is_pipe and _PIPED_INTO_CONVERTER.search(self.location):
            return source
        if self.channel is not None:
            channel = self.channel
        return replace(source, channel=channel, track=self.track or track, rate=source.rate or rate)

    def fingerprint(self) -> str:
        """Changes when the audio does. For a pipe, that is when its command or a file that it names does."""
        choices: list[object] = [self.channel]
        if self.track:
            choices.append(self.track)
        if self.apart:
            choices.append(self.apart)
        if not self.is_pipe:
            return digest(quick_digest(Path(self.location)), *choices)
        files = [Path(word) for word in _words(self.location) if os.path.isfile(word)]
        return digest(self.location, [quick_digest(file) for file in files], *choices)


def _words(command: str) -> list[str]:
    try:
        return split_command(command)
    except ValueError:
        return command.split()


def _converter_options(words: list[str]) -> dict[str, str] | None:
    """None unless the words are the converter's options, each once and with its value."""
    names = words[::2]
    values = words[1::2]
    if len(names) != len(values) or len(set(names)) != len(names):
        return None
    if any(name not in _CONVERTER_OPTIONS for name in names):
        return None
    return dict(zip(names, values, strict=True))


def _file_behind_converter(command: str) -> Source | None:
    """The file behind a pipe that to_scp wrote. Reading it directly is quicker, and runs no command."""
    after_python = _words(command)[1:]
    program = after_python[: len(_CONVERTER_WORDS)]
    arguments = after_python[len(_CONVERTER_WORDS) :]
    if program != _CONVERTER_WORDS or not arguments:
        return None
    *option_words, path = arguments
    if option_words[-1:] == ["--percent-encoded"]:
        option_words.pop()
        path = os.fsdecode(unquote_to_bytes(path))
    options = _converter_options(option_words)
    if options is None or path == "-":
        return None
    channel = options.get("--channel", "0")
    rate = options.get("--rate", "0")
    if not channel.isdecimal() or not rate.isdecimal():
        return None
    return Source(
        path,
        channel=int(channel) if "--channel" in options else None,
        track=options.get("--track"),
        rate=int(rate) or SAMPLE_RATE,
    )


def from_scp(value: str, beside: Path) -> Source:
    """The source of a wav.scp value.

    A relative path is taken from the working directory, as in Kaldi, or else from ``beside`` the wav.scp.
    """
    if value.endswith("|"):
        command = value.removesuffix("|").strip()
        return _file_behind_converter(command) or Source(command, is_pipe=True)
    unquoted = value.strip("\"'")
    for spelling in (value, unquoted):
        expanded = os.path.expanduser(spelling)
        for path in (expanded, os.path.join(beside, expanded)):
            if os.path.exists(path):
                return Source(os.path.abspath(path))
    return Source(os.path.abspath(value))


def rate_for_kaldi(source: Source, pcm_rate: int | None) -> int:
    """The rate, in hertz, at which Kaldi gets the audio. ``pcm_rate`` is the source's own, if it is mono 16-bit WAV."""
    if pcm_rate and not source.convert_all:
        return pcm_rate
    return source.rate or SAMPLE_RATE


def _converter_command(source: Source, rate: int, *last_words: str) -> str:
    words = [sys.executable, *_CONVERTER_WORDS]
    if source.channel is not None:
        words += ["--channel", str(source.channel)]
    if source.track is not None:
        words += ["--track", str(source.track)]
    if rate != SAMPLE_RATE:
        words += ["--rate", str(rate)]
    return join_command([*words, *last_words])


def to_scp(source: Source, pcm_rate: int | None) -> str:
    """A wav.scp value that gives Kaldi mono PCM at ``rate_for_kaldi``. A source that does so already is kept."""
    rate = rate_for_kaldi(source, pcm_rate)
    if source.is_pipe:
        if rate == pcm_rate:
            return f"{source.location} |"
        return f"{source.location} | {_converter_command(source, rate, '-')} |"

    # Kaldi takes a file's length from its header, though it reads a pipe to its end.
    kaldi_ready = rate == pcm_rate and states_its_length(source.location)
    path = os.path.abspath(source.location)
    plain_path = _PLAIN_WINDOWS_PATH if is_windows() else _PLAIN_PATH
    if kaldi_ready and plain_path.fullmatch(path):
        return path
    # Kaldi's scripts split lines into fields and join them again, which would change such a name.
    if not path.isprintable() or "  " in path:
        return f"{_converter_command(source, rate, '--percent-encoded', quote(os.fsencode(path)))} |"
    return f"{_converter_command(source, rate, path)} |"
