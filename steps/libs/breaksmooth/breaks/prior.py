"""The prior over utterance durations: log-normal, with gamma fitted beside it.

SciPy takes a third of a second to load, so it is imported only where it is needed.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.errors import BreaksmoothError, located
from breaksmooth.formats.stored import load_json, save_json

DISTRIBUTIONS = ("lognormal", "gamma")
# Further below the mean, erfc underflows.
_LEAST_EXACT_DEVIATIONS = -35
# Durations that vary less than this are all the same.
_LEAST_SIGMA = 1e-4
# Keeps a logarithm finite.
_LEAST_PROBABILITY = 1e-300


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)


@dataclass(frozen=True)
class DurationPrior:
    """mu and sigma are of the logarithm of seconds; shape and scale are the gamma's."""

    mu: float
    sigma: float
    shape: float
    scale: float

    @classmethod
    def fit(cls, durations: Sequence[float]) -> DurationPrior:
        """By maximum likelihood, to durations in seconds."""
        from scipy import stats

        log_seconds = np.log(durations)
        if len(log_seconds) < 2 or log_seconds.std() < _LEAST_SIGMA:
            raise BreaksmoothError("a duration prior needs at least two utterances of different lengths")
        shape, _, scale = stats.gamma.fit(durations, floc=0)
        return cls(float(log_seconds.mean()), float(log_seconds.std()), float(shape), float(scale))

    def log_cdf(self, seconds: Array, distribution: str) -> Array:
        """log P(duration <= d) for each d of a vector of seconds, under one of DISTRIBUTIONS."""
        deviations = (np.log(seconds) - self.mu) / self.sigma
        if distribution == "lognormal" and deviations.min() > _LEAST_EXACT_DEVIATIONS:
            # The same as log_ndtr.
            arguments = -deviations / math.sqrt(2)
            return np.log([math.erfc(argument) / 2 for argument in arguments.tolist()])
        from scipy import special

        if distribution == "gamma":
            return np.log(np.maximum(special.gammainc(self.shape, seconds / self.scale), _LEAST_PROBABILITY))
        return np.asarray(special.log_ndtr(deviations))

    def distribution(self, name: str) -> Any:
        """One of DISTRIBUTIONS, as SciPy's frozen distribution over seconds."""
        from scipy import stats

        if name == "gamma":
            return stats.gamma(self.shape, scale=self.scale)
        return stats.lognorm(self.sigma, scale=math.exp(self.mu))

    def goodness(self, durations: Sequence[float]) -> dict[str, dict[str, float]]:
        """Each distribution's mean log-likelihood and Kolmogorov-Smirnov distance, on durations in seconds."""
        from scipy import stats

        measures = {}
        for name in DISTRIBUTIONS:
            distribution = self.distribution(name)
            measures[name] = {
                "log_likelihood": float(distribution.logpdf(durations).mean()),
                "ks_distance": float(stats.kstest(durations, distribution.cdf).statistic),
            }
        return measures

    def save(self, path: Path, durations: Sequence[float]) -> None:
        """With a record of how well it fits the durations."""
        save_json(path, "prior", {**asdict(self), "utterances": len(durations), "fit": self.goodness(durations)})

    @classmethod
    def load(cls, path: Path) -> DurationPrior:
        stored = load_json(path, "prior")
        values = [stored[field.name] for field in fields(cls)]
        prior = cls(*values)
        if not all(map(_is_number, values)) or min(prior.sigma, prior.shape, prior.scale) <= 0:
            raise located(path, None, "damaged: mu must be a number, and sigma, shape and scale positive numbers")
        return prior
