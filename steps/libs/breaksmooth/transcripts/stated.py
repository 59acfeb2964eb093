"""What a transcript's file says, before any of it is believed. Times are in seconds."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from breaksmooth.errors import BreaksmoothError, located
from breaksmooth.formats.kaldi_ids import NO_ALIASES, UNNAMED, Aliases

# Who wrote the marks: a recogniser, or someone who edited subtitles. A script has no times.
WRITTEN = "written"
EDITED = "edited"
SCRIPT = "script"
_MOST_WARNINGS = 5


class Timed(NamedTuple):
    """The characters [first, stop) of an entry's text, and their own times where those are known."""

    first: int
    stop: int
    start: float | None
    end: float | None


class Voice(NamedTuple):
    """From the character ``first`` on, this speaker speaks. Without a name, it is only known to be another."""

    first: int
    name: str | None


@dataclass(frozen=True)
class Entry:
    """A cue, a recogniser's segment, or a line of text. ``text`` is as written, but for the format's own markup.

    ``highlight`` is the range of characters that a cue emphasises. ``opens_block`` is for a text without times.
    """

    text: str
    start: float | None = None
    end: float | None = None
    line: int | None = None
    times: tuple[Timed, ...] = ()
    voices: tuple[Voice, ...] = ()
    highlight: tuple[int, int] | None = None
    opens_block: bool = False

    def without(self, ranges: Sequence[tuple[int, int]]) -> Entry:
        """With these ranges of characters taken out. They are in order, and do not overlap."""
        if not ranges:
            return self
        firsts = [first for first, _ in ranges]
        removed = [0, *accumulate(stop - first for first, stop in ranges)]

        def moved(offset: int) -> int:
            count = bisect_right(firsts, offset)
            still_to_go = max(0, ranges[count - 1][1] - offset) if count else 0
            return offset - removed[count] + still_to_go

        kept = zip([0, *(stop for _, stop in ranges)], [*firsts, len(self.text)], strict=True)
        times = (each._replace(first=moved(each.first), stop=moved(each.stop)) for each in self.times)
        return replace(
            self,
            text="".join(self.text[first:stop] for first, stop in kept),
            times=tuple(each for each in times if each.stop > each.first),
            voices=tuple(each._replace(first=moved(each.first)) for each in self.voices),
            highlight=None,
        )

    def followed_by(self, other: Entry) -> Entry:
        """One entry of both, with no space added. Each part keeps its times."""
        offset = len(self.text)
        own = self.times or (Timed(0, offset, self.start, self.end),)
        others = other.times or (Timed(0, len(other.text), other.start, other.end),)
        return replace(
            self,
            text=self.text + other.text,
            end=other.end,
            times=(*own, *(each._replace(first=each.first + offset, stop=each.stop + offset) for each in others)),
            voices=(*self.voices, *(each._replace(first=each.first + offset) for each in other.voices)),
        )

    def retimed(self, move: Callable[[float], float]) -> Entry:
        def moved(time: float | None) -> float | None:
            return None if time is None else move(time)

        times = tuple(each._replace(start=moved(each.start), end=moved(each.end)) for each in self.times)
        return replace(self, start=moved(self.start), end=moved(self.end), times=times)


@dataclass(frozen=True)
class Transcript:
    """``has_lines`` is false for a list of words, whose entries were not chosen by anyone.

    ``word_slack`` is by how many seconds a time that is stated for one word may be off.
    """

    entries: list[Entry]
    origin: str
    language: str | None = None
    has_lines: bool = True
    word_slack: float = 0.15


@dataclass
class Reading:
    """What a reader is given. A file may hold several recordings or channels; ``channel`` counts from 0."""

    path: Path
    text: str
    recording: str = UNNAMED
    channel: int | None = None
    aliases: Aliases = NO_ALIASES
    warnings: list[BreaksmoothError] = field(default_factory=list)

    def error(self, line: int | None, cause: str) -> BreaksmoothError:
        return located(self.path, line, cause)

    def skip(self, line: int | None, cause: str) -> None:
        """For one bad entry, which costs only itself."""
        self.warnings.append(self.error(line, cause))

    def notes(self) -> list[str]:
        shown = [f"{warning}; it was left out" for warning in self.warnings[:_MOST_WARNINGS]]
        if more := len(self.warnings) - len(shown):
            shown.append(f"{self.path}: {more} more entries were left out likewise")
        return shown
