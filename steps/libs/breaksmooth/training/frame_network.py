"""Trains the frame network on programmes, and counts the signal types' bigram from them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from breaksmooth.acoustic import network as net
from breaksmooth.acoustic.layers import Layer
from breaksmooth.acoustic.network import SIGNAL_TYPES, Network
from breaksmooth.acoustic.signal_types import STEPS_A_CELL
from breaksmooth.arrays import Array
from breaksmooth.features.spectral import BANDS
from breaksmooth.training.descent import affine, convolved, descend, jax, jnp, new_layer, optax
from breaksmooth.training.foreground import LabelledAudio
from breaksmooth.training.labelled_speech import UNLABELLED

_BATCH_CROPS = 16
_CROP_STEPS = 320
_LEARNING_RATE = 3e-3
_WEIGHT_DECAY = 0.03
# What these count for, against telling speech from the rest.
_TYPE_WEIGHT = 0.3
_BOUNDARY_WEIGHT = 0.5
# Each use of a programme gets a new level, tilt and bends, so that none is learnt by heart. These are cosines over
# the bands, and the spread is in the inputs' units.
_COLOUR_COSINES = 4
_COLOUR_SPREAD = 0.08

_HARDENING_LEARNING_RATE = 6e-4
# What drift on the ordinary programmes counts for, and the part that squared log-odds have in it.
_DRIFT_WEIGHT = 2.0
_LOG_ODDS_WEIGHT = 0.1
# In the drift, the log-odds of speech level off towards this.
_SPEECH_LOG_ODDS_BOUND = 6

# The network's outputs.
_TYPE_OUTPUTS = slice(len(SIGNAL_TYPES))
_SPEECH_OUTPUTS = slice(net.MUSIC)
_NON_SPEECH_OUTPUTS = slice(net.MUSIC, len(SIGNAL_TYPES))
_BOUNDARY_OUTPUT = len(SIGNAL_TYPES)


def _count_bigram(types: Array) -> Array:
    """Log probabilities as (one cell's type, the next cell's), from labels as (programme, step)."""
    cell_types = types[:, ::STEPS_A_CELL]
    before = cell_types[:, :-1].ravel()
    after = cell_types[:, 1:].ravel()
    known = (before != UNLABELLED) & (after != UNLABELLED)
    counts = np.ones((len(SIGNAL_TYPES), len(SIGNAL_TYPES)))
    np.add.at(counts, (before[known], after[known]), 1)
    return np.log(counts / counts.sum(axis=1, keepdims=True))


def forward(layers: Sequence[Layer], inputs: Array) -> Array:
    """Network.logits for a batch: from (crop, step, input) to (crop, step, output)."""
    remaining = iter(layers)
    quick = convolved(next(remaining), inputs, dilation=1)
    for dilation in net.QUICK_DILATIONS:
        quick += convolved(next(remaining), quick, dilation)
    pools = quick.reshape(len(quick), -1, net.POOL_STEPS, net.CHANNELS)
    slow = pools.mean(axis=2)
    for dilation in net.SLOW_DILATIONS:
        slow += convolved(next(remaining), slow, dilation)
    both_paths = (pools + slow[:, :, None]).reshape(quick.shape)
    hidden_layer, output_layer = remaining
    return affine(output_layer, jax.nn.relu(affine(hidden_layer, both_paths)))


def _cross_entropy(posteriors: Array, is_right: Array) -> Array:
    """For each step, when any of the types marked in ``is_right`` will do."""
    return -jnp.log((posteriors * is_right).sum(axis=-1) + 1e-9)


def _loss(layers: Sequence[Layer], batch: LabelledAudio) -> Array:
    """Cross-entropy of speech against the rest, of the type, and of the word boundary."""
    logits = forward(layers, batch.sound)
    posteriors = jax.nn.softmax(logits[..., _TYPE_OUTPUTS])
    all_types = jnp.arange(len(SIGNAL_TYPES))
    reference = batch.types[..., None]
    same_type = all_types == reference
    agrees_on_speech = (all_types <= net.NOISY_SPEECH) == (reference <= net.NOISY_SPEECH)
    type_losses = _cross_entropy(posteriors, same_type)
    speech_losses = _cross_entropy(posteriors, agrees_on_speech)
    boundary_losses = optax.sigmoid_binary_cross_entropy(logits[..., _BOUNDARY_OUTPUT], batch.boundaries)
    has_type = batch.types != UNLABELLED
    has_boundary_target = batch.boundaries != UNLABELLED
    return jnp.mean(
        has_type * (speech_losses + _TYPE_WEIGHT * type_losses)
        + has_boundary_target * _BOUNDARY_WEIGHT * boundary_losses
    )


def _draw_crops(generator: np.random.Generator, programmes: LabelledAudio, crop_count: int) -> LabelledAudio:
    programme_count, step_count = programmes.types.shape
    chosen = generator.integers(programme_count, size=(crop_count, 1))
    start_steps = generator.integers(step_count - _CROP_STEPS + 1, size=(crop_count, 1))
    steps = start_steps + np.arange(_CROP_STEPS)
    inputs = programmes.sound[chosen, steps].astype(np.float32)
    cosines = np.cos(np.outer(np.arange(_COLOUR_COSINES), np.linspace(0, np.pi, BANDS)))
    colours = generator.normal(0, _COLOUR_SPREAD, (crop_count, 1, _COLOUR_COSINES)) @ cosines
    inputs[:, :, :BANDS] += colours.astype(np.float32)
    boundaries = programmes.boundaries[chosen, steps].astype(np.float32)
    return LabelledAudio(inputs, programmes.types[chosen, steps], boundaries)


def train_network(programmes: LabelledAudio, update_count: int, seed: int) -> Network:
    """The programmes are stacked: inputs as (programme, step, input), and targets as (programme, step)."""
    generator = np.random.default_rng(seed)
    layers = [new_layer(generator, *shape) for shape in net.layer_shapes()]
    next_batch = partial(_draw_crops, generator, programmes, _BATCH_CROPS)
    layers = descend(layers, _loss, next_batch, update_count, _LEARNING_RATE, _WEIGHT_DECAY)
    return Network(layers, _count_bigram(programmes.types))


def _log_odds(logits: Array) -> Array:
    """Of speech and of a word boundary, as (2, crop, step)."""
    log_speech = jax.nn.logsumexp(logits[..., _SPEECH_OUTPUTS], axis=-1)
    log_non_speech = jax.nn.logsumexp(logits[..., _NON_SPEECH_OUTPUTS], axis=-1)
    speech = jnp.tanh((log_speech - log_non_speech) / _SPEECH_LOG_ODDS_BOUND) * _SPEECH_LOG_ODDS_BOUND
    return jnp.stack([speech, logits[..., _BOUNDARY_OUTPUT]])


def _drift(logits: Array, earlier_logits: Array) -> Array:
    """How far the answers have moved from the earlier ones. Squared log-odds hold even the sure ones in place."""
    type_logits = logits[..., _TYPE_OUTPUTS]
    earlier_posteriors = jax.nn.softmax(earlier_logits[..., _TYPE_OUTPUTS])
    type_drift = optax.softmax_cross_entropy(type_logits, earlier_posteriors).mean()
    log_odds_drift = ((_log_odds(logits) - _log_odds(earlier_logits)) ** 2).mean()
    return type_drift + _LOG_ODDS_WEIGHT * log_odds_drift


class _HardeningBatch(NamedTuple):
    hard: LabelledAudio
    ordinary_inputs: Array


def harden_network(start: Network, hard: LabelledAudio, ordinary: LabelledAudio, update_count: int) -> Network:
    """Learns the hard programmes, while its answers on the ordinary ones stay those of ``start``.

    Both are stacked as for ``train_network``.
    """
    generator = np.random.default_rng(0)

    def next_batch() -> _HardeningBatch:
        hard_crops = _draw_crops(generator, hard, _BATCH_CROPS // 2)
        ordinary_crops = _draw_crops(generator, ordinary, _BATCH_CROPS // 2)
        return _HardeningBatch(hard_crops, ordinary_crops.sound)

    def loss(layers: Sequence[Layer], batch: _HardeningBatch) -> Array:
        hard_loss = _loss(layers, batch.hard)
        drift = _drift(forward(layers, batch.ordinary_inputs), forward(start.layers, batch.ordinary_inputs))
        return hard_loss + _DRIFT_WEIGHT * drift

    layers = descend(start.layers, loss, next_batch, update_count, _HARDENING_LEARNING_RATE, weight_decay=0.0)
    return Network(layers, start.bigram)
