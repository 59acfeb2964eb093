"""Confidence intervals from per-sentence counts."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from breaksmooth.arrays import Array


def resampled(counts: ArrayLike, measure: Callable[[Array], float], resamples: int) -> Array:
    """The measure of each resample of the sentences, of shape (resamples,).

    ``counts`` is (sentences, kinds of count), and ``measure`` takes a sum of its rows.
    The seed is fixed, so systems with the same sentences are paired.
    """
    rows = np.asarray(counts)
    generator = np.random.default_rng(0)
    values = []
    for _ in range(resamples):
        drawn = generator.integers(len(rows), size=len(rows))
        times_drawn = np.bincount(drawn, minlength=len(rows))
        values.append(measure(times_drawn @ rows))
    return np.array(values)


def interval(values: Array) -> tuple[float, float]:
    """The two ends of the middle 95% of the values."""
    low, high = np.percentile(values, [2.5, 97.5])
    return float(low), float(high)
