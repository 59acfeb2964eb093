"""Trains the segment model on reference segments, by Newton's method on the convex maximum-entropy criterion."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.breaks.features import BreakFeatures
from breaksmooth.breaks.segment_model import Lengths, SegmentModel, standardised
from breaksmooth.config.feature_names import uses_network
from breaksmooth.config.schema import SegmentModelSettings
from breaksmooth.errors import BreaksmoothError
from breaksmooth.scoring.segmentation import CUT_TOLERANCE
from breaksmooth.timeline import Segment

_LEAST_BOUNDARIES = 10
_ROWS_AT_ONCE = 8192
# Gaussian priors on the weights, as multiples of the setting; products of features need far more restraint.
_SECOND_ORDER_PENALTY = 40
# The network knows something of length already, so the duration prior counts for less than 1.
_LENGTH_WEIGHT, _LENGTH_ADAPTATION = 0.3, 0.5


@dataclass(frozen=True)
class Examples:
    features: Array
    is_boundary: Array
    weight: float = 1.0
    durations: tuple[float, ...] = ()


def reference_path(candidates: Candidates, reference: Sequence[Segment]) -> list[int]:
    """The first and last candidate, and the longest one at each gap between reference segments."""
    middles, path = 5 * (candidates.starts + candidates.ends), {0, len(candidates) - 1}
    for before, after in pairwise(reference):
        low, high = 1000 * before.end - CUT_TOLERANCE, 1000 * after.start + CUT_TOLERANCE
        if len(near := np.arange(np.searchsorted(middles, low), np.searchsorted(middles, high, "right"))):
            path.add(int(near[(candidates.ends - candidates.starts)[near].argmax()]))
    return sorted(path)


def examples_of(
    cues: BreakFeatures, reference: Sequence[Segment], features: tuple[str, ...], weight: float = 1.0
) -> Examples:
    """Each inner candidate, as the end of a segment that starts at the reference boundary before it."""
    path, last = np.array(reference_path(cues.candidates, reference)), np.arange(1, len(cues.candidates) - 1)
    if not len(last):
        return Examples(np.zeros((0, len(features))), np.zeros(0, bool))
    values = cues.matrix(features, path[np.searchsorted(path, last) - 1], last)
    return Examples(values, np.isin(last, path), weight, tuple(each.duration for each in reference))


def _terms(values: Array, order: int) -> Array:
    rows, columns = np.triu_indices(values.shape[1] if order == 2 else 0)
    return np.column_stack([np.ones(len(values)), values, values[:, rows] * values[:, columns]])


def _optimum(values: Array, targets: Array, weights: Array, order: int, penalties: Array) -> Array:
    parts = [slice(start, start + _ROWS_AT_ONCE) for start in range(0, len(values), _ROWS_AT_ONCE)]

    def loss(solution: Array) -> float:
        logits = np.concatenate([_terms(values[part], order) @ solution for part in parts])
        return float(weights @ (np.logaddexp(0, logits) - targets * logits) + penalties @ solution**2 / 2)

    solution = np.zeros(len(penalties))
    for _ in range(100):
        slope, curvature = penalties * solution, np.diag(penalties)
        for part in parts:
            terms = _terms(values[part], order)
            chance = 0.5 + 0.5 * np.tanh(terms @ solution / 2)
            slope += terms.T @ (weights[part] * (chance - targets[part]))
            scaled = terms * np.sqrt(weights[part] * chance * (1 - chance))[:, None]
            curvature += scaled.T @ scaled
        step, before = np.linalg.solve(curvature, slope), loss(solution)
        if step @ slope < 1e-8:
            break
        while loss(solution - step) > before:
            step /= 2
        solution = solution - step
    return solution


def train_segment_model(examples: Sequence[Examples], settings: SegmentModelSettings) -> SegmentModel:
    if not examples:
        raise BreaksmoothError("no recording has reference segments to train a segment model on")
    features, targets = (
        np.concatenate([getattr(each, part) for each in examples]) for part in ("features", "is_boundary")
    )
    if min(targets.sum(), (~targets).sum()) < _LEAST_BOUNDARIES:
        raise BreaksmoothError(
            f"the references give {targets.sum()} pauses that are boundaries and {(~targets).sum()} that are not; "
            f"a segment model needs at least {_LEAST_BOUNDARIES} of each"
        )
    weights = np.concatenate([np.full(len(each.is_boundary), each.weight) for each in examples])
    mean, deviation, count = features.mean(axis=0), np.maximum(features.std(axis=0), 0.01), features.shape[1]
    pairs = np.triu_indices(count if settings.order == 2 else 0)
    penalties = settings.penalty * np.array([1e-3] + [1] * count + [_SECOND_ORDER_PENALTY] * len(pairs[0]))
    solution = _optimum(standardised(features, mean, deviation), targets, weights, settings.order, penalties)
    quadratic = np.zeros((count, count))
    quadratic[pairs] = solution[1 + count :]
    logs = np.log([max(duration, 0.1) for each in examples for duration in each.durations])
    lengths = (
        Lengths(round(logs.mean(), 4), round(max(logs.std(), 0.3), 4), _LENGTH_WEIGHT, _LENGTH_ADAPTATION)
        if uses_network(settings.features) and len(logs)
        else None
    )
    linear = solution[1 : 1 + count]
    return SegmentModel(settings.features, mean, deviation, float(solution[0]), linear, quadratic, lengths)
