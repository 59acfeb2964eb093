"""Trains the sentence network. A few thousand sentences are soon learnt by heart, so it is held back in many ways."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from breaksmooth.acoustic.layers import Layer
from breaksmooth.acoustic.sentence_inputs import HALF_INPUTS
from breaksmooth.acoustic.sentence_network import DILATIONS, SentenceNetwork, layer_shapes
from breaksmooth.arrays import Array
from breaksmooth.training.descent import convolved, descend, new_layer
from breaksmooth.training.draws import dropout_mask
from breaksmooth.training.lessons import Lesson, draw_crops
from breaksmooth.training.sentence_loss import auxiliary_layers, hidden_at_candidates, lesson_loss

_CHANNELS = 48
_BATCH_CROPS = 16
_CROP_CELLS = 224
_CROP_CANDIDATES = 80
_LEARNING_RATE = 4e-3
_WEIGHT_DECAY = 0.1
# The chances of hiding an input, and a channel of a convolution, throughout a crop.
_INPUT_DROPOUT = 0.1
_CHANNEL_DROPOUT = 0.1
# The spread of the logarithm of each input's gain in a crop.
_GAIN_SPREAD = 0.15
# The width of the uniform noise on the inputs, which is about 3.5 times its standard deviation.
_NOISE_WIDTH = np.float32(3.5 * 0.15)
# The targets for no mark, a comma, a semicolon and a full stop.
_TARGETS = np.array([0, 0, 0.3, 1], np.float32)


class _Batch(NamedTuple):
    """``targets`` is each candidate's chance of being a sentence's end. For ``channel_mask``, see ``forward``."""

    crops: Lesson
    targets: Array
    channel_mask: Array


def forward(
    layers: Sequence[Layer], inputs: Array, sides: Array, lengths: Array, channel_mask: Array
) -> tuple[Array, Array]:
    """The trunk's states as (crop, cell, channel), and the hidden layer as (crop, candidate, channel).

    The arrays are those of a batch of a Lesson, and the dropout's factors as (convolution, crop, 1, channel).
    """
    states = convolved(layers[0], inputs, dilation=1)
    for index, dilation in enumerate(DILATIONS):
        states += convolved(layers[index + 1], states, dilation) * channel_mask[index]
    return states, hidden_at_candidates(layers[len(DILATIONS) + 1], states, sides, lengths)


def _loss(layers: Sequence[Layer], batch: _Batch) -> Array:
    crops = batch.crops
    states, hidden = forward(layers, crops.inputs, crops.sides, crops.lengths, batch.channel_mask)
    return lesson_loss(layers, states, hidden, crops, batch.targets)


def _perturbed(generator: np.random.Generator, inputs: Array) -> Array:
    """Inputs as (crop, cell, input), scaled and hidden alike in both halves of a cell, and then with noise added."""
    shape = (len(inputs), 1, HALF_INPUTS)
    gains = generator.lognormal(0, _GAIN_SPREAD, shape)
    shown = generator.random(shape) > _INPUT_DROPOUT
    factors = np.tile(np.where(shown, gains, 0), 2)
    perturbed = inputs.astype(np.float32) * factors.astype(np.float32)
    perturbed += _NOISE_WIDTH * (generator.random(inputs.shape, np.float32) - np.float32(0.5))
    return perturbed


def train_sentence_network(
    lesson: Lesson, steps: int, rate: float = _LEARNING_RATE, start: SentenceNetwork | None = None
) -> SentenceNetwork:
    """So many updates at this peak learning rate: from nothing, or on from ``start``."""
    generator = np.random.default_rng(0)
    layers = start.layers if start else [new_layer(generator, *shape) for shape in layer_shapes(_CHANNELS)]
    _, first_biases = layers[0]
    channel_count = len(first_biases)

    def next_batch() -> _Batch:
        crops = draw_crops(generator, lesson, _BATCH_CROPS, _CROP_CELLS, _CROP_CANDIDATES)
        crops = crops._replace(inputs=_perturbed(generator, crops.inputs))
        channel_mask = dropout_mask(generator, (len(DILATIONS), _BATCH_CROPS, 1, channel_count), _CHANNEL_DROPOUT)
        return _Batch(crops, _TARGETS[crops.marks], channel_mask)

    all_layers = [*layers, *auxiliary_layers(generator, channel_count)]
    trained = descend(all_layers, _loss, next_batch, steps, rate, _WEIGHT_DECAY)
    return SentenceNetwork(trained[: len(layers)])
