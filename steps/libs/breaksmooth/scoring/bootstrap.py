"""Confidence intervals from per-sentence counts."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from breaksmooth.arrays import Array


def resampled(counts: ArrayLike, measure: Callable[[Array], float], resamples: int) -> Array:
    """The measure of each resample's summed rows. The seed is fixed, so systems with the same rows are paired."""
    rows, generator = np.asarray(counts), np.random.default_rng(0)
    draws = (np.bincount(generator.integers(len(rows), size=len(rows)), minlength=len(rows)) for _ in range(resamples))
    return np.array([measure(draw @ rows) for draw in draws])


def interval(values: Array) -> tuple[float, float]:
    """The middle 95%."""
    low, high = np.percentile(values, [2.5, 97.5])
    return float(low), float(high)
