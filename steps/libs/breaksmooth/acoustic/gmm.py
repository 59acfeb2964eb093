"""Gaussian mixtures with diagonal covariances, trained by EM from statistics that can be summed."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from breaksmooth.arrays import Array

# Features have unit variance, so this is a share of the overall variance.
VARIANCE_FLOOR = 0.01
_LEAST_OCCUPANCY = 1e-6
_PARTS = ("weights", "means", "variances")


@dataclass(frozen=True)
class Statistics:
    """For each component, the responsibility-weighted sums of 1, x and x squared."""

    moments: Array
    log_likelihood: float

    def __add__(self, other: Statistics) -> Statistics:
        return Statistics(self.moments + other.moments, self.log_likelihood + other.log_likelihood)

    @property
    def frame_count(self) -> float:
        return float(self.moments[:, 0].sum())


def _powers(frames: Array) -> Array:
    """1, x and x squared as (term, frame): in these terms a log density is one matrix product."""
    return np.concatenate([np.ones((1, len(frames)), frames.dtype), frames.T, frames.T**2])


@dataclass(frozen=True)
class Gmm:
    weights: Array
    means: Array
    variances: Array

    @classmethod
    def seeded(cls, frames: Array, components: int, generator: np.random.Generator) -> Gmm:
        """Means at frames drawn far from one another, as in k-means++."""
        frames = frames.astype(np.float64)
        means, distances = [], np.ones(len(frames))
        for index in range(components):
            means.append(frames[generator.choice(len(frames), p=distances / distances.sum())])
            to_latest = ((frames - means[-1]) ** 2).sum(axis=1) + 1e-9
            distances = np.minimum(distances, to_latest) if index else to_latest
        variances = np.tile(np.maximum(frames.var(axis=0), VARIANCE_FLOOR), (components, 1))
        return cls(np.full(components, 1 / components), np.array(means), variances)

    def as_lists(self) -> dict[str, Any]:
        return {part: getattr(self, part).tolist() for part in _PARTS}

    @classmethod
    def from_lists(cls, parts: dict[str, Any], dimension: int) -> Gmm:
        """Raises ValueError if they do not make a mixture."""
        weights, means, variances = (np.array(parts[part], float) for part in _PARTS)
        shaped = means.shape == variances.shape == (len(weights), dimension)
        if not (
            shaped
            and all(np.isfinite(part).all() for part in (weights, means, variances))
            and weights.min() > 0
            and variances.min() > 0
        ):
            raise ValueError
        return cls(weights, means, variances)

    @cached_property
    def _coefficients(self) -> Array:
        precision = 1 / self.variances
        spread = (np.log(2 * np.pi * self.variances) + self.means**2 * precision).sum(axis=1)
        return np.column_stack([np.log(self.weights) - spread / 2, self.means * precision, -precision / 2])

    def _shares(self, powers: Array) -> tuple[Array, Array]:
        """Each component's joint density over the best one's, and the frames' log-likelihoods."""
        joint = self._coefficients.astype(powers.dtype) @ powers
        best = joint.max(axis=0)
        # The bound keeps exp clear of denormal numbers, which are slow.
        shares = np.exp(np.maximum(joint - best, -60))
        return shares, best + np.log(shares.sum(axis=0))

    def log_likelihoods(self, frames: Array) -> Array:
        return self._shares(_powers(frames))[1]

    def accumulate(self, frames: Array) -> Statistics:
        powers = _powers(frames.astype(np.float64))
        shares, log_likelihoods = self._shares(powers)
        return Statistics((shares / shares.sum(axis=0)) @ powers.T, float(log_likelihoods.sum()))

    def updated(self, statistics: Statistics) -> Gmm:
        """One M step. A component that nothing chose stays where it is."""
        occupancy = statistics.moments[:, :1]
        used = occupancy > _LEAST_OCCUPANCY
        means, squares = np.hsplit(statistics.moments[:, 1:] / np.where(used, occupancy, 1), 2)
        variances = np.maximum(squares - means**2, VARIANCE_FLOOR)
        weights = np.maximum(occupancy[:, 0], 1e-30)
        return Gmm(
            weights / weights.sum(), np.where(used, means, self.means), np.where(used, variances, self.variances)
        )

    def refined(self, frames: Array, iterations: int) -> Gmm:
        gmm = self
        for _ in range(iterations):
            gmm = gmm.updated(gmm.accumulate(frames))
        return gmm
