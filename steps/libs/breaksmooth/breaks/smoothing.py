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

# The paper preset's. A learned preset has that of its Aim.
_DEFAULT_PADDING_SECONDS = 0.1
# A default padding is at most the longest segment divided by this, so that a short cap leaves room for speech.
_LEAST_PADDINGS_A_SEGMENT = 10


@dataclass(frozen=True)
class Limits:
    """What every segment must keep to."""

    # Padding included.
    longest_frames: int
    # On each side.
    padding_frames: int
    # Without the padding.
    shortest_frames: int = 0
    most_words: int | None = None

    @classmethod
    def of(cls, settings: SmoothingSettings, default_padding: float = _DEFAULT_PADDING_SECONDS) -> Limits:
        """From the settings. ``default_padding`` is in seconds, and applies if they give none."""
        padding_seconds = settings.padding
        if padding_seconds is None:
            padding_seconds = min(default_padding, settings.delta / _LEAST_PADDINGS_A_SEGMENT)
        return cls(
            longest_frames=whole_frames(settings.delta),
            padding_frames=to_frames(padding_seconds),
            shortest_frames=to_frames(settings.min_duration),
            most_words=settings.max_words,
        )

    @property
    def speech_frames(self) -> int:
        """The most frames that a segment may have before it is padded."""
        return self.longest_frames - 2 * self.padding_frames


def _prior_scorer(candidates: Candidates, prior: DurationPrior, alpha: float, settings: SmoothingSettings) -> Scorer:
    """A segment scores its closing break, plus alpha times log P(duration <= its own)."""
    break_scores = candidates.scores()
    if settings.break_score != "log_odds":
        # Equation 3 as printed uses log P, under which a break never pays; see docs/method.md.
        break_scores = -np.logaddexp(0, -break_scores)

    # A table with an entry for every length in frames.
    longest_frames = min(whole_frames(settings.delta), len(candidates.ratios))
    seconds = np.maximum(np.arange(longest_frames + 1), 1) / FRAME_RATE
    length_scores = alpha * prior.log_cdf(seconds, settings.distribution)
    length_scores[: to_frames(settings.min_duration)] -= FORBIDDING * (1 + alpha)

    def score(first: Array, last: Array) -> Array:
        speech_frames = candidates.starts[last] - candidates.ends[first]
        return np.asarray(length_scores[speech_frames] + break_scores[last])

    return score


def smooth(candidates: Candidates, prior: DurationPrior, alpha: float, settings: SmoothingSettings) -> list[Span]:
    """The best segments, padded and in frames. ``alpha`` is the prior's weight: more gives longer segments."""
    limits = Limits.of(settings)
    candidates = candidates.no_further_apart_than(limits.speech_frames)
    furthest = furthest_within(candidates.ends, candidates.starts, limits.speech_frames)
    path = best_path(furthest, _prior_scorer(candidates, prior, alpha, settings))
    return candidates.padded_spans(path, limits.padding_frames)
