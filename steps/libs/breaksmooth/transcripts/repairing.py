"""Times that cannot be right as they stand: missing, backwards, restarting, or inside those of another entry."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from breaksmooth.formats.writing import split_words
from breaksmooth.timeline import merge_spans, to_frames
from breaksmooth.transcripts.left_out import shortened
from breaksmooth.transcripts.passages import is_spoken, needed_seconds
from breaksmooth.transcripts.stated import Entry, Voice

# Ordinary speech takes this many times as long as quick speech.
_USUAL_SLOWNESS = 1.3
# An entry that lasts this many times as long as it needs, and these seconds more, has a wrong end.
_MOST_SLOWNESS = 3.0
_MOST_LINGERING = 2.0
# Seconds by which a word's times may lie outside those of its entry.
_INNER_SLACK = 0.5
# Seconds by which the time must go back, to count as a restart.
_LEAST_RESTART = 2.0
_RESTART_OVERLAP = 0.3
_MOST_ASIDE_WORDS = 4


class _Placed(NamedTuple):
    """An entry whose times are known."""

    entry: Entry
    start: float
    end: float

    @property
    def needed(self) -> float:
        return needed_seconds(split_words(self.entry.text))

    @property
    def speaker(self) -> str | None:
        return self.entry.voices[-1].name if self.entry.voices else None

    def moved_to(self, start: float, end: float) -> _Placed:
        """Its words' times are stretched to match."""
        scale = (end - start) / max(self.end - self.start, 1e-3)
        return _Placed(self.entry.retimed(lambda time: start + scale * (time - self.start)), start, end)


class Repaired(NamedTuple):
    """``restarts`` has the times at which a clock that had started again is made to go on."""

    entries: list[Entry]
    restarts: list[float]
    left_out: list[str]


def _with_own_voices(entries: Sequence[Entry]) -> list[Entry]:
    """Without the empty ones, and with a speaker that goes on named again, since entries may now be dropped."""
    kept = []
    speaker = None
    pending: list[Voice] = []
    for entry in entries:
        if not entry.text.strip():
            # An unnamed change must not get lost. A name on a mere note, such as a cough, says nothing of the next.
            pending += [Voice(0, None) for voice in entry.voices if voice.name is None]
            continue
        opens_with_a_voice = entry.voices and not entry.text[: entry.voices[0].first].strip()
        if pending or (speaker and not opens_with_a_voice):
            entry = replace(entry, voices=(*(pending or [Voice(0, speaker)]), *entry.voices))
        speaker = entry.voices[-1].name if entry.voices else speaker
        pending = []
        kept.append(entry)
    return kept


def _placed(entries: Sequence[Entry]) -> list[_Placed]:
    """A start or an end that is missing, or an end before its start, is guessed from the neighbours."""
    placed: list[_Placed] = []
    for entry, following in zip(entries, [*entries[1:], None], strict=False):
        start = entry.start if entry.start is not None else placed[-1].end if placed else 0.0
        own = _Placed(entry, start, start if entry.end is None else entry.end)
        if entry.end is None or entry.end < start:
            longest = _MOST_SLOWNESS * own.needed + _MOST_LINGERING
            room = (following.start or 0) - start if following else 0
            own = own._replace(end=start + (room if 0 < room < longest else _USUAL_SLOWNESS * own.needed))
        placed.append(own)
    return placed


def _with_words_inside(placed: _Placed) -> _Placed:
    """whisper.cpp times its tokens with the silences taken out, but its segments rightly."""
    times = [time for each in placed.entry.times for time in (each.start, each.end) if time is not None]
    if not times or (min(times) >= placed.start - _INNER_SLACK and max(times) <= placed.end + _INNER_SLACK):
        return placed
    # One word that starts early or ends late is an error of its own. Otherwise all are on another clock.
    if min(times) < placed.start - _INNER_SLACK and max(times) >= placed.end - _INNER_SLACK / 5:
        return placed
    return placed._replace(entry=replace(placed.entry, times=()))


def _overlap(earlier: Sequence[_Placed], later: Sequence[_Placed]) -> float:
    """The share of the later entries' time, up to the end of the earlier ones, that those take up too."""
    taken = np.array(merge_spans((to_frames(each.start), to_frames(each.end)) for each in earlier)).reshape(-1, 2)
    if not len(taken):
        return 0.0
    lengths = np.diff(taken)[:, 0]
    taken_before = np.column_stack([np.cumsum(lengths) - lengths, np.cumsum(lengths)])
    edges = np.minimum([(to_frames(each.start), to_frames(each.end)) for each in later], taken.max())
    return float(np.diff(np.interp(edges, taken.ravel(), taken_before.ravel())).sum() / max(1, np.diff(edges).sum()))


def _on_one_clock(placed: Sequence[_Placed]) -> tuple[list[_Placed], list[float]]:
    """Entries that go back in time are either out of order, or count from a later start. Only the latter overlap."""
    runs: list[list[_Placed]] = []
    for each in placed:
        last = runs[-1][-1] if runs else None
        goes_far_back = last and each.start < last.start and each.start < (last.end - _LEAST_RESTART) / 2
        if not runs or goes_far_back:
            runs.append([])
        runs[-1].append(each)
    joined: list[_Placed] = []
    restarts = []
    offset = 0.0
    for earlier, run in zip([[], *runs], runs, strict=False):
        # One entry alone in the middle of a file has a slip in its time.
        is_slip = len(run) > 2 and run[1].start - run[0].end > max(10, earlier[-1].end / 2) if earlier else False
        if is_slip:
            run = [run[0].moved_to(earlier[-1].end, max(earlier[-1].end, run[1].start)), *run[1:]]
        elif earlier and _overlap(earlier, run) > _RESTART_OVERLAP:
            offset += earlier[-1].end
            restarts.append(offset + run[0].start)
        joined += [each.moved_to(each.start + offset, each.end + offset) for each in run] if offset else run
    return sorted(joined, key=lambda each: each.start), restarts


def _one_after_another(placed: Sequence[_Placed]) -> tuple[list[_Placed], list[str]]:
    """With a line for each brief remark that was left out, as it lay inside another's sentence."""
    kept: list[_Placed] = []
    asides = []
    for each in placed:
        outer = kept[-1] if kept else None
        if not outer or each.start >= outer.end or not is_spoken(each.entry.text):
            kept.append(each)
            continue
        is_inside = each.end <= outer.end
        words = split_words(each.entry.text)
        lingers = outer.end - outer.start > _MOST_SLOWNESS * outer.needed + _MOST_LINGERING
        is_brief = len(words) <= _MOST_ASIDE_WORDS and each.needed < outer.needed / 2
        if (
            is_inside
            and is_brief
            and not lingers
            and outer.start < each.start
            and each.end < outer.end - _INNER_SLACK / 5
        ):
            asides.append(f"overlap {each.start:.2f} {each.end:.2f} {shortened(words)}")
        elif is_inside and each.start - outer.start < outer.needed and not (outer.entry.times and each.entry.times):
            # Two lines that are shown together are said in turn.
            middle = outer.start + (outer.end - outer.start) * outer.needed / (outer.needed + each.needed)
            kept[-1:] = [outer.moved_to(outer.start, middle), each.moved_to(middle, outer.end)]
        else:
            kept[-1:] = [outer._replace(end=max(outer.start, each.start)), each]
    return kept, asides


def repaired(entries: Sequence[Entry]) -> Repaired:
    """In time order, each with a start and an end, and none inside another."""
    placed = [_with_words_inside(each) for each in _placed(_with_own_voices(entries))]
    in_order, restarts = _on_one_clock(placed)
    apart, asides = _one_after_another(in_order)
    return Repaired([replace(each.entry, start=each.start, end=each.end) for each in apart], restarts, asides)
