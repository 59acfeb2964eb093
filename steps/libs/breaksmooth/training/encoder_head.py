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
from breaksmooth.training.descent import affine, convolved, descend, jnp, new_layer
from breaksmooth.training.draws import dropout_mask
from breaksmooth.training.lessons import Lesson, draw_crops
from breaksmooth.training.sentence_loss import auxiliary_layers, hidden_at_candidates, lesson_loss

_HEAD_CHANNELS = 64
_BATCH_CROPS = 24
_CROP_CELLS = 128
_CROP_CANDIDATES = 54
_LEARNING_RATE = 3e-3
_WEIGHT_DECAY = 0.5
# The chances of hiding one input, a whole cell, and a channel of a convolution.
_INPUT_DROPOUT = 0.4
_CELL_DROPOUT = 0.1
_CHANNEL_DROPOUT = 0.1
# Drawing a new mask for the inputs would take as long as the update, so masks are cut from a stock of this size.
_MASK_STOCK_CELLS = 20_000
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
    """The trunk's states as (crop, cell, channel), and the hidden layer as (crop, candidate, channel).

    The arrays are those of a batch of a Lesson, and the dropout's factors as (convolution, crop, 1, channel).
    """
    states = affine(layers[0], inputs / UNIT)
    for index, dilation in enumerate(DILATIONS):
        states += convolved(layers[index + 1], states, dilation) * channel_mask[index]
    return states, hidden_at_candidates(layers[len(DILATIONS) + 1], states, sides, lengths)


def _loss(layers: Sequence[Layer], batch: _Batch) -> Array:
    crops = batch.crops
    states, hidden = forward(layers, crops.inputs * batch.input_mask, crops.sides, crops.lengths, batch.channel_mask)
    return lesson_loss(layers, states, hidden, crops, jnp.asarray(_TARGETS)[crops.marks])


def _input_mask(generator: np.random.Generator, stock: Array, shape: tuple[int, ...]) -> Array:
    """Factors of this shape, (crop, cell, input), that hide single inputs and whole cells."""
    crop_count, crop_cells, _ = shape
    batch_cells = crop_count * crop_cells
    start = generator.integers(len(stock) - batch_cells)
    cell_is_shown = generator.random((crop_count, crop_cells, 1)) >= _CELL_DROPOUT
    return stock[start : start + batch_cells].reshape(shape) * cell_is_shown


def _trained(
    generator: np.random.Generator, layers: list[Layer], lesson: Lesson, update_count: int, learning_rate: float
) -> list[Layer]:
    _, first_biases = layers[0]
    channel_count = len(first_biases)
    mask_stock = dropout_mask(generator, (_MASK_STOCK_CELLS, CHANNELS), _INPUT_DROPOUT)

    def next_batch() -> _Batch:
        crops = draw_crops(generator, lesson, _BATCH_CROPS, _CROP_CELLS, _CROP_CANDIDATES)
        input_mask = _input_mask(generator, mask_stock, crops.inputs.shape)
        channel_mask = dropout_mask(generator, (len(DILATIONS), _BATCH_CROPS, 1, channel_count), _CHANNEL_DROPOUT)
        return _Batch(crops, input_mask, channel_mask)

    all_layers = [*layers, *auxiliary_layers(generator, channel_count)]
    trained = descend(all_layers, _loss, next_batch, update_count, learning_rate, _WEIGHT_DECAY)
    return trained[: len(layers)]


def new_head(lesson: Lesson, steps: int, encoder: str, encoder_name: str) -> EncoderHead:
    """From nothing, in so many updates. ``encoder`` is the fingerprint of the one whose states the lesson has."""
    generator = np.random.default_rng(0)
    layers = [new_layer(generator, *shape) for shape in layer_shapes(_HEAD_CHANNELS)]
    return EncoderHead(_trained(generator, layers, lesson, steps, _LEARNING_RATE), encoder, encoder_name)


def tuned_head(start: EncoderHead, lesson: Lesson, steps: int, rate: float) -> EncoderHead:
    """On from ``start``, for so many updates at this peak learning rate."""
    generator = np.random.default_rng(0)
    return replace(start, layers=_trained(generator, start.layers, lesson, steps, rate))
