"""Segmenters with no model of segments: for comparison, and to cut speech into pieces for a recogniser.

A path is the indices of the chosen candidates, in order, with the first and the last.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from breaksmooth.acoustic import hmm
from breaksmooth.arrays import Array
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.breaks.search import best_path, furthest_within
from breaksmooth.timeline import FRAME_RATE, MIN_SEGMENT_FRAMES, Span

# Recognisers invent words for long silences, so such a gap is never inside a piece.
_LONG_GAP_FRAMES = 300
# A cut that pays for itself is always taken.
_FORCED_CUT_COST = -1
# Keeps the cost of an empty break finite.
_PAUSE_OFFSET_SECONDS = 0.1
# What any cut costs ``at_surest``, so that there are few, and how much more it costs with hardly any pause.
_CUT_COST = 2
_SHORT_PAUSE_COST = 3
_SHORT_PAUSE_FRAMES = 8
# A peak is the greatest within this much on either side.
_PEAK_REACH_FRAMES = 300


def every_pause(ratios: Array, min_frames: int, self_transition: float, padding_frames: int) -> list[Span]:
    """Cuts wherever the minimum-duration HMM finds non-speech: the paper's Simple system.

    ``ratios`` has each frame's log-likelihood ratio of speech. Returns the segments in frames.
    """
    is_speech = hmm.decode(ratios, min_frames, self_transition)
    candidates = Candidates.between(is_speech, ratios)
    return candidates.padded_spans(range(len(candidates)), padding_frames)


def uniform(frame_count: int, length_frames: int) -> list[Span]:
    """Segments of one length, in frames. The last may be shorter."""
    spans = [(start, min(start + length_frames, frame_count)) for start in range(0, frame_count, length_frames)]
    return [(start, end) for start, end in spans if end - start >= MIN_SEGMENT_FRAMES]


def _cheapest_path(candidates: Candidates, limit_frames: int, costs: Array) -> list[int]:
    furthest = furthest_within(candidates.ends, candidates.starts, limit_frames)
    return best_path(furthest, lambda _, last: -costs[last])


def _pause_costs(candidates: Candidates) -> Array:
    """The longer the pause, the cheaper the cut."""
    return 1 / (candidates.pause_frames / FRAME_RATE + _PAUSE_OFFSET_SECONDS)


def at_longest_pauses(candidates: Candidates, limit_frames: int) -> list[int]:
    """A path with few pieces, each within the limit."""
    costs = _pause_costs(candidates)
    costs[candidates.pause_frames >= _LONG_GAP_FRAMES] = _FORCED_CUT_COST
    return _cheapest_path(candidates, limit_frames, costs)


def at_surest(candidates: Candidates, odds: Array, limit_frames: int, forced: Sequence[int] = ()) -> list[int]:
    """A path with few pieces, each within the limit, that are cut at the likeliest ends of sentences.

    ``odds`` has each candidate's log-odds of such an end. ``forced`` has the indices of those that must be cut.
    """
    costs = _CUT_COST + np.logaddexp(0, -odds)
    costs = costs + np.where(candidates.pause_frames < _SHORT_PAUSE_FRAMES, _SHORT_PAUSE_COST, 0)
    costs[candidates.pause_frames >= _LONG_GAP_FRAMES] = _FORCED_CUT_COST
    costs[list(forced)] = _FORCED_CUT_COST
    return _cheapest_path(candidates, limit_frames, costs)


def at_chosen(candidates: Candidates, is_chosen: Array, limit_frames: int) -> list[int]:
    """A path through the chosen candidates, and through long pauses between any that are further apart than the limit.

    ``is_chosen`` has a boolean for each candidate.
    """
    costs = np.where(is_chosen, _FORCED_CUT_COST, _pause_costs(candidates))
    return _cheapest_path(candidates, limit_frames, costs)


def peaks_among(candidates: Candidates, distances: Array) -> Array:
    """For each candidate, whether its entry of ``distances`` is the greatest within three seconds."""
    middles = (candidates.starts + candidates.ends) // 2
    firsts = np.searchsorted(middles, middles - _PEAK_REACH_FRAMES)
    stops = np.searchsorted(middles, middles + _PEAK_REACH_FRAMES)
    greatest_nearby = [distances[first:stop].max() for first, stop in zip(firsts, stops, strict=True)]
    return distances >= greatest_nearby
