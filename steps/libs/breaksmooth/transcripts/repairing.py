"""Times that cannot be right as they stand: missing, backwards, restarting, or inside those of another entry.

All times here are in seconds.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, zip_longest
from typing import NamedTuple

import numpy as np

from breaksmooth.formats.writing import split_words
from breaksmooth.timeline import Span, merge_spans, to_frames
from breaksmooth.transcripts.left_out import shortened
from breaksmooth.transcripts.passages import is_spoken, needed_seconds
from breaksmooth.transcripts.stated import Entry, Voice

# Ordinary speech takes this many times as long as quick speech.
_USUAL_SLOWNESS = 1.3
# An entry that lasts this many times as long as it needs, and these seconds more, has a wrong end.
_MOST_SLOWNESS = 3.0
_MOST_LINGERING_SECONDS = 2.0
# An entry of no length is stretched as if it had this one.
_SHORTEST_ENTRY_SECONDS = 1e-3
# By how much a word's times may lie outside those of its entry.
_WORD_OVERHANG_SECONDS = 0.5
# Two ends that are no further apart are the same.
_SAME_END_SECONDS = 0.1
# The time must go back to less than half, and by at least this, to count as a restart.
_LEAST_RESTART_SECONDS = 2.0
# More than this share of the time after a restart has also been taken up before it.
_RESTART_OVERLAP_SHARE = 0.3
# After one entry with a slip in its time, the time leaps forward again by more than this.
_LEAST_LEAP_SECONDS = 10
# A remark inside another's sentence is left out if it has no more words than this.
_MOST_ASIDE_WORDS = 4


class _TimedEntry(NamedTuple):
    """An entry whose times are known."""

    entry: Entry
    start: float
    end: float

    @property
    def needed_seconds(self) -> float:
        """How long quick speech would take to say it."""
        return needed_seconds(split_words(self.entry.text))

    @property
    def frames(self) -> Span:
        return to_frames(self.start), to_frames(self.end)

    def moved_to(self, start: float, end: float) -> _TimedEntry:
        """Its words' times are stretched to match."""
        scale = (end - start) / max(self.end - self.start, _SHORTEST_ENTRY_SECONDS)
        return _TimedEntry(self.entry.retimed(lambda time: start + scale * (time - self.start)), start, end)


class Repaired(NamedTuple):
    """``restart_seconds`` has the times at which a clock that had started again is made to go on."""

    entries: list[Entry]
    restart_seconds: list[float]
    left_out: list[str]


def _longest_seconds(needed: float) -> float:
    """The most that an entry may last, if quick speech needs so many seconds for it."""
    return _MOST_SLOWNESS * needed + _MOST_LINGERING_SECONDS


def _with_own_voices(entries: Sequence[Entry]) -> list[Entry]:
    """Without the empty ones, and with a speaker that goes on named again, since entries may now be dropped."""
    kept = []
    speaker = None
    unnamed_changes: list[Voice] = []
    for entry in entries:
        if not entry.text.strip():
            # An unnamed change must not get lost. A name on a mere note, such as a cough, says nothing of the next.
            unnamed_changes += [Voice(0, None) for voice in entry.voices if voice.name is None]
            continue
        opens_with_a_voice = entry.voices and not entry.text[: entry.voices[0].first].strip()
        if unnamed_changes:
            entry = replace(entry, voices=(*unnamed_changes, *entry.voices))
            unnamed_changes = []
        elif speaker and not opens_with_a_voice:
            entry = replace(entry, voices=(Voice(0, speaker), *entry.voices))
        if entry.voices:
            speaker = entry.voices[-1].name
        kept.append(entry)
    return kept


def _guessed_end(entry: Entry, start: float, following: Entry | None) -> float:
    """Where the next entry starts, if that is soon enough; or else by the length of the text."""
    needed = needed_seconds(split_words(entry.text))
    if following:
        room = (following.start or 0) - start
        if 0 < room < _longest_seconds(needed):
            return start + room
    return start + _USUAL_SLOWNESS * needed


def _with_both_times(entries: Sequence[Entry]) -> list[_TimedEntry]:
    """A start or an end that is missing, or an end before its start, is guessed from the neighbours."""
    timed_entries = []
    previous_end = 0.0
    for entry, following in zip_longest(entries, entries[1:]):
        start = previous_end if entry.start is None else entry.start
        end = entry.end
        if end is None or end < start:
            end = _guessed_end(entry, start, following)
        timed_entries.append(_TimedEntry(entry, start, end))
        previous_end = end
    return timed_entries


def _with_words_inside(timed: _TimedEntry) -> _TimedEntry:
    """Drops words' times on another clock. whisper.cpp times its tokens, but not its segments, without silences."""
    times = [time for word in timed.entry.times for time in (word.start, word.end) if time is not None]
    if not times:
        return timed
    if min(times) < timed.start - _WORD_OVERHANG_SECONDS:
        # If the words still reach the entry's end, the early one is an error of its own.
        is_on_another_clock = max(times) < timed.end - _SAME_END_SECONDS
    else:
        is_on_another_clock = max(times) > timed.end + _WORD_OVERHANG_SECONDS
    if is_on_another_clock:
        return timed._replace(entry=replace(timed.entry, times=()))
    return timed


def _overlap_share(earlier: Sequence[_TimedEntry], later: Sequence[_TimedEntry]) -> float:
    """The share of the later entries' time, up to the end of the earlier ones, that those take up too."""
    # Both kinds of spans are in frames, shaped (span, 2).
    taken_spans = np.array(merge_spans(timed.frames for timed in earlier)).reshape(-1, 2)
    if not len(taken_spans):
        return 0.0
    later_spans = np.minimum([timed.frames for timed in later], taken_spans.max())
    lengths = np.diff(taken_spans).ravel()
    # How many frames are taken before each edge of a span.
    taken_before = np.column_stack([np.cumsum(lengths) - lengths, np.cumsum(lengths)])
    taken_before_later = np.interp(later_spans, taken_spans.ravel(), taken_before.ravel())
    shared_frames = np.diff(taken_before_later).sum()
    return float(shared_frames / max(1, np.diff(later_spans).sum()))


def _goes_far_back(previous: _TimedEntry, timed: _TimedEntry) -> bool:
    return timed.start < previous.start and timed.start < (previous.end - _LEAST_RESTART_SECONDS) / 2


def _forward_runs(timed_entries: Sequence[_TimedEntry]) -> list[list[_TimedEntry]]:
    """The entries, parted wherever the time goes far back."""
    runs = [list(timed_entries[:1])]
    for previous, timed in pairwise(timed_entries):
        if _goes_far_back(previous, timed):
            runs.append([])
        runs[-1].append(timed)
    return runs


def _opens_with_a_slip(run: Sequence[_TimedEntry], previous_end: float) -> bool:
    """Whether only its first entry goes back, alone in the middle of a file."""
    return len(run) > 2 and run[1].start - run[0].end > max(_LEAST_LEAP_SECONDS, previous_end / 2)


def _on_one_clock(timed_entries: Sequence[_TimedEntry]) -> tuple[list[_TimedEntry], list[float]]:
    """In time order, and with the times at which the clock started again.

    Entries that go back in time are either out of order, or count from a later start. Only the latter overlap.
    """
    runs = _forward_runs(timed_entries)
    joined = list(runs[0])
    restart_seconds = []
    offset = 0.0
    for earlier, run in pairwise(runs):
        previous_end = earlier[-1].end
        if _opens_with_a_slip(run, previous_end):
            mended = run[0].moved_to(previous_end, max(previous_end, run[1].start))
            run = [mended, *run[1:]]
        elif _overlap_share(earlier, run) > _RESTART_OVERLAP_SHARE:
            offset += previous_end
            restart_seconds.append(offset + run[0].start)
        if offset:
            run = [timed.moved_to(timed.start + offset, timed.end + offset) for timed in run]
        joined += run
    return sorted(joined, key=lambda timed: timed.start), restart_seconds


def _is_an_aside(inner: _TimedEntry, outer: _TimedEntry) -> bool:
    """A brief remark that lies well inside another's sentence."""
    is_well_inside = outer.start < inner.start and inner.end < outer.end - _SAME_END_SECONDS
    has_few_words = len(split_words(inner.entry.text)) <= _MOST_ASIDE_WORDS
    is_much_shorter = inner.needed_seconds < outer.needed_seconds / 2
    outer_lingers = outer.end - outer.start > _longest_seconds(outer.needed_seconds)
    return is_well_inside and has_few_words and is_much_shorter and not outer_lingers


def _is_shown_together(inner: _TimedEntry, outer: _TimedEntry) -> bool:
    """Two lines that are shown together are said in turn."""
    if outer.entry.times and inner.entry.times:
        return False
    return inner.end <= outer.end and inner.start - outer.start < outer.needed_seconds


def _one_after_another(timed_entries: Sequence[_TimedEntry]) -> tuple[list[_TimedEntry], list[str]]:
    """With a line for each brief remark that was left out, as it lay inside another's sentence."""
    kept: list[_TimedEntry] = []
    asides = []
    for timed in timed_entries:
        if not kept or timed.start >= kept[-1].end or not is_spoken(timed.entry.text):
            kept.append(timed)
            continue
        outer = kept[-1]
        if _is_an_aside(timed, outer):
            asides.append(f"overlap {timed.start:.2f} {timed.end:.2f} {shortened(split_words(timed.entry.text))}")
        elif _is_shown_together(timed, outer):
            both_need = outer.needed_seconds + timed.needed_seconds
            middle = outer.start + (outer.end - outer.start) * outer.needed_seconds / both_need
            kept[-1] = outer.moved_to(outer.start, middle)
            kept.append(timed.moved_to(middle, outer.end))
        else:
            kept[-1] = outer._replace(end=max(outer.start, timed.start))
            kept.append(timed)
    return kept, asides


def repaired(entries: Sequence[Entry]) -> Repaired:
    """In time order, each with a start and an end, and none inside another."""
    timed_entries = _with_both_times(_with_own_voices(entries))
    timed_entries = [_with_words_inside(timed) for timed in timed_entries]
    timed_entries, restart_seconds = _on_one_clock(timed_entries)
    timed_entries, asides = _one_after_another(timed_entries)
    mended = [replace(timed.entry, start=timed.start, end=timed.end) for timed in timed_entries]
    return Repaired(mended, restart_seconds, asides)
