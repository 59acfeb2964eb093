"""Trains the frame network on programmes, and counts the signal types' bigram from them."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from breaksmooth.acoustic.network import SIGNAL_TYPES, Network
from breaksmooth.acoustic.signal_types import STEPS_A_CELL
from breaksmooth.arrays import Array, reuse_freed_memory
from breaksmooth.features.spectral import BANDS
from breaksmooth.training.descent import UNLABELLED, Batch, descend, initial_network

_BATCH, _CROP = 16, 320


def count_bigram(types: Array) -> Array:
    """Log probabilities of each type after each other, from labels shaped (programme, step)."""
    cells = types[:, ::STEPS_A_CELL]
    before, after = cells[:, :-1].ravel(), cells[:, 1:].ravel()
    known, counts = (before != UNLABELLED) & (after != UNLABELLED), np.ones((len(SIGNAL_TYPES),) * 2)
    np.add.at(counts, (before[known], after[known]), 1)
    return np.log(counts / counts.sum(axis=1, keepdims=True))


def train_network(programmes: Iterable[Batch], steps: int, seed: int) -> Network:
    inputs, types, boundaries = (np.stack(part) for part in zip(*programmes, strict=True))
    generator = np.random.default_rng(seed)
    reuse_freed_memory()

    def next_batch() -> Batch:
        rows = generator.integers(len(inputs), size=(_BATCH, 1))
        columns = generator.integers(inputs.shape[1] - _CROP + 1, size=(_BATCH, 1)) + np.arange(_CROP)
        chosen = inputs[rows, columns].astype(np.float32)
        # A new tilt and level at each use, so that no programme is learnt by heart.
        shapes = np.cos(np.outer(np.arange(4), np.linspace(0, np.pi, BANDS)))
        chosen[:, :, :BANDS] += (generator.normal(0, 0.08, (_BATCH, 1, 4)) @ shapes).astype(np.float32)
        return chosen, types[rows, columns], boundaries[rows, columns]

    network = initial_network(generator, count_bigram(types))
    descend(network, next_batch, steps)
    return network
