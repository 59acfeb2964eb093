"""Rybach's log-linear segment model: the odds of a boundary here, given where the last one was."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.breaks.features import SearchFeatures
from breaksmooth.breaks.word_sequence import ABSENT, PRESENT
from breaksmooth.config.feature_names import ALL_FEATURES, uses_encoder, uses_network, uses_words
from breaksmooth.errors import located
from breaksmooth.formats.stored import StoredFields, load_json, save_json

# Standardised features are bounded, so that unfamiliar audio cannot blow up the second-order terms.
_FEATURE_BOUND_DEVIATIONS = 4.0
_STORED_DECIMALS = 6


def standardised(values: Array, mean: Array, deviation: Array) -> Array:
    """Values of (..., feature) as bounded numbers of standard deviations from each feature's mean."""
    return np.clip((values - mean) / deviation, -_FEATURE_BOUND_DEVIATIONS, _FEATURE_BOUND_DEVIATIONS)


class LengthPrior(NamedTuple):
    """Sinclair's log-normal prior on a segment's duration."""

    # Of the logarithm of seconds.
    mu: float
    sigma: float
    # How much it counts beside the log-odds of boundaries.
    weight: float
    # How far its mean moves towards the speaker's own, from 0 to 1.
    adaptation: float

    def scores(self, seconds: Array, log_rates: Array) -> Array:
        """What each segment adds to a path's score. ``log_rates`` has the log of the sentence ends a second there.

        The density is measured against cuts at random with the same mean, which the candidates' own odds assume.
        """
        log_seconds = np.log(seconds)
        half_variance = self.sigma**2 / 2
        speakers_mu = -log_rates - half_variance
        mu = self.mu + self.adaptation * (speakers_mu - self.mu)
        exponent = -((log_seconds - mu) ** 2) / (4 * half_variance)
        log_density = exponent - log_seconds - np.log(self.sigma * np.sqrt(2 * np.pi))
        # The last two terms are the log of the mean duration.
        return self.weight * (log_density + mu + half_variance)


@dataclass(frozen=True)
class SegmentModel:
    """With two classes, only the difference of their weights matters: logit = bias + w.z + z.Q.z.

    z is the named ``features``, standardised by ``mean`` and ``deviation``. Those two and ``linear``, which is w, have
    an entry for each feature. ``quadratic``, which is Q, is (feature, feature).
    """

    features: tuple[str, ...]
    mean: Array
    deviation: Array
    bias: float
    linear: Array
    quadratic: Array
    lengths: LengthPrior | None = None

    @property
    def needs_words(self) -> bool:
        return uses_words(self.features)

    @property
    def needs_network(self) -> bool:
        """Whether it needs the sentence network. The duration prior adapts by that network's rate of sentences."""
        return uses_network(self.features) or self.lengths is not None

    @property
    def needs_encoder(self) -> bool:
        return uses_encoder(self.features)

    def logits(self, features: SearchFeatures, first: Array, last: Array) -> Array:
        """The log-odds of a boundary at each candidate of ``last``, if the previous one is at that of ``first``.

        Both are indices, as for ``BreakFeatures.matrix``.
        """
        values = standardised(features.matrix(self.features, first, last), self.mean, self.deviation)
        rows = values.reshape(-1, len(self.features))
        sums = np.einsum("ij,ij->i", rows @ self.quadratic + self.linear, rows)
        return self.bias + sums.reshape(values.shape[:-1])

    def trusting_marks(self, bonus: float, penalty: float) -> SegmentModel:
        """With the logit higher by ``bonus`` at a written full stop, and lower by ``penalty`` where there is none."""
        if "full_stop" not in self.features:
            return self
        index = self.features.index("full_stop")
        absent, present = standardised(np.array([ABSENT, PRESENT]), self.mean[index], self.deviation[index])
        slope = (bonus + penalty) / max(present - absent, 1e-6)
        linear = self.linear.copy()
        linear[index] += slope
        return replace(self, bias=float(self.bias + bonus - slope * present), linear=linear)

    def save(self, path: Path) -> None:
        entries: dict[str, object] = {"features": self.features, "bias": round(self.bias, _STORED_DECIMALS)}
        for name in ("mean", "deviation", "linear", "quadratic"):
            entries[name] = getattr(self, name).round(_STORED_DECIMALS).tolist()
        if self.lengths:
            entries["lengths"] = self.lengths._asdict()
        save_json(path, "segment-model", entries)

    @classmethod
    def load(cls, path: Path) -> SegmentModel:
        stored = load_json(path, "segment-model")
        try:
            return cls._from_stored(stored)
        except (TypeError, ValueError):
            raise located(path, None, "damaged: its features and weights do not make a segment model") from None

    @classmethod
    def _from_stored(cls, stored: StoredFields) -> SegmentModel:
        """Raises TypeError or ValueError if the fields do not make a model."""
        features = tuple(stored["features"])
        count = len(features)
        vectors = np.array([stored["mean"], stored["deviation"], stored["linear"]], float).reshape(3, count)
        mean, deviation, linear = vectors
        quadratic = np.array(stored["quadratic"], float).reshape(count, count)
        lengths = LengthPrior(**stored["lengths"]) if "lengths" in stored else None
        if not set(features) <= set(ALL_FEATURES):
            raise ValueError("an unknown feature")
        if not (np.isfinite(vectors).all() and np.isfinite(quadratic).all()):
            raise ValueError("a weight is not a number")
        bias = float(stored["bias"])
        if not np.isfinite(bias) or deviation.min() <= 0:
            raise ValueError("a bad bias or deviation")
        if lengths is not None and not (np.isfinite(lengths).all() and lengths.sigma > 0):
            raise ValueError("a bad duration prior")
        return cls(features, mean, deviation, bias, linear, quadratic, lengths)
