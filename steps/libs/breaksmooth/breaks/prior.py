"""The prior over utterance durations: log-normal, with gamma fitted beside it."""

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
# Standard deviations. Further out, erfc underflows.
_LEAST_EXACT_SCORE = -35


@dataclass(frozen=True)
class DurationPrior:
    """mu and sigma are of the logarithm of seconds; shape and scale are the gamma's."""

    mu: float
    sigma: float
    shape: float
    scale: float

    @classmethod
    def fit(cls, durations: Sequence[float]) -> DurationPrior:
        """By maximum likelihood."""
        from scipy import stats

        logs = np.log(durations)
        if len(logs) < 2 or logs.std() < 1e-4:
            raise BreaksmoothError("a duration prior needs at least two utterances of different lengths")
        shape, _, scale = stats.gamma.fit(durations, floc=0)
        return cls(float(logs.mean()), float(logs.std()), float(shape), float(scale))

    def log_cdf(self, seconds: Array, distribution: str) -> Array:
        scores = (np.log(seconds) - self.mu) / self.sigma
        if distribution == "lognormal" and scores.min() > _LEAST_EXACT_SCORE:
            # The same as log_ndtr, without the third of a second that SciPy takes to load.
            return np.log([math.erfc(score) / 2 for score in (-scores / math.sqrt(2)).tolist()])
        from scipy import special

        if distribution == "gamma":
            return np.log(np.maximum(special.gammainc(self.shape, seconds / self.scale), 1e-300))
        return np.asarray(special.log_ndtr(scores))

    def distribution(self, name: str) -> Any:
        from scipy import stats

        if name == "gamma":
            return stats.gamma(self.shape, scale=self.scale)
        return stats.lognorm(self.sigma, scale=math.exp(self.mu))

    def goodness(self, durations: Sequence[float]) -> dict[str, dict[str, float]]:
        """Each distribution's mean log-likelihood and Kolmogorov-Smirnov distance."""
        from scipy import stats

        return {
            name: {
                "log_likelihood": float(self.distribution(name).logpdf(durations).mean()),
                "ks_distance": float(stats.kstest(durations, self.distribution(name).cdf).statistic),
            }
            for name in DISTRIBUTIONS
        }

    def save(self, path: Path, durations: Sequence[float]) -> None:
        save_json(path, "prior", {**asdict(self), "utterances": len(durations), "fit": self.goodness(durations)})

    @classmethod
    def load(cls, path: Path) -> DurationPrior:
        stored = load_json(path, "prior")
        values = [stored[field.name] for field in fields(cls)]
        if not all(isinstance(value, int | float) and math.isfinite(value) for value in values) or min(values[1:]) <= 0:
            raise located(path, None, "damaged: mu must be a number, and sigma, shape and scale positive numbers")
        return cls(*values)
