"""Trains the frame network on programmes, and counts the signal types' bigram from them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from breaksmooth.acoustic import network as net
from breaksmooth.acoustic.layers import Layer
from breaksmooth.acoustic.network import SIGNAL_TYPES, Network
from breaksmooth.acoustic.signal_types import STEPS_A_CELL
from breaksmooth.arrays import Array
from breaksmooth.features.spectral import BANDS
from breaksmooth.training.descent import descend, jax, jnp, new_layer, optax, tapped, through
from breaksmooth.training.material import UNLABELLED
from breaksmooth.training.programmes import LabelledAudio

_BATCH, _CROP = 16, 320
_TYPE_WEIGHT, _BOUNDARY_WEIGHT = 0.3, 0.5
_LEARNING_RATE, _WEIGHT_DECAY = 3e-3, 0.03
_HARDENING_RATE = 6e-4
_DRIFT_WEIGHT = 2.0
_LOG_ODDS_WEIGHT = 0.1


def count_bigram(types: Array) -> Array:
    """Log probabilities of each type after each other, from labels shaped (programme, step)."""
    cells = types[:, ::STEPS_A_CELL]
    before, after = cells[:, :-1].ravel(), cells[:, 1:].ravel()
    known, counts = (before != UNLABELLED) & (after != UNLABELLED), np.ones((len(SIGNAL_TYPES),) * 2)
    np.add.at(counts, (before[known], after[known]), 1)
    return np.log(counts / counts.sum(axis=1, keepdims=True))


def forward(layers: Sequence[Layer], inputs: Array) -> Array:
    """Network.logits for a batch shaped (batch, step, input)."""
    remaining, relu = iter(layers), jax.nn.relu
    quick = relu(through(next(remaining), tapped(inputs, 1)))
    for dilation in net.QUICK_DILATIONS:
        quick += relu(through(next(remaining), tapped(quick, dilation)))
    pools = quick.reshape(len(quick), -1, net.POOL, net.CHANNELS)
    slow = pools.mean(axis=2)
    for dilation in net.SLOW_DILATIONS:
        slow += relu(through(next(remaining), tapped(slow, dilation)))
    hidden, last = remaining
    return through(last, relu(through(hidden, (pools + slow[:, :, None]).reshape(quick.shape))))


def _loss(layers: Sequence[Layer], batch: LabelledAudio) -> Array:
    """Cross-entropy of speech against the rest, of the type, and of the word boundary."""
    logits = forward(layers, batch.sound)
    shares, kinds = jax.nn.softmax(logits[..., :-1]), jnp.arange(len(SIGNAL_TYPES))
    types = batch.types[..., None]
    of_type, of_speech = (
        -jnp.log((shares * right).sum(axis=-1) + 1e-9)
        for right in (kinds == types, (kinds <= net.NOISY_SPEECH) == (types <= net.NOISY_SPEECH))
    )
    of_boundary = optax.sigmoid_binary_cross_entropy(logits[..., -1], batch.boundaries)
    return jnp.mean(
        (batch.types != UNLABELLED) * (of_speech + _TYPE_WEIGHT * of_type)
        + (batch.boundaries != UNLABELLED) * _BOUNDARY_WEIGHT * of_boundary
    )


def _some_crops(generator: np.random.Generator, programmes: LabelledAudio, count: int) -> LabelledAudio:
    rows = generator.integers(len(programmes.types), size=(count, 1))
    columns = generator.integers(programmes.types.shape[1] - _CROP + 1, size=(count, 1)) + np.arange(_CROP)
    inputs = programmes.sound[rows, columns].astype(np.float32)
    # A new tilt and level at each use, so that no programme is learnt by heart.
    shapes = np.cos(np.outer(np.arange(4), np.linspace(0, np.pi, BANDS)))
    inputs[:, :, :BANDS] += (generator.normal(0, 0.08, (count, 1, 4)) @ shapes).astype(np.float32)
    return LabelledAudio(
        inputs, programmes.types[rows, columns], programmes.boundaries[rows, columns].astype(np.float32)
    )


def train_network(programmes: LabelledAudio, steps: int, seed: int) -> Network:
    """The programmes are stacked along a first axis."""
    generator = np.random.default_rng(seed)
    layers = [new_layer(generator, *shape) for shape in net.layer_shapes()]
    next_batch = partial(_some_crops, generator, programmes, _BATCH)
    layers = descend(layers, _loss, next_batch, steps, _LEARNING_RATE, _WEIGHT_DECAY)
    return Network(layers, count_bigram(programmes.types))


def _drift(logits: Array, earlier: Array) -> Array:
    """How far the answers have moved from the earlier ones. Squared log-odds hold even the sure ones in place."""
    of_types = optax.softmax_cross_entropy(logits[..., :-1], jax.nn.softmax(earlier[..., :-1]))
    return of_types.mean() + _LOG_ODDS_WEIGHT * ((_tracks(logits) - _tracks(earlier)) ** 2).mean()


def _tracks(logits: Array) -> Array:
    """The log-odds of speech and of a word boundary."""
    speech = jax.nn.logsumexp(logits[..., : net.MUSIC], axis=-1) - jax.nn.logsumexp(
        logits[..., net.MUSIC : -1], axis=-1
    )
    return jnp.stack([jnp.tanh(speech / 6) * 6, logits[..., -1]])


def harden_network(start: Network, hard: LabelledAudio, ordinary: LabelledAudio, steps: int) -> Network:
    """Learns the hard programmes, while its answers on the ordinary ones stay those of ``start``."""
    generator = np.random.default_rng(0)

    def next_batch() -> tuple[LabelledAudio, Array]:
        return _some_crops(generator, hard, _BATCH // 2), _some_crops(generator, ordinary, _BATCH // 2).sound

    def loss(layers: Sequence[Layer], batch: tuple[LabelledAudio, Array]) -> Array:
        labelled, inputs = batch
        return _loss(layers, labelled) + _DRIFT_WEIGHT * _drift(forward(layers, inputs), forward(start.layers, inputs))

    return Network(descend(start.layers, loss, next_batch, steps, _HARDENING_RATE, decay=0.0), start.bigram)
