"""Finds the scale and the offsets at which a transcript's phrases fit the speech best. Offsets are in ticks.

A Viterbi search gives each phrase an offset. Changing the offset costs much, and so does any but 0 at the start,
so times that are right stay put. A phrase that fits nowhere, as in a song, may be passed over.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.transcripts.phrases import Phrases
from breaksmooth.transcripts.timing_fit import TICK_RATE, PhraseTicks, TimingFit

# In place of the offset of a phrase that fits nowhere.
PASSED_OVER = np.iinfo(np.int32).min
# A smaller offset is left to the fitting of the words.
LEAST_OFFSET_TICKS = 4

_FILM_HERTZ = 24000 / 1001
_VIDEO_HERTZ = 30000 / 1001
# Subtitles may be timed at one frame rate of a pair, and played at the other.
_RATE_PAIRS_HERTZ = ((25, _FILM_HERTZ), (25, 24), (24, _FILM_HERTZ), (_VIDEO_HERTZ, 25), (_VIDEO_HERTZ, _FILM_HERTZ))
_SCALES = tuple(scale for one, other in _RATE_PAIRS_HERTZ for scale in (one / other, other / one))

_HOUR_TICKS = 3600 * TICK_RATE
# Offsets are sought this far either way.
_REACH_TICKS = 600 * TICK_RATE
# A clock that starts again does so at most this long after the last time stated.
_LONGEST_RESTART_TICKS = 35 * TICK_RATE
# The offset after a restart is judged by at most this many phrases.
_RESTART_PHRASES = 100

# Costs are log-odds against. That of an offset grows with the log of its size, in units of this.
_OFFSET_UNIT_TICKS = 5
# Of starting with any offset but the expected one.
_OFFSET_COST = 3.0
# Of any scale but 1.
_SCALE_COST = 4.0
# Of a change of offset between two phrases.
_JUMP_COST = 10.0
# Of each phrase that is passed over.
_PASSING_COST = 0.8

# Phrases are scored so many at a time, since each has a score for every offset.
_BLOCK_PHRASES = 16
# Scales are tried on so many samples of so many phrases, and the best few get a whole search.
_SAMPLE_COUNT = 3
_SAMPLE_PHRASES = 40
_MOST_SCALES = 2
# A sample is spread over minutes, in which even a thousandth shows.
_LONGEST_STRIDE_PHRASES = 5


class OffsetPath(NamedTuple):
    """A time is divided by ``scale``, and then moved by its phrase's offset, which may be PASSED_OVER."""

    score: float
    scale: float
    offsets: Array


class _BackPointers(NamedTuple):
    """How the best paths reach one phrase. A state is an index into the offsets, or None for passing over.

    ``left_from`` is the state that the passing path had at the phrase before. ``entered`` has a packed bit for each
    offset, which is set if its path comes from the passing one.
    """

    left_from: int | None
    entered: Array

    def state_before(self, state: int | None) -> int | None:
        if state is None:
            return self.left_from
        byte, bit = divmod(state, 8)
        return self.left_from if np.unpackbits(self.entered[byte])[bit] else state


def _offset_costs(distance_ticks: Array, least_ticks: int) -> Array:
    """An offset that is less than ``least_ticks`` from the expected one is free."""
    costs = _OFFSET_COST + np.log1p(distance_ticks / _OFFSET_UNIT_TICKS)
    return np.where(distance_ticks >= least_ticks, costs, 0.0)


def _opening_scores(offsets: Array, scale: float, expected_offset: int) -> Array:
    """For each offset, the score of starting with it."""
    shared_cost = 0.0
    if scale != 1:
        shared_cost += _SCALE_COST
    if expected_offset != 0:
        shared_cost += _OFFSET_COST
    costs = _offset_costs(np.abs(offsets - expected_offset), LEAST_OFFSET_TICKS)
    return -costs.astype(np.float32) - np.float32(shared_cost)


def _phrase_scores(fit: TimingFit, phrases: Phrases, scale: float, offsets: Array) -> Iterator[Array]:
    """For one phrase after another, its score at each offset."""
    ticks = PhraseTicks.of(phrases, scale)
    for first in range(0, len(phrases.starts), _BLOCK_PHRASES):
        yield from fit.scores(phrases, slice(first, first + _BLOCK_PHRASES), ticks, offsets)


def _traced_back(back_pointers: Sequence[_BackPointers], last_state: int | None, offsets: Array) -> Array:
    path = np.full(len(back_pointers), PASSED_OVER)
    state = last_state
    for index in reversed(range(len(back_pointers))):
        if state is not None:
            path[index] = offsets[state]
        state = back_pointers[index].state_before(state)
    return path


def _viterbi(fit: TimingFit, phrases: Phrases, scale: float, expected_offset: int) -> OffsetPath:
    reach = min(_REACH_TICKS, fit.tick_count + int(TICK_RATE * phrases.ends.max()))
    offsets = np.arange(expected_offset - reach, expected_offset + reach + 1)
    opening_scores = _opening_scores(offsets, scale, expected_offset)
    # A change of offset goes by way of the passing path. Leaving for that, and coming back, each cost half.
    half_jump = _JUMP_COST / 2

    # The scores of the best path at each offset, and of the best that is passing over phrases.
    totals = opening_scores
    passing_total = -half_jump
    has_had_an_offset = False
    back_pointers: list[_BackPointers] = []
    for scores in _phrase_scores(fit, phrases, scale, offsets):
        best_state = int(totals.argmax())
        left_from = None
        if back_pointers and totals[best_state] - half_jump > passing_total:
            left_from = best_state
            passing_total = float(totals[best_state]) - half_jump
            has_had_an_offset = True
        # Until the first offset is chosen, those near the expected one stay the likelier.
        entering = passing_total - half_jump if has_had_an_offset else passing_total + opening_scores
        back_pointers.append(_BackPointers(left_from, np.packbits(entering > totals)))
        totals = np.maximum(totals, entering, dtype=np.float32) + scores
        passing_total -= _PASSING_COST

    last_state = int(totals.argmax()) if totals.max() > passing_total else None
    score = max(float(totals.max()), passing_total)
    return OffsetPath(score, scale, _traced_back(back_pointers, last_state, offsets))


def _likely_scales(fit: TimingFit, phrases: Phrases, expected_offset: int) -> list[float]:
    """Besides 1. They are judged by samples of the phrases, each at one offset; a whole search would be slow."""
    phrase_count = len(phrases.starts)
    sampled_count = _SAMPLE_COUNT * _SAMPLE_PHRASES
    if phrase_count <= sampled_count:
        return list(_SCALES)
    stride = min(_LONGEST_STRIDE_PHRASES, phrase_count // sampled_count)
    sample_width = stride * _SAMPLE_PHRASES
    firsts = np.linspace(0, phrase_count - sample_width, _SAMPLE_COUNT).astype(int)
    samples = [slice(first, first + sample_width, stride) for first in firsts]
    offsets = np.arange(expected_offset - _REACH_TICKS, expected_offset + _REACH_TICKS + 1)

    def score_of(scale: float) -> float:
        ticks = PhraseTicks.of(phrases, scale)
        return sum(fit.scores(phrases, sample, ticks, offsets).sum(axis=0).max() for sample in samples)

    least_score = score_of(1.0) - _JUMP_COST
    ranked = sorted(((score_of(scale), scale) for scale in _SCALES), reverse=True)
    return [scale for score, scale in ranked[:_MOST_SCALES] if score > least_score]


def _expected_offsets(phrases: Phrases) -> list[int]:
    """Broadcasters count from one hour or from ten, and an excerpt's times may still be those of the whole."""
    first_tick = int(TICK_RATE * phrases.starts[0])
    if first_tick < _REACH_TICKS / 2:
        return [0]
    nearest_hour_tick = round(first_tick / _HOUR_TICKS) * _HOUR_TICKS
    if abs(first_tick - nearest_hour_tick) < _REACH_TICKS / 2:
        return [0, -nearest_hour_tick]
    return [0, -first_tick]


def best_offset_path(fit: TimingFit, phrases: Phrases) -> OffsetPath:
    """Over all the likely scales, and all the times from which the file may count."""
    paths = []
    for expected_offset in _expected_offsets(phrases):
        for scale in (1.0, *_likely_scales(fit, phrases, expected_offset)):
            paths.append(_viterbi(fit, phrases, scale, round(expected_offset / scale)))
    return max(paths, key=lambda path: path.score)


def offsets_after_restarts(fit: TimingFit, phrases: Phrases, restart_seconds: Sequence[float]) -> Array:
    """Each phrase's offset. A clock that starts again does so at the last time stated, or a little later."""
    offsets = np.zeros(len(phrases.starts), int)
    delays = np.arange(-LEAST_OFFSET_TICKS, _LONGEST_RESTART_TICKS)
    costs = _offset_costs(np.abs(delays), least_ticks=1)
    ticks = PhraseTicks.of(phrases)
    firsts = np.searchsorted(phrases.ends, restart_seconds, "right").tolist()
    for first, stop in pairwise([*firsts, len(offsets)]):
        offset_before = offsets[first - 1] if first else 0
        judged = slice(first, min(stop, first + _RESTART_PHRASES))
        scores = fit.scores(phrases, judged, ticks, offset_before + delays).sum(axis=0)
        offsets[first:stop] = offset_before + delays[np.argmax(scores - costs)]
    return offsets
