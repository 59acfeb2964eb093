"""What the sentence network hears: the evidence at 40 ms, measured against the speech nearby."""

from __future__ import annotations

import numpy as np

from breaksmooth.acoustic.evidence import TIMBRES, Evidence
from breaksmooth.acoustic.signal_types import STEPS_A_CELL
from breaksmooth.arrays import Array
from breaksmooth.features.spectral import LEAST_VOICING

# For each half of a cell. Pitch comes first, then loudness, so that training can vary them.
HALF_INPUTS = TIMBRES + 7
INPUTS = 2 * HALF_INPUTS
# The speaker's norms are those of 15 s on either side, and change once a block.
BLOCK_CELLS, NORM_BLOCKS = 16, 12
_BLOCK_HALVES = 2 * BLOCK_CELLS
NORM_CELLS = BLOCK_CELLS * NORM_BLOCKS


def _nearby(values: Array, weights: Array) -> Array:
    """Weighted means of (track, half) around each block, as (track, block, 1)."""
    weights = weights.reshape(-1, _BLOCK_HALVES)
    sums = np.einsum("tbh,bh->bt", values.reshape(len(values), -1, _BLOCK_HALVES), weights)
    near = np.abs(np.subtract.outer(*[np.arange(len(weights))] * 2)) <= NORM_BLOCKS
    return ((near @ sums) / (near @ weights.sum(axis=1)[:, None] + 1e-6)).T[:, :, None].astype(np.float32)


def _less_norm(values: Array, weights: Array) -> Array:
    return (values.reshape(len(values), -1, _BLOCK_HALVES) - _nearby(values, weights)).reshape(values.shape)


def _scaled(deviations: Array, weights: Array, least: float) -> Array:
    spread = np.sqrt(_nearby(deviations**2, weights) + np.float32(least**2))
    return (deviations.reshape(len(deviations), -1, _BLOCK_HALVES) / spread).reshape(deviations.shape)


def _halved(track: Array) -> Array:
    return (track[::2] + track[1::2]) * np.float32(0.5)


def _pitch(pitch: Array, voicing: Array, speech: Array) -> tuple[Array, Array]:
    """In the speaker's standard deviations, and 0 where it cannot be trusted; and how far it can."""
    smooth = np.abs(np.diff(pitch, prepend=0, append=0)) < 0.08
    trusted = ((speech > 0) & (voicing > LEAST_VOICING) & (smooth[:-1] | smooth[1:])).astype(np.float32)
    weights = _halved(trusted)
    deviations = _less_norm((_halved(pitch * trusted) / np.maximum(weights, 0.5))[None], weights)
    # Further off than this is an octave error.
    weights *= np.abs(deviations[0]) < 0.85
    return np.clip(_scaled(deviations, weights, 0.06)[0], -3, 3) * (weights > 0), weights


def sentence_inputs(evidence: Evidence, start: int, stop: int) -> Array:
    """As (input, cell), for cells [start, stop). Which cells are asked for together does not matter."""
    first, last = max(0, start // BLOCK_CELLS - 2 * NORM_BLOCKS), -(-stop // BLOCK_CELLS) + 2 * NORM_BLOCKS
    first, last = first * BLOCK_CELLS, min(last, -(-len(evidence.types) // BLOCK_CELLS)) * BLOCK_CELLS

    def own(track: Array, rate: int, fill: float = 0) -> Array:
        part = track[..., first * rate : last * rate]
        whole = np.full((*part.shape[:-1], (last - first) * rate), fill, np.float32)
        whole[..., : part.shape[-1]] = part
        return whole

    speech, boundary = (own(track, STEPS_A_CELL, -9) for track in (evidence.speech, evidence.word_boundary))
    voicing, chance = own(evidence.voicing, STEPS_A_CELL), np.tanh(_halved(speech) / 3)
    spoken = (chance > 0) + np.float32(1e-3)
    inputs = np.empty((HALF_INPUTS, len(spoken)), np.float32)
    inputs[0], inputs[2] = _pitch(own(evidence.pitch, STEPS_A_CELL), voicing, speech)
    inputs[1] = np.clip(_less_norm(_halved(own(evidence.loudness, STEPS_A_CELL))[None], spoken)[0], -4, 3)
    inputs[3], inputs[4] = 4 * _halved(voicing) - 1, chance
    inputs[5], inputs[6] = np.tanh(boundary[::2] / 2), np.tanh(boundary[1::2] / 2)
    inputs[7:] = _scaled(_less_norm(own(evidence.timbre, 2), spoken), spoken, 0.05)
    # What is heard in a pause says more of the room than of the sentence.
    inputs[7:] *= np.float32(0.65) + np.float32(0.35) * chance
    kept = inputs[:, 2 * (start - first) : 2 * (stop - first)]
    return np.concatenate([kept[:, ::2], kept[:, 1::2]])
