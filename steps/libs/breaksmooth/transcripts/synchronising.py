"""Moves stated times to the speech, where they are late, early, at another frame rate, or for another edit.

A Viterbi search gives each phrase an offset. Changing the offset costs much, and so does any but 0 at the start,
so times that are right stay put. A phrase that fits nowhere, as in a song, may be passed over.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from breaksmooth.arrays import Array, prefix_sums
from breaksmooth.transcripts.left_out import listing
from breaksmooth.transcripts.passages import Passage
from breaksmooth.transcripts.phrases import Phrases
from breaksmooth.transcripts.timing_fit import EXACT, HURRIED, LOOSE, TICK_RATE, Precision, TimingFit

_FILM = 24000 / 1001
_VIDEO = 30000 / 1001
# Subtitles that were timed at one frame rate, and are played at another.
_RATE_PAIRS = ((25, _FILM), (25, 24), (24, _FILM), (_VIDEO, 25), (_VIDEO, _FILM))
_SCALES = tuple(scale for one, other in _RATE_PAIRS for scale in (one / other, other / one))
# Ticks. Offsets are sought this far either way.
_REACH = 600 * TICK_RATE
_LONGEST_RESTART = 35 * TICK_RATE
# Ticks. A smaller offset is left to the fitting of the words.
_LEAST_OFFSET = 4
# Costs, as log-odds against.
_OFFSET_COST = 3.0
_SCALE_COST = 4.0
_JUMP_COST = 10.0
_PASSING_COST = 0.8
_DROPPING_COST = 4.0
# A change of offset is believed only if its phrases then score at least this on average.
_LEAST_MEAN = -0.3
# Times are plainly right if no run of phrases scores less than this, so that nothing need be sought.
_WORST_RUN = -6.0
# They plainly do not fit if the phrases score less than this on average, and in all.
_MISFIT_MEAN = -0.4
_MISFIT_TOTAL = -5.0
# Nor do they if they can be made to fit only by keeping less than this share of the phrases.
_LEAST_KEPT = 0.7
# Times that were moved are in doubt below this mean score, and above the other are not tried as less exact ones.
_DOUBTFUL_MEAN = -0.1
_GOOD_MEAN = 0.7
_DOUBT = "its times do not fit the speech well; is it this recording's transcript?"
_BLOCK_PHRASES = 16
_PASSED_OVER = np.iinfo(np.int32).min


class Synchronised(NamedTuple):
    passages: list[Passage]
    notes: list[str]
    left_out: list[str]


class _Placing(NamedTuple):
    """A time is divided by ``scale``, and then moved by its phrase's offset, in ticks."""

    score: float
    scale: float
    offsets: Array


class _Proposal(NamedTuple):
    """``merit`` counts the costs of moving. ``scores`` are those of the phrases that are ``kept``."""

    merit: float
    scale: float
    offsets: Array
    kept: Array
    scores: Array


def _ticks(phrases: Phrases, scale: float = 1.0, offsets: Array | int = 0) -> tuple[Array, Array]:
    starts, ends = (
        np.rint(TICK_RATE * times / scale).astype(int) + offsets for times in (phrases.starts, phrases.ends)
    )
    return starts, ends


def _scores_at(fit: TimingFit, phrases: Phrases, scale: float, offsets: Array | int) -> Array:
    return fit.scores(phrases, slice(None), _ticks(phrases, scale, offsets), np.zeros(1, int))[:, 0]


def _is_plainly_right(scores: Array) -> bool:
    sums = prefix_sums(scores)
    return bool((sums - np.maximum.accumulate(sums)).min() > _WORST_RUN and scores.mean() > 1)


def _is_a_misfit(scores: Array) -> bool:
    return bool(scores.mean() < _MISFIT_MEAN and scores.sum() < _MISFIT_TOTAL)


def _rows(fit: TimingFit, phrases: Phrases, scale: float, offsets: Array) -> Iterator[Array]:
    ticks = _ticks(phrases, scale)
    for first in range(0, len(phrases.starts), _BLOCK_PHRASES):
        yield from fit.scores(phrases, slice(first, first + _BLOCK_PHRASES), ticks, offsets)


def _search(fit: TimingFit, phrases: Phrases, scale: float, origin: int) -> _Placing:
    """``origin`` is the offset that is expected, in ticks."""
    reach = min(_REACH, fit.length + int(TICK_RATE * phrases.ends.max()))
    offsets = np.arange(origin - reach, origin + reach + 1)
    distance = np.abs(offsets - origin)
    totals = (-(_OFFSET_COST + np.log1p(distance / 5)) * (distance >= _LEAST_OFFSET)).astype(np.float32)
    totals -= np.float32(_SCALE_COST * (scale != 1) + _OFFSET_COST * (origin != 0))
    opening = totals.copy()
    # The best path that is passing over phrases. Leaving an offset for that, and coming back, each cost half a jump.
    passing = -_JUMP_COST / 2
    has_started = False
    steps: list[tuple[int | None, Array]] = []
    for row in _rows(fit, phrases, scale, offsets):
        best = int(totals.argmax())
        left_from = best if steps and totals[best] - _JUMP_COST / 2 > passing else None
        if left_from is not None:
            passing = float(totals[best]) - _JUMP_COST / 2
            has_started = True
        # Until the first offset is chosen, those near the expected one stay the likelier.
        entering = passing - _JUMP_COST / 2 if has_started else passing + opening
        steps.append((left_from, np.packbits(entering > totals)))
        totals = np.maximum(totals, entering, dtype=np.float32) + row
        passing -= _PASSING_COST
    state = int(totals.argmax()) if totals.max() > passing else None
    score = max(float(totals.max()), passing)
    chosen = np.full(len(steps), _PASSED_OVER)
    for at in reversed(range(len(steps))):
        left_from, entered = steps[at]
        if state is not None:
            chosen[at] = offsets[state]
        if state is None or np.unpackbits(entered[state // 8])[state % 8]:
            state = left_from
    return _Placing(score, scale, chosen)


def _likely_scales(fit: TimingFit, phrases: Phrases, origin: int) -> list[float]:
    """By a sample of the phrases at one offset, in several parts of the file; a whole search for each would be slow."""
    sample = 40
    count = len(phrases.starts)
    if count <= 3 * sample:
        return list(_SCALES)
    offsets = np.arange(origin - _REACH, origin + _REACH + 1)
    merits = []
    for scale in (1.0, *_SCALES):
        ticks = _ticks(phrases, scale)
        # Spread over minutes, in which even a thousandth shows.
        stride = min(5, count // (3 * sample))
        parts = (
            slice(first, first + stride * sample, stride)
            for first in np.linspace(0, count - stride * sample, 3).astype(int)
        )
        merits.append(sum(fit.scores(phrases, part, ticks, offsets).sum(axis=0).max() for part in parts))
    return [
        scale
        for merit, scale in sorted(zip(merits[1:], _SCALES, strict=True), reverse=True)[:2]
        if merit > merits[0] - _JUMP_COST
    ]


def _origins(fit: TimingFit, phrases: Phrases) -> list[int]:
    """Broadcasters count from one hour or from ten, and an excerpt's times may still be those of the whole."""
    first = int(TICK_RATE * phrases.starts[0])
    hours = round(first / (3600 * TICK_RATE)) * 3600 * TICK_RATE
    if first < _REACH / 2:
        return [0]
    return list(dict.fromkeys([0, -hours if abs(first - hours) < _REACH / 2 else -first]))


def _best_placing(fit: TimingFit, phrases: Phrases) -> _Placing:
    placings = [
        _search(fit, phrases, scale, round(origin / scale))
        for origin in _origins(fit, phrases)
        for scale in (1.0, *_likely_scales(fit, phrases, origin))
    ]
    return max(placings, key=lambda placing: placing.score)


def _believed(fit: TimingFit, phrases: Phrases, placing: _Placing) -> Array:
    """The offsets, without those that only find other speech for words whose own was not detected."""
    offsets = placing.offsets.copy()
    known = np.flatnonzero(offsets != _PASSED_OVER)
    if placing.scale == 1:
        offsets[known] *= np.abs(offsets[known]) >= _LEAST_OFFSET
    scores = _scores_at(fit, phrases, placing.scale, np.where(offsets == _PASSED_OVER, 0, offsets))
    runs = np.split(known, np.flatnonzero(np.diff(offsets[known])) + 1) if len(known) else []
    values = [offsets[run[0]] for run in runs]
    for at, run in enumerate(runs):
        comes_back = 0 < at < len(runs) - 1 and abs(values[at - 1] - values[at + 1]) < _LEAST_OFFSET
        # The last phrase's score counts the speech before the next, which has another offset.
        fits_badly = np.delete(scores[run], -1).sum() < _LEAST_MEAN * len(run) and (values[at] or placing.scale != 1)
        if fits_badly or (
            comes_back and len(run) < min(len(runs[at - 1]), len(runs[at + 1])) and scores[run].mean() < 1
        ):
            offsets[run] = _PASSED_OVER
    return offsets


def _settled(fit: TimingFit, phrases: Phrases, scale: float, found: Array) -> tuple[Array, Array]:
    """An offset for every phrase, and which are kept. Where this edit lacks a scene, its phrases have no room."""
    offsets = found.copy()
    kept = np.ones(len(offsets), bool)
    known = np.flatnonzero(offsets != _PASSED_OVER)
    if not len(known):
        return np.zeros(len(offsets), int), kept
    offsets[: known[0]] = offsets[known[0]]
    offsets[known[-1] :] = offsets[known[-1]]
    starts, ends = _ticks(phrases, scale)
    for left, right in pairwise(known.tolist()):
        if offsets[left] == offsets[right]:
            offsets[left:right] = offsets[left]
            continue
        # The phrases up to one place keep the earlier offset, and those from another the later one.
        near = slice(max(0, left - 3), min(len(offsets), right + 4))
        both = fit.scores(phrases, near, (starts, ends), offsets[[left, right]]) + _DROPPING_COST
        before, after = prefix_sums(both[:, 0]), prefix_sums(both[::-1, 1])[::-1]
        last_ends = np.append(-np.inf, ends[near] + offsets[left])
        first_starts = np.append(starts[near] + offsets[right], np.inf)
        firsts = np.maximum(
            np.searchsorted(np.maximum.accumulate(first_starts), last_ends - _LEAST_OFFSET), np.arange(len(before))
        )
        stop = int((before + after[firsts])[1:].argmax()) + 1
        stop, first = near.start + stop, near.start + int(firsts[stop])
        earlier, later = offsets[left], offsets[right]
        offsets[min(left, stop) : stop] = earlier
        offsets[stop : max(first, right)] = later
        kept[stop:first] = False
    return offsets, kept


def _after_restarts(fit: TimingFit, phrases: Phrases, restarts: Sequence[float]) -> Array:
    """A clock that starts again does so at the last time stated, or a little later."""
    offsets = np.zeros(len(phrases.starts), int)
    tried = np.arange(-_LEAST_OFFSET, _LONGEST_RESTART)
    costs = (_OFFSET_COST + np.log1p(np.abs(tried) / 5)) * (tried != 0)
    ticks = _ticks(phrases)
    firsts = np.searchsorted(phrases.ends, restarts, "right").tolist()
    for first, stop in pairwise([*firsts, len(offsets)]):
        so_far = offsets[first - 1] if first else 0
        scores = fit.scores(phrases, slice(first, min(stop, first + 100)), ticks, so_far + tried).sum(axis=0)
        offsets[first:stop] = so_far + tried[np.argmax(scores - costs)]
    return offsets


def _moved(passages: Sequence[Passage], phrases: Phrases, scale: float, offsets: Array) -> list[Passage]:
    seconds = np.repeat(offsets / TICK_RATE, np.diff(phrases.edges)).tolist()
    return [
        passage._replace(start=passage.start / scale + offset, end=passage.end / scale + offset)
        for passage, offset in zip(passages, seconds, strict=True)
    ]


def _description(phrases: Phrases, scale: float, offsets: Array) -> str:
    parts = [f"divided by {scale:.4f}, as for another frame rate"] if scale != 1 else []
    firsts = np.flatnonzero(np.diff(offsets, prepend=0))
    shifts = [
        f"by {offsets[at] / TICK_RATE:+.1f} s" + f" from {phrases.starts[at]:.1f} s on" * bool(at) for at in firsts
    ]
    if offsets.any():
        parts.append(f"moved {', '.join(shifts[:5])}" + f", and in {len(shifts) - 5} more places" * (len(shifts) > 5))
    return f"its times did not fit the speech, and were {', and '.join(parts)}; transcript.synchronise=false keeps them"


def _proposal(fit: TimingFit, phrases: Phrases) -> _Proposal:
    placing = _best_placing(fit, phrases)
    found = _believed(fit, phrases, placing)
    scale = placing.scale if (found != _PASSED_OVER).any() else 1.0
    offsets, kept = _settled(fit, phrases, scale, found)
    return _Proposal(placing.score, scale, offsets, kept, _scores_at(fit, phrases, scale, offsets)[kept])


def _applied(passages: Sequence[Passage], phrases: Phrases, proposal: _Proposal) -> tuple[list[Passage], list[str]]:
    moved = _moved(passages, phrases, proposal.scale, proposal.offsets)
    kept: list[Passage] = []
    left_out = []
    for is_kept, listed in groupby(range(len(proposal.kept)), proposal.kept.__getitem__):
        run = list(listed)
        own = phrases.passages(run[0], run[-1] + 1)
        if is_kept:
            kept += moved[own]
        else:
            left_out.append(listing("cut", passages[own]))
    return kept, left_out


def synchronised(
    passages: Sequence[Passage], restarts: Sequence[float], fit_for: Callable[[Precision], TimingFit], may_move: bool
) -> Synchronised:
    """Even if the times ``may_move`` not, there is a note if they do not fit."""
    passages = list(passages)
    phrases = Phrases.of(passages)
    exact = fit_for(EXACT)
    notes = []
    if restarts:
        notes.append(f"its times start again {len(restarts)} time(s), and were made to go on")
        passages = _moved(passages, phrases, 1.0, _after_restarts(exact, phrases, restarts)) if may_move else passages
        phrases = Phrases.of(passages)
    if _is_plainly_right(_scores_at(exact, phrases, 1.0, 0)):
        return Synchronised(passages, notes, [])
    others = [fit_for(HURRIED), fit_for(LOOSE)]
    doubt = [_DOUBT] if all(_is_a_misfit(_scores_at(fit, phrases, 1.0, 0)) for fit in (exact, *others)) else []
    if not may_move:
        return Synchronised(passages, notes + doubt, [])
    best = _proposal(exact, phrases)
    if best.scores.mean() < _GOOD_MEAN:
        best = max(best, *(_proposal(fit, phrases) for fit in others), key=lambda proposal: proposal.merit)
    # Times that fit nowhere are better left as they were stated.
    if (best.scale == 1 and not best.offsets.any()) or _is_a_misfit(best.scores):
        return Synchronised(passages, notes + doubt, [])
    notes.append(_description(phrases, best.scale, best.offsets))
    if best.scores.mean() < _DOUBTFUL_MEAN or best.kept.mean() < _LEAST_KEPT:
        notes.append(_DOUBT)
    moved, left_out = _applied(passages, phrases, best)
    return Synchronised(moved, notes, left_out)
