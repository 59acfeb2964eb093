"""Trains the sentence network. A few thousand sentences are soon learnt by heart, so it is held back in many ways."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from breaksmooth.acoustic.layers import Layer
from breaksmooth.acoustic.sentence_inputs import HALF_INPUTS
from breaksmooth.acoustic.sentence_network import DILATIONS, SentenceNetwork, layer_shapes
from breaksmooth.arrays import Array
from breaksmooth.training.descent import descend, jax, jnp, new_layer, optax, tapped, through
from breaksmooth.training.lessons import COMMON_WORDS, UNSURE, Crops, Lesson
from breaksmooth.training.live_speech import COMMA

_BATCH, _CROP, _CANDIDATES = 16, 224, 80
# The targets for no mark, a comma, a semicolon and a full stop.
_TARGETS = np.array([0, 0, 0.3, 1], np.float32)


_CHANNELS, _DECAY = 48, 0.1
# The chances of dropping a channel and of hiding an input, and the noise on the inputs.
_DROPOUT, _MASKING, _NOISE = 0.1, 0.1, 0.15
# What the helping targets count for.
_WORD_WEIGHT, _PROGRESS_WEIGHT, _COMMA_WEIGHT = 0.3, 0.1, 0.3


def forward(layers: Sequence[Layer], inputs: Array, sides: Array, lengths: Array, kept: Array) -> tuple[Array, Array]:
    """For a batch: the trunk's states, and the hidden layer at each candidate. ``kept`` is the dropout."""
    states = jax.nn.relu(through(layers[0], tapped(inputs, 1)))
    for index, dilation in enumerate(DILATIONS):
        states += jax.nn.relu(through(layers[index + 1], tapped(states, dilation))) * kept[index]
    read = [jnp.take_along_axis(states, sides[..., side, None], axis=1) for side in (0, 1)]
    return states, jax.nn.relu(through(layers[len(DILATIONS) + 1], jnp.concatenate([*read, lengths], axis=-1)))


def helper_layers(generator: np.random.Generator, channels: int) -> list[Layer]:
    """For the helping targets of ``lesson_loss``. They go after a network's own layers, and are not kept."""
    return [new_layer(generator, channels, outputs, 0.1) for outputs in (1, COMMON_WORDS + 2, 2)]


def lesson_loss(layers: Sequence[Layer], states: Array, hidden: Array, batch: Lesson, targets: Array) -> Array:
    """Besides sentence ends, a network is asked for commas, common words and its place in the sentence."""
    last, of_comma, of_word, of_progress = layers[-4:]
    ends = optax.sigmoid_binary_cross_entropy(through(last, hidden)[..., 0], targets)
    commas = optax.sigmoid_binary_cross_entropy(through(of_comma, hidden)[..., 0], batch.marks >= COMMA)
    words = optax.softmax_cross_entropy_with_integer_labels(through(of_word, states), batch.words.clip(0))
    progress = (through(of_progress, states) - batch.progress) ** 2
    at_candidates = ((batch.marks != UNSURE) * (ends + _COMMA_WEIGHT * commas)).mean()
    of_words = ((batch.words != UNSURE) * words).mean()
    return 3 * at_candidates + _WORD_WEIGHT * of_words + _PROGRESS_WEIGHT * progress.mean()


class Batch(NamedTuple):
    """``targets`` is each candidate's chance of being a sentence's end, and ``kept`` the dropout."""

    crops: Lesson
    targets: Array
    kept: Array


def _batch_loss(layers: Sequence[Layer], batch: Batch) -> Array:
    crops = batch.crops
    states, hidden = forward(layers, crops.inputs, crops.sides, crops.lengths, batch.kept)
    return lesson_loss(layers, states, hidden, crops, batch.targets)


def _draw_batch(generator: np.random.Generator, lesson: Lesson, channels: int) -> Batch:
    crops = Crops.drawn(generator, lesson, _BATCH, _CROP, _CANDIDATES).of(lesson)
    # The inputs are scaled, hidden and blurred alike in both halves of a cell.
    shape = (_BATCH, 1, HALF_INPUTS)
    gains = generator.lognormal(0, 0.15, shape) * (generator.random(shape) > _MASKING)
    inputs = crops.inputs.astype(np.float32) * np.tile(gains, 2).astype(np.float32)
    inputs += np.float32(3.5 * _NOISE) * (generator.random(inputs.shape, np.float32) - np.float32(0.5))
    kept = (generator.random((len(DILATIONS), _BATCH, 1, channels)) >= _DROPOUT) / (1 - _DROPOUT)
    return Batch(crops._replace(inputs=inputs), _TARGETS[crops.marks], kept.astype(np.float32))


def train_sentence_network(
    lesson: Lesson, steps: int, rate: float = 4e-3, start: SentenceNetwork | None = None
) -> SentenceNetwork:
    """From nothing, or on from ``start``."""
    generator = np.random.default_rng(0)
    layers = start.layers if start else [new_layer(generator, *shape) for shape in layer_shapes(_CHANNELS)]
    channels = len(layers[0][1])

    def next_batch() -> Batch:
        return _draw_batch(generator, lesson, channels)

    weights = [*layers, *helper_layers(generator, channels)]
    return SentenceNetwork(descend(weights, _batch_loss, next_batch, steps, rate, _DECAY)[: len(layers)])
