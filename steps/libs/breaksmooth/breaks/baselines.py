"""Segmenters with no model of segments, for comparison."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from breaksmooth.acoustic import hmm
from breaksmooth.arrays import Array
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.breaks.search import best_path, furthest_within
from breaksmooth.timeline import FRAME_RATE, MIN_SEGMENT_FRAMES, Span

# Frames. Recognisers invent words for long silences, so such a gap is never inside a piece.
_LONG_GAP = 300
_PEAK_REACH = 300


def every_pause(ratios: Array, min_frames: int, self_transition: float, padding: int) -> list[Span]:
    """Cuts wherever the minimum-duration HMM finds non-speech: the paper's Simple system."""
    candidates = Candidates.between(hmm.decode(ratios, min_frames, self_transition), ratios)
    return candidates.padded_spans(range(len(candidates)), padding)


def uniform(frame_count: int, length: int) -> list[Span]:
    spans = [(start, min(start + length, frame_count)) for start in range(0, frame_count, length)]
    return [(start, end) for start, end in spans if end - start >= MIN_SEGMENT_FRAMES]


def _cheapest_cuts(candidates: Candidates, limit: int, costs: Array) -> list[int]:
    return best_path(furthest_within(candidates.ends, candidates.starts, limit), lambda _, last: -costs[last])


def _pause_costs(candidates: Candidates) -> Array:
    return 1 / ((candidates.ends - candidates.starts) / FRAME_RATE + 0.1)


def at_longest_pauses(candidates: Candidates, limit: int) -> list[int]:
    """Few pieces of at most ``limit`` frames."""
    costs = _pause_costs(candidates)
    return _cheapest_cuts(candidates, limit, np.where(candidates.ends - candidates.starts >= _LONG_GAP, -1, costs))


def at_surest(candidates: Candidates, odds: Array, limit: int, forced: Sequence[int] = ()) -> list[int]:
    """Few pieces of at most ``limit`` frames, cut at ``forced`` and at the likeliest ends of sentences."""
    pauses = candidates.ends - candidates.starts
    costs = 2 + np.logaddexp(0, -odds) + 3 * (pauses < 8)
    costs[pauses >= _LONG_GAP] = -1
    costs[list(forced)] = -1
    return _cheapest_cuts(candidates, limit, costs)


def at_chosen(candidates: Candidates, chosen: Array, limit: int) -> list[int]:
    """Cuts at the chosen candidates, and at long pauses between any that are more than ``limit`` frames apart."""
    return _cheapest_cuts(candidates, limit, np.where(chosen, -1, _pause_costs(candidates)))


def peaks_among(candidates: Candidates, distances: Array) -> Array:
    """Which candidates have the greatest distance within three seconds."""
    middles = (candidates.starts + candidates.ends) // 2
    firsts, lasts = np.searchsorted(middles, middles - _PEAK_REACH), np.searchsorted(middles, middles + _PEAK_REACH)
    return distances >= [distances[first:last].max() for first, last in zip(firsts, lasts, strict=True)]
