"""Gaussian mixtures with diagonal covariances, trained by EM from statistics that can be summed.

Throughout, ``frames`` are feature vectors, as (frame, dimension).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from breaksmooth.arrays import Array

# Features have unit variance, so this is a share of the overall variance.
_VARIANCE_FLOOR = 0.01
# A component with less than this was chosen by nothing.
_LEAST_OCCUPANCY_FRAMES = 1e-6
# Keeps the logarithm of its weight finite.
_LEAST_WEIGHT = 1e-30
# A log density is followed only this far under the best. That keeps exp clear of denormal numbers, which are slow.
_LEAST_RELATIVE_LOG_DENSITY = -60


@dataclass(frozen=True)
class Statistics:
    """What the E step gathers. Those of several sets of frames can be added."""

    # (component, 1 + 2 * dimension): the sums of 1, x and x squared, weighted by the component's posterior.
    moments: Array
    # Summed over the frames.
    log_likelihood: float

    def __add__(self, other: Statistics) -> Statistics:
        return Statistics(self.moments + other.moments, self.log_likelihood + other.log_likelihood)

    @property
    def occupancy(self) -> Array:
        """For each component, its summed posteriors."""
        return self.moments[:, 0]

    @property
    def frame_count(self) -> float:
        return float(self.occupancy.sum())


def _powers(frames: Array) -> Array:
    """1, x and x squared as (term, frame): in these terms a log density is one matrix product."""
    return np.concatenate([np.ones((1, len(frames)), frames.dtype), frames.T, frames.T**2])


@dataclass(frozen=True)
class Gmm:
    """``weights`` has an entry for each component. ``means`` and ``variances`` are (component, dimension)."""

    weights: Array
    means: Array
    variances: Array

    @classmethod
    def seeded(cls, frames: Array, components: int, generator: np.random.Generator) -> Gmm:
        """A start for EM, with its means at frames drawn far from one another, as in k-means++."""
        frames = frames.astype(np.float64)
        means = []
        # Squared, and to the nearest mean. The first draw is uniform.
        distances = np.ones(len(frames))
        for index in range(components):
            mean = frames[generator.choice(len(frames), p=distances / distances.sum())]
            means.append(mean)
            to_this_mean = ((frames - mean) ** 2).sum(axis=1) + 1e-9
            distances = to_this_mean if index == 0 else np.minimum(distances, to_this_mean)
        variances = np.tile(np.maximum(frames.var(axis=0), _VARIANCE_FLOOR), (components, 1))
        return cls(np.full(components, 1 / components), np.array(means), variances)

    def as_lists(self) -> dict[str, Any]:
        """For JSON."""
        return {"weights": self.weights.tolist(), "means": self.means.tolist(), "variances": self.variances.tolist()}

    @classmethod
    def from_lists(cls, parts: dict[str, Any], dimension: int) -> Gmm:
        """The reverse of ``as_lists``. Raises ValueError if they do not make a mixture of this dimension."""
        weights = np.array(parts["weights"], float)
        means = np.array(parts["means"], float)
        variances = np.array(parts["variances"], float)
        has_right_shapes = means.shape == variances.shape == (len(weights), dimension)
        is_finite = all(np.isfinite(part).all() for part in (weights, means, variances))
        if not has_right_shapes or not is_finite or weights.min() <= 0 or variances.min() <= 0:
            raise ValueError
        return cls(weights, means, variances)

    @cached_property
    def _coefficients(self) -> Array:
        """(component, term): what each of ``_powers`` adds to the log of the component's weighted density."""
        precisions = 1 / self.variances
        normalisers = (np.log(2 * np.pi * self.variances) + self.means**2 * precisions).sum(axis=1)
        return np.column_stack([np.log(self.weights) - normalisers / 2, self.means * precisions, -precisions / 2])

    def _relative_densities(self, powers: Array) -> tuple[Array, Array]:
        """Each weighted density over the frame's best, as (component, frame); and the frames' log-likelihoods."""
        log_densities = self._coefficients.astype(powers.dtype) @ powers
        best = log_densities.max(axis=0)
        densities = np.exp(np.maximum(log_densities - best, _LEAST_RELATIVE_LOG_DENSITY))
        return densities, best + np.log(densities.sum(axis=0))

    def log_likelihoods(self, frames: Array) -> Array:
        """One for each frame, in the frames' own precision."""
        _, log_likelihoods = self._relative_densities(_powers(frames))
        return log_likelihoods

    def accumulate(self, frames: Array) -> Statistics:
        """One E step."""
        powers = _powers(frames.astype(np.float64))
        densities, log_likelihoods = self._relative_densities(powers)
        posteriors = densities / densities.sum(axis=0)
        return Statistics(posteriors @ powers.T, float(log_likelihoods.sum()))

    def updated(self, statistics: Statistics) -> Gmm:
        """One M step. A component that nothing chose stays where it is."""
        occupancy = statistics.occupancy[:, None]
        is_used = occupancy > _LEAST_OCCUPANCY_FRAMES
        means, mean_squares = np.hsplit(statistics.moments[:, 1:] / np.where(is_used, occupancy, 1), 2)
        variances = np.maximum(mean_squares - means**2, _VARIANCE_FLOOR)
        weights = np.maximum(statistics.occupancy, _LEAST_WEIGHT)
        return Gmm(
            weights=weights / weights.sum(),
            means=np.where(is_used, means, self.means),
            variances=np.where(is_used, variances, self.variances),
        )

    def refined(self, frames: Array, iterations: int) -> Gmm:
        """After so many iterations of EM."""
        gmm = self
        for _ in range(iterations):
            gmm = gmm.updated(gmm.accumulate(frames))
        return gmm
