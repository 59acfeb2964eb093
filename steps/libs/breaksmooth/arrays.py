"""Array types and the few array idioms that several modules share."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from breaksmooth.timeline import Span

Array = NDArray[Any]


def reuse_freed_memory() -> None:
    """glibc hands large arrays back to the kernel, and every new one then costs page faults. Once it has seen a
    block of this size freed, it keeps smaller ones.
    """
    np.empty(24 << 20, np.uint8)


def runs(mask: Array) -> tuple[Array, Array]:
    """Starts and exclusive ends of the runs of True."""
    edges = np.flatnonzero(np.diff(mask.astype(np.int8), prepend=np.int8(0), append=np.int8(0)))
    return edges[::2], edges[1::2]


def mask_of(spans: Iterable[Span], length: int) -> Array:
    mask = np.zeros(length, bool)
    for start, end in spans:
        mask[max(start, 0) : max(end, 0)] = True
    return mask


def prefix_sums(values: Array) -> Array:
    """``sums[b] - sums[a]`` is the sum of ``values[a:b]``."""
    sums = np.zeros((len(values) + 1, *values.shape[1:]))
    np.cumsum(values, axis=0, dtype=np.float64, out=sums[1:])
    return sums


def neighbourhoods(values: Array, reach: int) -> Array:
    """A view with each value and ``reach`` neighbours on either side as a row; the ends are repeated."""
    return sliding_window_view(np.pad(values, reach, mode="edge"), 2 * reach + 1)


def peaks_of(values: Array, threshold: float, reach: int) -> Array:
    """The places above the threshold that are the highest within ``reach``."""
    return np.flatnonzero((neighbourhoods(values, reach).argmax(axis=1) == reach) & (values > threshold))


def moving_average(values: Array, reach: int) -> Array:
    if not len(values):
        return values
    width = 2 * reach + 1
    return np.convolve(np.pad(values, reach, mode="edge"), np.full(width, 1 / width, np.float32), "valid")


class Windows:
    """Weighted means of one track over any stretches. An empty stretch, or one without weight, gives 0."""

    def __init__(self, values: Array, weights: Array | None = None) -> None:
        self._sums = prefix_sums(values if weights is None else values * weights)
        self._weights = None if weights is None else prefix_sums(weights)

    def mean(self, starts: Array, ends: Array) -> Array:
        starts, ends = (np.minimum(np.maximum(edges, 0), len(self._sums) - 1) for edges in (starts, ends))
        weight = ends - starts if self._weights is None else self._weights[ends] - self._weights[starts]
        return (self._sums[ends] - self._sums[starts]) / np.maximum(weight, 1e-6)


def window_means(values: Array, starts: Array, ends: Array, weights: Array | None = None) -> Array:
    return Windows(values, weights).mean(starts, ends)
