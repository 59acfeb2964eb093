"""What a transcript's file says, before any of it is believed. Times are in seconds."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple, TypeVar

from breaksmooth.errors import BreaksmoothError, RecordingError, located, suggestion
from breaksmooth.formats.kaldi_ids import NO_ALIASES, UNNAMED, Aliases

# A transcript's origin says who wrote its marks. This one is a recogniser,
WRITTEN = "written"
# this is someone who edited subtitles,
EDITED = "edited"
# and this is the author of a text that has no times.
SCRIPT = "script"
# Further bad entries of one file are only counted.
_MOST_WARNINGS = 5


class Timed(NamedTuple):
    """The characters [first, stop) of an entry's text, and their own times where those are known."""

    first: int
    stop: int
    start: float | None
    end: float | None

    def shifted(self, characters: int) -> Timed:
        return self._replace(first=self.first + characters, stop=self.stop + characters)


class Voice(NamedTuple):
    """From the character ``first`` on, this speaker speaks. Without a name, it is only known to be another."""

    first: int
    name: str | None


@dataclass(frozen=True)
class Entry:
    """A cue, a recogniser's segment, or a line of text. ``text`` is as written, but for the format's own markup.

    ``line`` is its number in the file. ``times`` are those of single words, if any are stated.
    ``highlight`` is the range of characters that a cue emphasises.
    ``opens_block`` says that a paragraph starts here, in a text without times.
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
        stops = [stop for _, stop in ranges]
        # Item i counts the characters of the first i ranges.
        removed = [0, *accumulate(stop - first for first, stop in ranges)]

        def new_index(index: int) -> int:
            ranges_begun = bisect_right(firsts, index)
            if not ranges_begun:
                return index
            # An index inside a range goes where the range's end does.
            return max(index, stops[ranges_begun - 1]) - removed[ranges_begun]

        kept_ranges = zip([0, *stops], [*firsts, len(self.text)], strict=True)
        times = [timed._replace(first=new_index(timed.first), stop=new_index(timed.stop)) for timed in self.times]
        return replace(
            self,
            text="".join(self.text[first:stop] for first, stop in kept_ranges),
            times=tuple(timed for timed in times if timed.stop > timed.first),
            voices=tuple(voice._replace(first=new_index(voice.first)) for voice in self.voices),
            highlight=None,
        )

    def _times_or_whole(self) -> tuple[Timed, ...]:
        return self.times or (Timed(0, len(self.text), self.start, self.end),)

    def followed_by(self, other: Entry) -> Entry:
        """One entry of both, with no space added. Each part keeps its times."""
        length = len(self.text)
        later_times = [timed.shifted(length) for timed in other._times_or_whole()]
        later_voices = [voice._replace(first=voice.first + length) for voice in other.voices]
        return replace(
            self,
            text=self.text + other.text,
            end=other.end,
            times=(*self._times_or_whole(), *later_times),
            voices=(*self.voices, *later_voices),
        )

    def retimed(self, move: Callable[[float], float]) -> Entry:
        """With ``move`` applied to every time that is known."""

        def moved(time: float | None) -> float | None:
            return None if time is None else move(time)

        times = tuple(timed._replace(start=moved(timed.start), end=moved(timed.end)) for timed in self.times)
        return replace(self, start=moved(self.start), end=moved(self.end), times=times)


@dataclass(frozen=True)
class Transcript:
    """``has_lines`` is false for a list of words, whose entries were not chosen by anyone.

    ``origin`` is WRITTEN, EDITED or SCRIPT.
    ``word_slack`` is by how many seconds a time that is stated for one word may be off.
    """

    entries: list[Entry]
    origin: str
    language: str | None = None
    has_lines: bool = True
    word_slack: float = 0.15


_Item = TypeVar("_Item")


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
        """For a fault that spoils the whole file. The reader raises it."""
        return located(self.path, line, cause)

    def skip(self, line: int | None, cause: str) -> None:
        """For one bad entry, which costs only itself."""
        self.warnings.append(self.error(line, cause))

    def of_this_recording(self, items: Sequence[_Item], recordings: Sequence[object]) -> list[_Item]:
        """Our own exports name each item's recording. A file of one recording serves under any name."""
        if self.recording in recordings:
            return [item for item, recording in zip(items, recordings, strict=True) if recording == self.recording]
        names = sorted({str(recording) for recording in recordings if recording})
        if len(names) > 1:
            raise RecordingError(
                f"{self.path}: has no recording '{self.recording}'; {suggestion(self.recording, names)}"
            )
        return list(items)

    def notes(self) -> list[str]:
        """What to tell the user of the entries that were skipped."""
        shown = [f"{warning}; it was left out" for warning in self.warnings[:_MOST_WARNINGS]]
        more = len(self.warnings) - len(shown)
        if more:
            shown.append(f"{self.path}: {more} more entries were left out likewise")
        return shown
