"""Pauses made longer or shorter in the samples themselves."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.timeline import SAMPLE_RATE
from breaksmooth.training.live_speech import pause_edges

# A shorter gap is part of the words around it, and keeps its length.
MIN_PAUSE_SAMPLES = SAMPLE_RATE // 10
# Room tone comes from a pause longer than this, less so much at each end.
_LONG_PAUSE_SAMPLES = SAMPLE_RATE // 4
_EDGE_SAMPLES = SAMPLE_RATE // 20


def room_tone_of(gaps: Iterable[Array]) -> Array:
    """The samples of the quietest long pause, without its edges. If there is none, it is digital silence."""
    middles = [gap[_EDGE_SAMPLES:-_EDGE_SAMPLES] for gap in gaps if len(gap) > _LONG_PAUSE_SAMPLES]
    return min(middles, key=np.std, default=np.zeros(1, np.float32))


def resized_pause(gap: Array, sample_count: int, room_tone: Array) -> Array:
    """With its middle cut out, or filled with room tone."""
    head, tail = pause_edges(gap, sample_count)
    middle = np.resize(room_tone, sample_count - len(head) - len(tail))
    return np.concatenate([head, middle, tail])
