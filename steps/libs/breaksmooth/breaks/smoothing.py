"""Break smoothing (Sinclair et al. 2014): acoustic evidence for each break against a prior on durations."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.breaks.prior import DurationPrior
from breaksmooth.breaks.search import FORBIDDING, Scorer, best_path, furthest_within
from breaksmooth.config.schema import SmoothingSettings
from breaksmooth.timeline import FRAME_RATE, Span, to_frames, whole_frames

DEFAULT_PADDING = 0.1


@dataclass(frozen=True)
class Limits:
    """In frames: the longest segment, padding included, the padding on each side, and the least speech."""

    longest: int
    padding: int
    shortest: int = 0
    most_words: int | None = None

    @classmethod
    def of(cls, settings: SmoothingSettings, default_padding: float = DEFAULT_PADDING) -> Limits:
        padding = min(default_padding, settings.delta / 10) if settings.padding is None else settings.padding
        return cls(
            whole_frames(settings.delta), to_frames(padding), to_frames(settings.min_duration), settings.max_words
        )

    @property
    def speech(self) -> int:
        return self.longest - 2 * self.padding


def prior_scorer(candidates: Candidates, prior: DurationPrior, alpha: float, settings: SmoothingSettings) -> Scorer:
    log_odds = candidates.scores()
    # Equation 3 as printed uses log P, under which a break never pays; see docs/method.md.
    acoustic = log_odds if settings.break_score == "log_odds" else -np.logaddexp(0, -log_odds)
    longest = min(whole_frames(settings.delta), len(candidates.ratios))
    by_length = alpha * prior.log_cdf(np.maximum(np.arange(longest + 1), 1) / FRAME_RATE, settings.distribution)
    by_length[: to_frames(settings.min_duration)] -= FORBIDDING * (1 + alpha)

    def score(first: Array, last: Array) -> Array:
        return np.asarray(by_length[candidates.starts[last] - candidates.ends[first]] + acoustic[last])

    return score


def smooth(candidates: Candidates, prior: DurationPrior, alpha: float, settings: SmoothingSettings) -> list[Span]:
    limits = Limits.of(settings)
    candidates = candidates.no_further_apart_than(limits.speech)
    furthest = furthest_within(candidates.ends, candidates.starts, limits.speech)
    path = best_path(furthest, prior_scorer(candidates, prior, alpha, settings))
    return candidates.padded_spans(path, limits.padding)
