"""The sentence network's inputs: the evidence at 40 ms, measured against the speech nearby.

Time here is in halves of a cell, each of two steps, and in blocks of 16 cells. The scales, offsets and bounds are those
that stored networks were trained with.
"""

from __future__ import annotations

import math

import numpy as np

from breaksmooth.acoustic.evidence import HALVES_A_CELL, SPEECH_ODDS_BOUND, TIMBRES, Evidence
from breaksmooth.acoustic.signal_types import STEPS_A_CELL
from breaksmooth.arrays import Array
from breaksmooth.features.spectral import LEAST_VOICING

# The inputs for each half. Pitch comes first, then loudness, so that training can vary them.
_PITCH = 0
_LOUDNESS = 1
_PITCH_TRUST = 2
_VOICING = 3
_SPEECH = 4
_FIRST_WORD_BOUNDARY = 5
_SECOND_WORD_BOUNDARY = 6
_FIRST_TIMBRE = 7
HALF_INPUTS = _FIRST_TIMBRE + TIMBRES
INPUTS = HALVES_A_CELL * HALF_INPUTS

# The speaker's norms change once a block, and are those of 15 s on either side.
_BLOCK_CELLS = 16
_BLOCK_HALVES = HALVES_A_CELL * _BLOCK_CELLS
_NORM_REACH_BLOCKS = 12
# A spread is measured on deviations from a mean, so an input depends on twice that reach.
_CONTEXT_BLOCKS = 2 * _NORM_REACH_BLOCKS
# Every half has a little weight, so that there is a norm even without speech.
_LEAST_WEIGHT = np.float32(1e-3)

# A pitch is trusted only if it is this close to that of a neighbouring step.
PITCH_JUMP_OCTAVES = 0.08
# Further than this from the speaker's mean is an octave error.
OCTAVE_ERROR_OCTAVES = 0.85
# These keep a track that hardly varies from being magnified.
_LEAST_PITCH_SPREAD_OCTAVES = 0.06
_LEAST_TIMBRE_SPREAD = 0.05
# In the speaker's standard deviations, and in log magnitude.
_PITCH_BOUNDS = (-3, 3)
_LOUDNESS_BOUNDS = (-4, 3)


def _in_blocks(values: Array) -> Array:
    """From (track, half) to (track, block, half of the block)."""
    return values.reshape(len(values), -1, _BLOCK_HALVES)


def _means_nearby(values: Array, weights: Array) -> Array:
    """Weighted means of (track, half) around each block, as (track, block, 1)."""
    block_weights = weights.reshape(-1, _BLOCK_HALVES)
    block_sums = np.einsum("tbh,bh->bt", _in_blocks(values), block_weights)
    blocks = np.arange(len(block_weights))
    is_near = np.abs(np.subtract.outer(blocks, blocks)) <= _NORM_REACH_BLOCKS
    sums_nearby = is_near @ block_sums
    weights_nearby = is_near @ block_weights.sum(axis=1)[:, None]
    means = sums_nearby / (weights_nearby + 1e-6)
    return means.T[:, :, None].astype(np.float32)


def _centred(values: Array, weights: Array) -> Array:
    """(track, half), less the mean nearby."""
    return (_in_blocks(values) - _means_nearby(values, weights)).reshape(values.shape)


def _scaled(deviations: Array, weights: Array, least_spread: float) -> Array:
    """(track, half), over the standard deviation nearby."""
    spread = np.sqrt(_means_nearby(deviations**2, weights) + np.float32(least_spread**2))
    return (_in_blocks(deviations) / spread).reshape(deviations.shape)


def _in_halves(track: Array) -> Array:
    """The mean of each two steps."""
    return (track[::2] + track[1::2]) * np.float32(0.5)


def _pitch_and_trust(pitch: Array, voicing: Array, speech_odds: Array) -> tuple[Array, Array]:
    """For each half: the pitch in the speaker's standard deviations, or 0; and the trusted share of its steps."""
    is_smooth = np.abs(np.diff(pitch, prepend=0, append=0)) < PITCH_JUMP_OCTAVES
    joins_a_neighbour = is_smooth[:-1] | is_smooth[1:]
    step_trust = ((speech_odds > 0) & (voicing > LEAST_VOICING) & joins_a_neighbour).astype(np.float32)
    trust = _in_halves(step_trust)
    # The mean of the half's trusted steps.
    half_pitch = _in_halves(pitch * step_trust) / np.maximum(trust, 0.5)
    octaves = _centred(half_pitch[None], trust)
    trust = np.where(np.abs(octaves[0]) < OCTAVE_ERROR_OCTAVES, trust, 0)
    deviations = np.clip(_scaled(octaves, trust, _LEAST_PITCH_SPREAD_OCTAVES)[0], *_PITCH_BOUNDS)
    is_trusted = trust > 0
    return deviations * is_trusted, trust


def _half_inputs(evidence: Evidence, start_cell: int, stop_cell: int) -> Array:
    """(input, half) for cells that make whole blocks. Beyond the recording's end there is silence."""

    def excerpt(track: Array, values_a_cell: int = STEPS_A_CELL, fill: float = 0) -> Array:
        recorded = track[..., start_cell * values_a_cell : stop_cell * values_a_cell]
        padded = np.full((*recorded.shape[:-1], (stop_cell - start_cell) * values_a_cell), fill, np.float32)
        padded[..., : recorded.shape[-1]] = recorded
        return padded

    speech_odds = excerpt(evidence.speech, fill=-SPEECH_ODDS_BOUND)
    boundary_odds = excerpt(evidence.word_boundary, fill=-SPEECH_ODDS_BOUND)
    voicing = excerpt(evidence.voicing)
    loudness = _in_halves(excerpt(evidence.loudness))
    timbre = excerpt(evidence.timbre, HALVES_A_CELL)
    # From -1 in a sure pause to 1 in sure speech.
    speechiness = np.tanh(_in_halves(speech_odds) / 3)
    speech_weights = (speechiness > 0) + _LEAST_WEIGHT

    inputs = np.empty((HALF_INPUTS, len(speechiness)), np.float32)
    inputs[_PITCH], inputs[_PITCH_TRUST] = _pitch_and_trust(excerpt(evidence.pitch), voicing, speech_odds)
    inputs[_LOUDNESS] = np.clip(_centred(loudness[None], speech_weights)[0], *_LOUDNESS_BOUNDS)
    inputs[_VOICING] = 4 * _in_halves(voicing) - 1
    inputs[_SPEECH] = speechiness
    inputs[_FIRST_WORD_BOUNDARY] = np.tanh(boundary_odds[::2] / 2)
    inputs[_SECOND_WORD_BOUNDARY] = np.tanh(boundary_odds[1::2] / 2)
    inputs[_FIRST_TIMBRE:] = _scaled(_centred(timbre, speech_weights), speech_weights, _LEAST_TIMBRE_SPREAD)
    # Timbre in a pause says more of the room than of the sentence, so there it fades to 0.3 of its size.
    inputs[_FIRST_TIMBRE:] *= np.float32(0.65) + np.float32(0.35) * speechiness
    return inputs


def sentence_inputs(evidence: Evidence, start: int, stop: int) -> Array:
    """(input, cell) for the cells [start, stop): the HALF_INPUTS of each cell's first half, and then of its second.

    Which cells are asked for together does not matter.
    """
    block_count = math.ceil(len(evidence.types) / _BLOCK_CELLS)
    first_block = max(0, start // _BLOCK_CELLS - _CONTEXT_BLOCKS)
    stop_block = min(math.ceil(stop / _BLOCK_CELLS) + _CONTEXT_BLOCKS, block_count)
    first_cell = first_block * _BLOCK_CELLS
    inputs = _half_inputs(evidence, first_cell, stop_block * _BLOCK_CELLS)
    wanted = inputs[:, HALVES_A_CELL * (start - first_cell) : HALVES_A_CELL * (stop - first_cell)]
    return np.concatenate([wanted[:, ::2], wanted[:, 1::2]])
