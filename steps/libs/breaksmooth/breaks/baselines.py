"""Segmenters that decide locally, for comparison."""

from __future__ import annotations

from breaksmooth.acoustic import hmm
from breaksmooth.arrays import Array
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.timeline import MIN_SEGMENT_FRAMES, Span


def every_pause(ratios: Array, min_frames: int, self_transition: float, padding: int) -> list[Span]:
    """Cuts wherever the minimum-duration HMM finds non-speech: the paper's Simple system."""
    candidates = Candidates.between(hmm.decode(ratios, min_frames, self_transition), ratios)
    return candidates.padded_spans(range(len(candidates)), padding)


def uniform(frame_count: int, length: int) -> list[Span]:
    spans = [(start, min(start + length, frame_count)) for start in range(0, frame_count, length)]
    return [(start, end) for start, end in spans if end - start >= MIN_SEGMENT_FRAMES]
