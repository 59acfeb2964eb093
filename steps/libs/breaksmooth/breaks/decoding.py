"""The best path under a segment model: for sentences, or for a recogniser's long segments."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.breaks.blend import Blend
from breaksmooth.breaks.features import SearchFeatures
from breaksmooth.breaks.search import FORBIDDING, Scorer, best_path, furthest_within
from breaksmooth.breaks.segment_model import SegmentModel
from breaksmooth.breaks.smoothing import Limits
from breaksmooth.config.feature_names import ALL_FEATURES, SEGMENT_FEATURES
from breaksmooth.timeline import FRAME_RATE, MIN_SEGMENT_FRAMES

# The alpha at which a learned model is used as it was trained.
NEUTRAL_ALPHA = 30.0
# How far every logit falls for each unit of log(alpha + 1).
_ALPHA_SLOPE = 1.5
# This much music or noise in a gap forces a break there.
_SOUND_SECONDS = 0.9
# The logit that is stated for the breaks before and after all speech.
_CERTAIN_LOGIT = 20.0
# The least that is stated where the speaker changes.
_LEAST_LOGIT_AT_A_TURN = 2.0
# An aim's target suits this cap on a segment's length, and grows with a longer one.
_USUAL_CAP_FRAMES = 3000
# What a segment of twice the target's length costs.
_OVERRUN_COST = 15.0

# Those that do not depend on where the segment began.
_BOUNDARY_FEATURES = frozenset(ALL_FEATURES) - frozenset(SEGMENT_FEATURES)


@dataclass(frozen=True)
class Aim:
    """What the segments are for.

    Without a ``cut_cost``, the search finds the maximum a posteriori path. With one, passing over a likely boundary is
    free and each cut costs that much more, so the path has few cuts, at the surest places.
    """

    # Added to every logit.
    shift: float
    # A gap of this length is always a break.
    longest_gap_frames: int
    # Unless the settings give another.
    padding_seconds: float
    cut_cost: float | None = None
    # With a cut_cost, speech beyond this costs too. It grows with alpha, and with a cap of more than 30 s.
    target_frames: int = 0


# F1 is best when boundaries are accepted somewhat below even odds.
SENTENCES = Aim(shift=0.2, longest_gap_frames=200, padding_seconds=0.25)
RECOGNITION = Aim(shift=-1.0, longest_gap_frames=300, padding_seconds=0.4, cut_cost=3.0, target_frames=2000)


def _certain_breaks(features: SearchFeatures, aim: Aim) -> Array:
    """For each candidate, whether every path must cut there."""
    is_certain = features.candidates.pause_frames >= aim.longest_gap_frames
    is_certain |= features.sound_in_pause >= _SOUND_SECONDS
    is_certain |= features.speaker_changes
    is_certain[-1] = True
    return is_certain


def _furthest(features: SearchFeatures, is_certain: Array, limits: Limits) -> Array:
    """For each candidate, the last that may close a segment which it opens."""
    candidates = features.candidates
    certain_indices = np.flatnonzero(is_certain)
    following = np.searchsorted(certain_indices, np.arange(len(candidates)), "right")
    next_certain = certain_indices[np.minimum(following, len(certain_indices) - 1)]
    furthest = np.minimum(furthest_within(candidates.ends, candidates.starts, limits.speech_frames), next_certain)
    if limits.most_words:
        within_word_limit = furthest_within(features.words_before, features.words_before, limits.most_words)
        furthest = np.minimum(furthest, within_word_limit)
    return furthest


def _logit_scorer(features: SearchFeatures, model: SegmentModel | Blend) -> Scorer:
    """The model's logits. If they do not depend on where a segment began, each is computed only once."""
    if not _BOUNDARY_FEATURES.issuperset(model.features):
        return lambda first, last: model.logits(features, first, last)
    indices = np.arange(len(features.candidates))
    logits = model.logits(features, indices, indices)
    return lambda _, last: logits[last]


def _log_posteriors(logits: Array, is_certain: Array) -> Array:
    """For a Scorer's grid: log p(boundary) at each segment's end, plus log p(none) at every candidate on the way."""
    log_no_boundary = -np.logaddexp(0, logits)
    # The running sum includes the closing candidate. Adding its logit makes that term log p(boundary).
    # A certain break costs nothing, so there the term is taken out again.
    return np.cumsum(log_no_boundary, axis=1) + np.where(is_certain, -log_no_boundary, logits)


def decode(features: SearchFeatures, model: SegmentModel | Blend, aim: Aim, limits: Limits, alpha: float) -> list[int]:
    """The indices of the candidates to cut at, in order, with the first and the last.

    An ``alpha`` above NEUTRAL_ALPHA gives longer segments.
    """
    candidates = features.candidates
    if len(candidates) < 3:
        return list(range(len(candidates)))
    is_certain = _certain_breaks(features, aim)
    model_logits = _logit_scorer(features, model)
    duration_prior = model.lengths
    alpha_ratio = (alpha + 1) / (NEUTRAL_ALPHA + 1)
    reluctance = _ALPHA_SLOPE * math.log(alpha_ratio)
    target_frames = aim.target_frames * max(1.0, limits.longest_frames / _USUAL_CAP_FRAMES, alpha_ratio)
    shortest_frames = max(limits.shortest_frames, MIN_SEGMENT_FRAMES)

    def score(first: Array, last: Array) -> Array:
        logits = model_logits(first, last) + aim.shift
        speech_frames = candidates.starts[last] - candidates.ends[first]
        if aim.cut_cost is None:
            scores = _log_posteriors(logits - reluctance, is_certain[last])
            if duration_prior:
                seconds = np.maximum(speech_frames, 1) / FRAME_RATE
                scores += duration_prior.scores(seconds, features.sentence_rate[last])
        else:
            cut_scores = -np.logaddexp(0, -logits) - aim.cut_cost - reluctance / _ALPHA_SLOPE
            overrun = np.maximum(speech_frames / target_frames - 1, 0)
            scores = np.where(is_certain[last], 0, cut_scores) - _OVERRUN_COST * overrun
        return scores - np.where(speech_frames < shortest_frames, FORBIDDING, 0.0)

    return best_path(_furthest(features, is_certain, limits), score)


def boundary_logits(features: SearchFeatures, model: SegmentModel | Blend, path: Sequence[int]) -> Array:
    """The model's logit at every candidate, given the break of ``path`` before it. The outermost are certain."""
    indices = np.arange(len(features.candidates))
    if len(indices) < 3:
        return np.full(len(indices), _CERTAIN_LOGIT)
    previous_cuts = np.array(path)[np.maximum(np.searchsorted(path, indices) - 1, 0)]
    logits = model.logits(features, previous_cuts, indices)
    is_turn = features.speaker_changes
    logits[is_turn] = np.maximum(logits[is_turn], _LEAST_LOGIT_AT_A_TURN)
    logits[[0, -1]] = _CERTAIN_LOGIT
    return logits


def probability_of(logit: float) -> float:
    """The posterior, to the three decimals that are published."""
    return round(0.5 + 0.5 * math.tanh(logit / 2), 3)
