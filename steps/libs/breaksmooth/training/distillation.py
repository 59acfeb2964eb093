"""Teaches the sentence network what the head on Whisper's encoder hears: its odds, and its hidden states."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from breaksmooth.acoustic.layers import Layer
from breaksmooth.acoustic.sentence_network import SentenceNetwork
from breaksmooth.arrays import Array
from breaksmooth.training.descent import descend, new_layer, through
from breaksmooth.training.lessons import Lesson
from breaksmooth.training.sentence_network import Batch, batch_loss, draw_batch, helper_layers

# Crops of each of the two kinds in a step.
_CROPS = 8
_LEARNING_RATE = 2e-3
_WEIGHT_DECAY = 0.1
# The teacher's part in each target. The rest is the reference's.
_TEACHER_SHARE = 0.8
_STATE_WEIGHT = 1.0


class Taught(NamedTuple):
    """A lesson, with the teacher's chance of a sentence's end at each candidate and its states as (cell, channel)."""

    lesson: Lesson
    chances: Array
    states: Array


class _Weights(NamedTuple):
    layers: list[Layer]
    to_states: Layer


def _loss(weights: _Weights, given: tuple[Batch, Array, Batch]) -> Array:
    taught, teachers_states, plain = given
    taught_loss, states = batch_loss(weights.layers, taught)
    plain_loss, _ = batch_loss(weights.layers, plain)
    state_loss = ((through(weights.to_states, states) - teachers_states) ** 2).mean()
    return taught_loss + plain_loss + _STATE_WEIGHT * state_loss


def halfway(start: SentenceNetwork, taught: SentenceNetwork) -> SentenceNetwork:
    """The taught weights alone gain more on readings, but lose on lectures. Their mean with the start's does not."""
    pairs = zip(start.layers, taught.layers, strict=True)
    return SentenceNetwork([((one[0] + other[0]) / 2, (one[1] + other[1]) / 2) for one, other in pairs])


def distil(start: SentenceNetwork, taught: Taught, plain: Lesson, steps: int) -> SentenceNetwork:
    """The ``plain`` lesson has no teacher, but more hours, which keeps the taught one from being learnt by heart."""
    generator = np.random.default_rng(0)
    channels = len(start.layers[0][1])
    states = taught.states.astype(np.float32)
    states = (states - states.mean(axis=0, dtype=np.float64)) / states.std(axis=0, dtype=np.float64)

    def next_batch() -> tuple[Batch, Array, Batch]:
        batch, places = draw_batch(generator, taught.lesson, channels, _CROPS)
        targets = (1 - _TEACHER_SHARE) * batch.targets + _TEACHER_SHARE * places.at_candidates(taught.chances)
        other, _ = draw_batch(generator, plain, channels, _CROPS)
        return batch._replace(targets=targets), states[places.rows].astype(np.float32), other

    weights = _Weights(
        layers=[*start.layers, *helper_layers(generator, channels)],
        to_states=new_layer(generator, channels, states.shape[1], 0.1),
    )
    weights = descend(weights, _loss, next_batch, steps, _LEARNING_RATE, _WEIGHT_DECAY)
    return halfway(start, SentenceNetwork(weights.layers[: len(start.layers)]))
