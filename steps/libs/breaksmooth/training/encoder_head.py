"""Trains the head on Whisper's encoder. Its inputs are many and its sentences few, so much of each batch is hidden."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from breaksmooth.acoustic.encoder_head import DILATIONS, EncoderHead, layer_shapes
from breaksmooth.acoustic.encoder_states import CHANNELS, UNIT
from breaksmooth.acoustic.layers import Layer
from breaksmooth.arrays import Array
from breaksmooth.training.descent import descend, jax, jnp, new_layer, tapped, through
from breaksmooth.training.lessons import Crops, Lesson
from breaksmooth.training.sentence_network import helper_layers, lesson_loss

_WIDTH = 64
_BATCH = 24
_CROP_CELLS = 128
_CROP_CANDIDATES = 54
_LEARNING_RATE = 3e-3
_WEIGHT_DECAY = 0.5
# The chances of hiding one input, a whole cell, and a channel of a convolution.
_INPUT_DROPOUT = 0.4
_CELL_DROPOUT = 0.1
_CHANNEL_DROPOUT = 0.1
# Drawing a new mask for the inputs would take as long as the step, so masks are cut from this many rows.
_MASK_ROWS = 20_000
# The targets for no mark, a comma, a semicolon and a full stop.
_TARGETS = np.array([0, 0, 0.5, 1], np.float32)


class _Batch(NamedTuple):
    """The masks are factors: (crop, cell, input) and (convolution, crop, 1, channel)."""

    crops: Lesson
    input_mask: Array
    channel_mask: Array


def forward(
    layers: Sequence[Layer], inputs: Array, sides: Array, lengths: Array, channel_mask: Array
) -> tuple[Array, Array]:
    """For a batch: the trunk's states, and the hidden layer at each candidate."""
    states = through(layers[0], inputs / UNIT)
    for index, dilation in enumerate(DILATIONS):
        states += jax.nn.relu(through(layers[index + 1], tapped(states, dilation))) * channel_mask[index]
    read = [jnp.take_along_axis(states, sides[..., side, None], axis=1) for side in (0, 1)]
    return states, jax.nn.relu(through(layers[len(DILATIONS) + 1], jnp.concatenate([*read, lengths], axis=-1)))


def _loss(layers: Sequence[Layer], batch: _Batch) -> Array:
    crops = batch.crops
    states, hidden = forward(layers, crops.inputs * batch.input_mask, crops.sides, crops.lengths, batch.channel_mask)
    return lesson_loss(layers, states, hidden, crops, jnp.asarray(_TARGETS)[crops.marks])


def _dropout(generator: np.random.Generator, shape: tuple[int, ...], chance: float) -> Array:
    return ((generator.random(shape) >= chance) / (1 - chance)).astype(np.float32)


def _trained(
    generator: np.random.Generator, layers: list[Layer], lesson: Lesson, steps: int, rate: float
) -> list[Layer]:
    width = len(layers[0][1])
    masks = _dropout(generator, (_MASK_ROWS, CHANNELS), _INPUT_DROPOUT)

    def next_batch() -> _Batch:
        crops = Crops.drawn(generator, lesson, _BATCH, _CROP_CELLS, _CROP_CANDIDATES).of(lesson)
        rows = crops.words.size
        first = generator.integers(_MASK_ROWS - rows)
        shown = generator.random((*crops.words.shape, 1)) >= _CELL_DROPOUT
        input_mask = masks[first : first + rows].reshape(crops.inputs.shape) * shown
        return _Batch(crops, input_mask, _dropout(generator, (len(DILATIONS), _BATCH, 1, width), _CHANNEL_DROPOUT))

    helpers = helper_layers(generator, width)
    return descend([*layers, *helpers], _loss, next_batch, steps, rate, _WEIGHT_DECAY)[: len(layers)]


def new_head(lesson: Lesson, steps: int, encoder: str, encoder_name: str) -> EncoderHead:
    generator = np.random.default_rng(0)
    layers = [new_layer(generator, *shape) for shape in layer_shapes(_WIDTH)]
    return EncoderHead(_trained(generator, layers, lesson, steps, _LEARNING_RATE), encoder, encoder_name)


def tuned_head(start: EncoderHead, lesson: Lesson, steps: int, rate: float) -> EncoderHead:
    return replace(start, layers=_trained(np.random.default_rng(0), start.layers, lesson, steps, rate))
