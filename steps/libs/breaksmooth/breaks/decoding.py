"""The best path under a segment model: for sentences, or for a recogniser's long segments."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.breaks.blend import Blend
from breaksmooth.breaks.features import BreakFeatures
from breaksmooth.breaks.search import FORBIDDING, best_path, furthest_within
from breaksmooth.breaks.segment_model import SegmentModel
from breaksmooth.breaks.smoothing import Limits
from breaksmooth.config.feature_names import ALL_FEATURES, SEGMENT_FEATURES
from breaksmooth.timeline import FRAME_RATE, MIN_SEGMENT_FRAMES

# The alpha at which a learned model is used as it was trained.
NEUTRAL_ALPHA = 30.0
_ALPHA_SLOPE = 1.5
# Seconds of music or noise in a gap that force a break there.
_SOUND_SECONDS = 0.9
_CERTAIN = 20.0
# The least log-odds of a boundary where another speaker is heard.
_ODDS_AT_A_TURN = 2.0
_USUAL_CAP, _OVERRUN_COST = 3000, 15.0


@dataclass(frozen=True)
class Aim:
    """``shift`` is added to every logit. A gap of ``longest_gap`` frames is always a break.

    With a ``cut_cost``, passing over a likely boundary is free and each cut costs that much more, so the path
    has few cuts, at the surest places. Without one, it is the maximum a posteriori path.
    Speech beyond ``target`` frames costs too. The target grows with alpha, and with a cap of more than 30 s.
    """

    shift: float
    longest_gap: int
    padding: float
    cut_cost: float | None = None
    target: int = 0


# F1 is best when boundaries are accepted somewhat below even odds.
SENTENCES = Aim(shift=0.2, longest_gap=200, padding=0.25)
RECOGNITION = Aim(shift=-1.0, longest_gap=300, padding=0.4, cut_cost=3.0, target=2000)


def _certain_breaks(cues: BreakFeatures, aim: Aim) -> Array:
    found = cues.candidates
    certain = (found.ends - found.starts >= aim.longest_gap) | (cues.sound_in_pause >= _SOUND_SECONDS)
    certain |= cues.speaker_changes
    certain[-1] = True
    return certain


def _furthest(cues: BreakFeatures, certain: Array, limits: Limits) -> Array:
    found, stops = cues.candidates, np.flatnonzero(certain)
    next_stop = stops[np.minimum(np.searchsorted(stops, np.arange(len(found)), "right"), len(stops) - 1)]
    furthest = np.minimum(furthest_within(found.ends, found.starts, limits.speech), next_stop)
    if limits.most_words:
        furthest = np.minimum(furthest, furthest_within(cues.words_before, cues.words_before, limits.most_words))
    return furthest


def decode(cues: BreakFeatures, model: SegmentModel | Blend, aim: Aim, limits: Limits, alpha: float) -> list[int]:
    """The chosen candidates."""
    found, certain = cues.candidates, _certain_breaks(cues, aim)
    if len(found) < 3:
        return list(range(len(found)))
    reluctance = _ALPHA_SLOPE * math.log((alpha + 1) / (NEUTRAL_ALPHA + 1))
    everyone, lengths = np.arange(len(found)), model.lengths
    local = set(model.features) <= set(ALL_FEATURES) - set(SEGMENT_FEATURES)
    fixed = model.logits(cues, everyone, everyone) if local else None
    target = aim.target * max(1.0, limits.longest / _USUAL_CAP, (alpha + 1) / (NEUTRAL_ALPHA + 1))
    log_rates = cues.sentence_rate if lengths else None

    def score(first: Array, last: Array) -> Array:
        logits = (model.logits(cues, first, last) if fixed is None else fixed[last]) + aim.shift
        frames = found.starts[last] - found.ends[first]
        if aim.cut_cost is None:
            logits -= reluctance
            # log p(boundary) here, plus log p(no boundary) at every candidate on the way.
            passed = -np.logaddexp(0, logits)
            scores = np.cumsum(passed, axis=1) + np.where(certain[last], -passed, logits)
            if lengths and log_rates is not None:
                scores += lengths.scores(np.maximum(frames, 1) / FRAME_RATE, log_rates[last])
        else:
            scores = np.where(certain[last], 0, -np.logaddexp(0, -logits) - aim.cut_cost - reluctance / _ALPHA_SLOPE)
            scores = scores - _OVERRUN_COST * np.maximum(frames / target - 1, 0)
        too_short = frames < max(limits.shortest, MIN_SEGMENT_FRAMES)
        return scores - FORBIDDING * too_short

    return best_path(_furthest(cues, certain, limits), score)


def boundary_logits(cues: BreakFeatures, model: SegmentModel | Blend, path: Sequence[int]) -> Array:
    """The model's log-odds at every candidate, given the chosen break before it. The outermost are certain."""
    everyone = np.arange(len(cues.candidates))
    if len(everyone) < 3:
        return np.full(len(everyone), _CERTAIN)
    logits = model.logits(cues, np.array(path)[np.maximum(np.searchsorted(path, everyone) - 1, 0)], everyone)
    logits[cues.speaker_changes] = np.maximum(logits[cues.speaker_changes], _ODDS_AT_A_TURN)
    logits[[0, -1]] = _CERTAIN
    return logits


def chance_of(logit: float) -> float:
    return round(0.5 + 0.5 * math.tanh(logit / 2), 3)
