"""Rybach's signal-type HMM: speech, noisy speech, music, non-speech and silence, joined by a bigram.

It runs on cells of 80 ms. Each type is a chain of three states, but silence has one.
"""

from __future__ import annotations

import numpy as np

from breaksmooth.acoustic.network import SIGNAL_TYPES, SILENCE
from breaksmooth.acoustic.viterbi import viterbi
from breaksmooth.arrays import Array
from breaksmooth.features.spectral import FRAMES_A_STEP

# A frame is 10 ms, a step 20 ms, and a cell 80 ms.
STEPS_A_CELL = 4
CELL_FRAMES = STEPS_A_CELL * FRAMES_A_STEP

_TYPES = np.arange(len(SIGNAL_TYPES))
_CHAIN_STATES = np.where(_TYPES == SILENCE, 1, 3)
_TYPE_OF_STATE = np.repeat(_TYPES, _CHAIN_STATES)
# Neighbouring cells are far from independent, so their evidence counts for less against the bigram.
_ACOUSTIC_SCALE = 0.5
# So that no one cell can rule a type out.
_POSTERIOR_FLOOR = np.float32(1e-4)


def _transitions(bigram: Array) -> Array:
    """Log probabilities as (state, next state). Only a chain's last state loops, or leads to another type."""
    state_count = len(_TYPE_OF_STATE)
    first_states = np.searchsorted(_TYPE_OF_STATE, _TYPES)
    last_states = first_states + _CHAIN_STATES - 1
    table = np.full((state_count, state_count), -np.inf, np.float32)
    table[np.arange(state_count - 1), np.arange(1, state_count)] = 0
    table[last_states[:, None], first_states] = bigram
    # A type that follows itself stays in its last state, and does not start its chain again.
    table[last_states, first_states] = -np.inf
    table[last_states, last_states] = np.diag(bigram)
    return table


def decode_types(posteriors: Array, bigram: Array) -> Array:
    """For each cell, an index into SIGNAL_TYPES. ``posteriors`` is the frame network's, as (cell, signal type)."""
    emissions = _ACOUSTIC_SCALE * np.log(posteriors + _POSTERIOR_FLOOR)
    states = viterbi(emissions[:, _TYPE_OF_STATE], _transitions(bigram))
    return _TYPE_OF_STATE[states].astype(np.uint8)
