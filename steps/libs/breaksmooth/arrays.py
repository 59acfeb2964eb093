"""Array types and the few array idioms that several modules share."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from breaksmooth.timeline import Span

Array = NDArray[Any]
# glibc raises its threshold for blocks of up to 32 MB.
_LARGE_BLOCK_BYTES = 24 << 20
# Keeps a mean from dividing by zero.
_LEAST_WEIGHT = 1e-6


def reuse_freed_memory() -> None:
    """Makes later arrays quicker to allocate.

    glibc hands large arrays back to the kernel, and every new one then costs page faults. Once it has seen a large
    block freed, it keeps smaller ones.
    """
    np.empty(_LARGE_BLOCK_BYTES, np.uint8)


def runs(mask: Array) -> tuple[Array, Array]:
    """Starts and exclusive ends of the runs of True."""
    edges = np.flatnonzero(np.diff(mask.astype(np.int8), prepend=np.int8(0), append=np.int8(0)))
    return edges[::2], edges[1::2]


def mask_of(spans: Iterable[Span], length: int) -> Array:
    """As (length,): True inside the spans, which may reach past either end."""
    mask = np.zeros(length, bool)
    for start, end in spans:
        mask[max(start, 0) : max(end, 0)] = True
    return mask


def prefix_sums(values: Array) -> Array:
    """In float64, with one row more than ``values``: ``sums[b] - sums[a]`` is the sum of ``values[a:b]``."""
    sums = np.zeros((len(values) + 1, *values.shape[1:]))
    np.cumsum(values, axis=0, dtype=np.float64, out=sums[1:])
    return sums


def neighbourhoods(values: Array, reach: int) -> Array:
    """A view as (value, 2 * reach + 1), with each value amid its neighbours. The ends are repeated."""
    return sliding_window_view(np.pad(values, reach, mode="edge"), 2 * reach + 1)


def peaks_of(values: Array, threshold: float, reach: int) -> Array:
    """The indices of the values above the threshold that are the highest within ``reach``."""
    is_highest = neighbourhoods(values, reach).argmax(axis=1) == reach
    return np.flatnonzero(is_highest & (values > threshold))


def moving_average(values: Array, reach: int) -> Array:
    """The mean of each value and ``reach`` neighbours on either side. The ends are repeated."""
    if not len(values):
        return values
    width = 2 * reach + 1
    kernel = np.full(width, 1 / width, np.float32)
    return np.convolve(np.pad(values, reach, mode="edge"), kernel, "valid")


class Windows:
    """Weighted means of one track over any stretches. An empty stretch, or one without weight, gives 0."""

    def __init__(self, values: Array, weights: Array | None = None) -> None:
        self._sums = prefix_sums(values if weights is None else values * weights)
        self._weights = None if weights is None else prefix_sums(weights)

    def _clipped(self, indices: Array) -> Array:
        return np.minimum(np.maximum(indices, 0), len(self._sums) - 1)

    def mean(self, starts: Array, ends: Array) -> Array:
        """The mean of each ``values[start:end]``. The indices may lie outside the track."""
        starts = self._clipped(starts)
        ends = self._clipped(ends)
        weight = ends - starts if self._weights is None else self._weights[ends] - self._weights[starts]
        return (self._sums[ends] - self._sums[starts]) / np.maximum(weight, _LEAST_WEIGHT)


def window_means(values: Array, starts: Array, ends: Array, weights: Array | None = None) -> Array:
    """``Windows.mean``, for a track that is asked only once."""
    return Windows(values, weights).mean(starts, ends)
