"""Trains the segment model on reference segments, by Newton's method on the convex maximum-entropy criterion."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.breaks.features import BreakFeatures
from breaksmooth.breaks.segment_model import LengthPrior, SegmentModel, standardised
from breaksmooth.config.feature_names import uses_network
from breaksmooth.config.schema import SegmentModelSettings
from breaksmooth.errors import BreaksmoothError
from breaksmooth.scoring.segmentation import CUT_TOLERANCE_MILLISECONDS
from breaksmooth.timeline import FRAME_RATE, Segment

# Of the candidates that are boundaries, and of those that are not.
_MIN_EXAMPLES_A_CLASS = 10
# The terms of a second-order model are many, so they are made for only so many examples at a time.
_EXAMPLES_AT_ONCE = 8192
_MAX_NEWTON_ITERATIONS = 100
# Newton's method stops when the squared Newton decrement is below this.
_CONVERGED_DECREMENT = 1e-8
# Gaussian priors on the weights, as multiples of the setting; products of features need far more restraint.
_BIAS_PENALTY = 1e-3
_FIRST_ORDER_PENALTY = 1
_SECOND_ORDER_PENALTY = 40
# Keeps a constant feature from being divided by zero.
_MIN_DEVIATION = 0.01
# The network knows something of length already, so the duration prior counts for less than 1.
_LENGTH_WEIGHT = 0.3
# How far the prior's mean moves towards the speaker's own.
_LENGTH_ADAPTATION = 0.5
# Floors on a reference segment's duration, and on the spread of the durations' logarithms.
_MIN_DURATION_SECONDS = 0.1
_MIN_LENGTH_SIGMA = 0.3
_FRAME_MILLISECONDS = 1000 // FRAME_RATE


@dataclass(frozen=True)
class Examples:
    """One recording's features as (candidate, feature), and whether each candidate is a reference boundary.

    ``weight`` is what each of them counts for, and ``durations`` are the reference segments' seconds.
    """

    features: Array
    is_boundary: Array
    weight: float = 1.0
    durations: tuple[float, ...] = ()


def _reference_path(candidates: Candidates, reference: Sequence[Segment]) -> list[int]:
    """The indices of the first and last candidate, and of the longest one at each gap between reference segments."""
    middle_milliseconds = _FRAME_MILLISECONDS * (candidates.starts + candidates.ends) // 2
    length_frames = candidates.ends - candidates.starts
    path = {0, len(candidates) - 1}
    for before, after in pairwise(reference):
        first = np.searchsorted(middle_milliseconds, 1000 * before.end - CUT_TOLERANCE_MILLISECONDS)
        stop = np.searchsorted(middle_milliseconds, 1000 * after.start + CUT_TOLERANCE_MILLISECONDS, "right")
        if first < stop:
            path.add(int(first + length_frames[first:stop].argmax()))
    return sorted(path)


def examples_of(
    break_features: BreakFeatures, reference: Sequence[Segment], features: tuple[str, ...], weight: float = 1.0
) -> Examples:
    """Each inner candidate, as the end of a segment that starts at the reference boundary before it.

    ``features`` names the columns.
    """
    candidates = break_features.candidates
    inner = np.arange(1, len(candidates) - 1)
    if not len(inner):
        return Examples(np.zeros((0, len(features))), np.zeros(0, bool))
    path = np.array(_reference_path(candidates, reference))
    previous_boundaries = path[np.searchsorted(path, inner) - 1]
    return Examples(
        features=break_features.matrix(features, previous_boundaries, inner),
        is_boundary=np.isin(inner, path),
        weight=weight,
        durations=tuple(segment.duration for segment in reference),
    )


def _feature_pairs(feature_count: int, order: int) -> tuple[Array, Array]:
    """The indices of the two features in each product. A first-order model has none."""
    left, right = np.triu_indices(feature_count if order == 2 else 0)
    return left, right


@dataclass(frozen=True)
class _Criterion:
    """Penalised cross-entropy, as a function of the parameters: bias, linear weights and products' weights.

    ``values`` is (example, feature), standardised. ``penalties`` has one entry for each parameter.
    """

    values: Array
    targets: Array
    weights: Array
    order: int
    penalties: Array

    def _term_batches(self) -> Iterator[tuple[slice, Array]]:
        """Some examples at a time, with what multiplies the parameters as (example, parameter)."""
        left, right = _feature_pairs(self.values.shape[1], self.order)
        for start in range(0, len(self.values), _EXAMPLES_AT_ONCE):
            batch = slice(start, start + _EXAMPLES_AT_ONCE)
            values = self.values[batch]
            yield batch, np.column_stack([np.ones(len(values)), values, values[:, left] * values[:, right]])

    def loss(self, parameters: Array) -> float:
        logits = np.concatenate([terms @ parameters for _, terms in self._term_batches()])
        cross_entropies = np.logaddexp(0, logits) - self.targets * logits
        return float(self.weights @ cross_entropies + self.penalties @ parameters**2 / 2)

    def gradient_and_hessian(self, parameters: Array) -> tuple[Array, Array]:
        gradient = self.penalties * parameters
        hessian = np.diag(self.penalties)
        for batch, terms in self._term_batches():
            # The logistic function, in a form that cannot overflow.
            posteriors = 0.5 + 0.5 * np.tanh(terms @ parameters / 2)
            gradient += terms.T @ (self.weights[batch] * (posteriors - self.targets[batch]))
            scaled = terms * np.sqrt(self.weights[batch] * posteriors * (1 - posteriors))[:, None]
            hessian += scaled.T @ scaled
        return gradient, hessian


def _minimum_of(criterion: _Criterion) -> Array:
    """By Newton's method, with each update halved until the loss does not rise."""
    parameters = np.zeros(len(criterion.penalties))
    for _ in range(_MAX_NEWTON_ITERATIONS):
        gradient, hessian = criterion.gradient_and_hessian(parameters)
        update = np.linalg.solve(hessian, gradient)
        if update @ gradient < _CONVERGED_DECREMENT:
            break
        current_loss = criterion.loss(parameters)
        while criterion.loss(parameters - update) > current_loss:
            update /= 2
        parameters = parameters - update
    return parameters


def _check_both_classes(is_boundary: Array) -> None:
    boundary_count = is_boundary.sum()
    other_count = (~is_boundary).sum()
    if min(boundary_count, other_count) < _MIN_EXAMPLES_A_CLASS:
        raise BreaksmoothError(
            f"the references give {boundary_count} pauses that are boundaries and {other_count} that are not; "
            f"a segment model needs at least {_MIN_EXAMPLES_A_CLASS} of each"
        )


def _duration_prior(examples: Sequence[Examples]) -> LengthPrior | None:
    durations = [duration for recording in examples for duration in recording.durations]
    if not durations:
        return None
    log_durations = np.log(np.maximum(durations, _MIN_DURATION_SECONDS))
    mu = round(log_durations.mean(), 4)
    sigma = round(max(log_durations.std(), _MIN_LENGTH_SIGMA), 4)
    return LengthPrior(mu, sigma, _LENGTH_WEIGHT, _LENGTH_ADAPTATION)


def train_segment_model(examples: Sequence[Examples], settings: SegmentModelSettings) -> SegmentModel:
    """From each recording's examples, whose columns must be the settings' features."""
    if not examples:
        raise BreaksmoothError("no recording has reference segments to train a segment model on")
    features = np.concatenate([recording.features for recording in examples])
    targets = np.concatenate([recording.is_boundary for recording in examples])
    _check_both_classes(targets)
    weights = np.concatenate([np.full(len(recording.is_boundary), recording.weight) for recording in examples])
    mean = features.mean(axis=0)
    deviation = np.maximum(features.std(axis=0), _MIN_DEVIATION)

    feature_count = features.shape[1]
    left, right = _feature_pairs(feature_count, settings.order)
    multiples = [_BIAS_PENALTY] + [_FIRST_ORDER_PENALTY] * feature_count + [_SECOND_ORDER_PENALTY] * len(left)
    penalties = settings.penalty * np.array(multiples)
    values = standardised(features, mean, deviation)
    parameters = _minimum_of(_Criterion(values, targets, weights, settings.order, penalties))

    bias = float(parameters[0])
    linear = parameters[1 : 1 + feature_count]
    quadratic = np.zeros((feature_count, feature_count))
    quadratic[left, right] = parameters[1 + feature_count :]
    lengths = _duration_prior(examples) if uses_network(settings.features) else None
    return SegmentModel(settings.features, mean, deviation, bias, linear, quadratic, lengths)
