"""Rybach's log-linear segment model: the odds of a boundary here, given where the last one was."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.breaks.features import BreakFeatures
from breaksmooth.breaks.word_sequence import ABSENT, PRESENT
from breaksmooth.config.feature_names import ALL_FEATURES, uses_encoder, uses_network, uses_words
from breaksmooth.errors import located
from breaksmooth.formats.stored import load_json, save_json

# Standardised features are bounded, so that unfamiliar audio cannot blow up the second-order terms.
FEATURE_BOUND = 4.0


def standardised(features: Array, mean: Array, deviation: Array) -> Array:
    return np.clip((features - mean) / deviation, -FEATURE_BOUND, FEATURE_BOUND)


class Lengths(NamedTuple):
    """Sinclair's log-normal prior on a segment's seconds, and how much it counts.

    ``adaptation`` is how far its mean moves towards the speaker's own, from 0 to 1.
    """

    mu: float
    sigma: float
    weight: float
    adaptation: float

    def scores(self, seconds: Array, log_rates: Array) -> Array:
        """Against cuts at random with the same mean, which is what the candidates' own odds assume."""
        logs, half_variance = np.log(seconds), self.sigma**2 / 2
        mu = self.mu + self.adaptation * (-log_rates - half_variance - self.mu)
        density = -((logs - mu) ** 2) / (4 * half_variance) - logs - np.log(self.sigma * np.sqrt(2 * np.pi))
        return self.weight * (density + mu + half_variance)


@dataclass(frozen=True)
class SegmentModel:
    """With two classes, only the difference of their weights matters: logit = bias + w.z + z.Q.z."""

    features: tuple[str, ...]
    mean: Array
    deviation: Array
    bias: float
    linear: Array
    quadratic: Array
    lengths: Lengths | None = None

    @property
    def needs_words(self) -> bool:
        return uses_words(self.features)

    @property
    def needs_network(self) -> bool:
        return uses_network(self.features) or self.lengths is not None

    @property
    def needs_encoder(self) -> bool:
        return uses_encoder(self.features)

    def logits(self, cues: BreakFeatures, first: Array, last: Array) -> Array:
        values = standardised(cues.matrix(self.features, first, last), self.mean, self.deviation)
        flat = values.reshape(-1, len(self.features))
        return self.bias + np.einsum("ij,ij->i", flat @ self.quadratic + self.linear, flat).reshape(values.shape[:-1])

    def trusting_marks(self, more: float, less: float) -> SegmentModel:
        """With the logit so much higher at a written full stop, and so much lower where there is none."""
        if "full_stop" not in self.features:
            return self
        at, linear = self.features.index("full_stop"), self.linear.copy()
        absent, present = standardised(np.array([ABSENT, PRESENT]), self.mean[at], self.deviation[at])
        slope = (more + less) / max(present - absent, 1e-6)
        linear[at] += slope
        return replace(self, bias=float(self.bias + more - slope * present), linear=linear)

    def save(self, path: Path) -> None:
        arrays = {name: getattr(self, name).round(6).tolist() for name in ("mean", "deviation", "linear", "quadratic")}
        lengths = {"lengths": self.lengths._asdict()} if self.lengths else {}
        save_json(path, "segment-model", {"features": self.features, "bias": round(self.bias, 6), **arrays, **lengths})

    @classmethod
    def load(cls, path: Path) -> SegmentModel:
        stored = load_json(path, "segment-model")
        try:
            features = tuple(stored["features"])
            mean, deviation, linear = np.array(
                [stored[name] for name in ("mean", "deviation", "linear")], float
            ).reshape(3, len(features))
            quadratic = np.array(stored["quadratic"], float).reshape(len(features), len(features))
            lengths = Lengths(**stored["lengths"]) if "lengths" in stored else None
            if not (
                set(features) <= set(ALL_FEATURES)
                and np.isfinite([mean, deviation, linear, *quadratic]).all()
                and np.isfinite(bias := float(stored["bias"]))
                and deviation.min() > 0
                and (lengths is None or (np.isfinite(lengths).all() and lengths.sigma > 0))
            ):
                raise ValueError
            return cls(features, mean, deviation, bias, linear, quadratic, lengths)
        except (TypeError, ValueError):
            raise located(path, None, "damaged: its features and weights do not make a segment model") from None
