"""From the best path of offsets to a proposal with an offset for every phrase. Offsets are in ticks.

Offsets that fit only by chance are dropped, and the phrases that were passed over take their neighbours'.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from breaksmooth.arrays import Array, prefix_sums
from breaksmooth.transcripts.offset_search import LEAST_OFFSET_TICKS, PASSED_OVER, OffsetPath, best_offset_path
from breaksmooth.transcripts.phrases import Phrases
from breaksmooth.transcripts.timing_fit import PhraseTicks, TimingFit

# A change of offset is believed only if its phrases then score at least this on average.
_LEAST_MEAN_SCORE = -0.3
# A short run after which the earlier offset comes back must score at least this.
_LEAST_DETOUR_MEAN_SCORE = 1
# The log-odds against each phrase that is left out where the offset changes.
_DROPPING_COST = 4.0
# A change of offset may move this far from where the search put it.
_JUMP_REACH_PHRASES = 3


class Retiming(NamedTuple):
    """A time is divided by ``scale``, and then moved by its phrase's offset.

    ``offsets`` and ``is_kept`` are shaped (phrase,), and ``kept_scores`` has the score of each phrase that is kept.
    ``path_score`` also counts the costs of moving.
    """

    path_score: float
    scale: float
    offsets: Array
    is_kept: Array
    kept_scores: Array

    @property
    def moves_anything(self) -> bool:
        return self.scale != 1 or bool(self.offsets.any())


def _is_a_detour(runs: list[Array], run_offsets: list[int], index: int) -> bool:
    """Whether a run of phrases lies between two longer ones that have much the same offset."""
    if not 0 < index < len(runs) - 1:
        return False
    comes_back = abs(run_offsets[index - 1] - run_offsets[index + 1]) < LEAST_OFFSET_TICKS
    return comes_back and len(runs[index]) < min(len(runs[index - 1]), len(runs[index + 1]))


def _believed_offsets(fit: TimingFit, phrases: Phrases, path: OffsetPath) -> Array:
    """The path's offsets, without those that only find other speech for words whose own was not detected."""
    offsets = path.offsets.copy()
    is_placed = offsets != PASSED_OVER
    if not is_placed.any():
        return offsets
    if path.scale == 1:
        offsets[is_placed & (np.abs(offsets) < LEAST_OFFSET_TICKS)] = 0
    scores = fit.scores_at(phrases, path.scale, np.where(is_placed, offsets, 0))

    # Each run has the indices of phrases in a row that share an offset.
    placed = np.flatnonzero(is_placed)
    runs = np.split(placed, np.flatnonzero(np.diff(offsets[placed])) + 1)
    run_offsets = [offsets[run[0]] for run in runs]
    for index, run in enumerate(runs):
        is_moved = run_offsets[index] != 0 or path.scale != 1
        # The last phrase's score counts the speech before the next, which has another offset.
        fits_badly = scores[run[:-1]].sum() < _LEAST_MEAN_SCORE * len(run)
        is_weak_detour = _is_a_detour(runs, run_offsets, index) and scores[run].mean() < _LEAST_DETOUR_MEAN_SCORE
        if (is_moved and fits_badly) or is_weak_detour:
            offsets[run] = PASSED_OVER
    return offsets


def _dropped_at_a_jump(
    fit: TimingFit, phrases: Phrases, ticks: PhraseTicks, nearby: slice, earlier_offset: int, later_offset: int
) -> slice:
    """Those of the ``nearby`` phrases that have no room; often none.

    The phrases before them keep the earlier offset, and those after them the later one.
    """
    gains = fit.scores(phrases, nearby, ticks, np.array([earlier_offset, later_offset])) + _DROPPING_COST
    earlier_gains, later_gains = gains.T
    # From here on, item i is for a change just before the i-th of the nearby phrases.
    gains_before = prefix_sums(earlier_gains)
    gains_after = prefix_sums(later_gains[::-1])[::-1]
    ends_before = np.append(-np.inf, ticks.ends[nearby] + earlier_offset)
    starts_after = np.append(ticks.starts[nearby] + later_offset, np.inf)
    first_with_room = np.searchsorted(np.maximum.accumulate(starts_after), ends_before - LEAST_OFFSET_TICKS)
    first_resumed = np.maximum(first_with_room, np.arange(len(gains_before)))
    totals = gains_before + gains_after[first_resumed]
    # At least one phrase keeps the earlier offset.
    best = 1 + int(totals[1:].argmax())
    return slice(nearby.start + best, nearby.start + int(first_resumed[best]))


def _filled_in(fit: TimingFit, phrases: Phrases, scale: float, believed: Array) -> tuple[Array, Array]:
    """An offset for every phrase, and which are kept. Where this edit lacks a scene, its phrases have no room."""
    offsets = believed.copy()
    is_kept = np.ones(len(offsets), bool)
    placed = np.flatnonzero(offsets != PASSED_OVER)
    offsets[: placed[0]] = offsets[placed[0]]
    offsets[placed[-1] :] = offsets[placed[-1]]
    ticks = PhraseTicks.of(phrases, scale)
    for left, right in pairwise(placed.tolist()):
        earlier_offset = offsets[left]
        later_offset = offsets[right]
        if earlier_offset == later_offset:
            offsets[left:right] = earlier_offset
            continue
        nearby = slice(max(0, left - _JUMP_REACH_PHRASES), min(len(offsets), right + _JUMP_REACH_PHRASES + 1))
        dropped = _dropped_at_a_jump(fit, phrases, ticks, nearby, earlier_offset, later_offset)
        offsets[left : dropped.start] = earlier_offset
        offsets[dropped.start : max(dropped.stop, right)] = later_offset
        is_kept[dropped] = False
    return offsets, is_kept


def best_retiming(fit: TimingFit, phrases: Phrases) -> Retiming:
    """If no offset is believed, it leaves the times as they are."""
    path = best_offset_path(fit, phrases)
    believed = _believed_offsets(fit, phrases, path)
    if (believed == PASSED_OVER).all():
        scale = 1.0
        offsets = np.zeros(len(believed), int)
        is_kept = np.ones(len(believed), bool)
    else:
        scale = path.scale
        offsets, is_kept = _filled_in(fit, phrases, scale, believed)
    return Retiming(path.score, scale, offsets, is_kept, fit.scores_at(phrases, scale, offsets)[is_kept])
