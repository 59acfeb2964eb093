"""Rybach's signal-type HMM: speech, noisy speech, music, non-speech and silence, joined by a bigram.

It runs on cells of 80 ms. Each type is a chain of three states, but silence has one.
"""

from __future__ import annotations

import numpy as np

from breaksmooth.acoustic.network import SIGNAL_TYPES, SILENCE
from breaksmooth.arrays import Array
from breaksmooth.features.spectral import FRAMES_A_STEP

STEPS_A_CELL = 4
CELL_FRAMES = STEPS_A_CELL * FRAMES_A_STEP
_STATE_TYPES = np.repeat(
    np.arange(len(SIGNAL_TYPES)), [1 if kind == SILENCE else 3 for kind in range(len(SIGNAL_TYPES))]
)
# Neighbouring cells are far from independent, so their evidence counts for less against the bigram.
_ACOUSTIC_SCALE = 0.5
_LANE = 64
_LANES_AT_ONCE = 1024


def _transitions(bigram: Array) -> Array:
    firsts = np.searchsorted(_STATE_TYPES, np.arange(len(SIGNAL_TYPES)))
    lasts = np.append(firsts[1:], len(_STATE_TYPES)) - 1
    table = np.full((len(_STATE_TYPES),) * 2, -np.inf, np.float32)
    table[np.arange(len(table) - 1), np.arange(1, len(table))] = 0
    table[lasts[:, None], firsts] = bigram
    table[lasts, firsts] = -np.inf
    table[lasts, lasts] = np.diag(bigram)
    return table


def _forward(emissions: Array, transitions: Array, start: Array) -> Array:
    """Scores shaped (cell, state, lane), each cell's less its best.

    Consecutive lanes of cells are computed side by side, each from a guess at the scores before it. Viterbi soon
    forgets where it started, so after a round or two every lane starts from what its predecessor really ends
    with. The result is exact, without a Python loop over the whole recording.
    """
    arcs = [(source, target, transitions[source, target]) for source, target in np.argwhere(np.isfinite(transitions))]
    sources, targets, costs = (np.array(part) for part in zip(*sorted(arcs, key=lambda arc: arc[1]), strict=True))
    # Each state's incoming arcs, padded to one width by repeating the last.
    firsts, counts = np.searchsorted(targets, np.arange(len(transitions))), np.bincount(targets)
    incoming = firsts + np.minimum(np.arange(counts.max())[:, None], counts - 1)
    scores, before = np.empty_like(emissions), np.zeros(emissions.shape[1:], np.float32)
    before[:, 0], lanes = start, np.arange(emissions.shape[2])
    while len(lanes):
        current, own = before[:, lanes], emissions[:, :, lanes]
        for cell in own:
            cell += (current[sources[incoming]] + costs[incoming][:, :, None]).max(axis=0)
            cell -= cell.max(axis=0)
            current = cell
        scores[:, :, lanes] = own
        lanes = 1 + np.flatnonzero(~np.isclose(scores[-1, :, :-1], before[:, 1:], rtol=0, atol=1e-4).all(axis=0))
        before[:, lanes] = scores[-1][:, lanes - 1]
    return scores


def viterbi(emissions: Array, transitions: Array) -> Array:
    """The best state for each row of log emissions. The path comes from any state, and ends in any."""
    states, start, pointers = len(transitions), np.zeros(len(transitions), np.float32), []
    for at in range(0, len(emissions), _LANE * _LANES_AT_ONCE):
        part = emissions[at : at + _LANE * _LANES_AT_ONCE].astype(np.float32)
        lanes = np.pad(part, ((0, -len(part) % _LANE), (0, 0))).reshape(-1, _LANE, states).transpose(1, 2, 0)
        scores = (
            _forward(np.ascontiguousarray(lanes), transitions, start)
            .transpose(2, 0, 1)
            .reshape(-1, states)[: len(part)]
        )
        best = np.empty(scores.shape, np.uint8)
        for state, column in enumerate(transitions.T):
            allowed = np.flatnonzero(np.isfinite(column))
            best[:, state] = (
                allowed[(scores[:, allowed] + column[allowed]).argmax(axis=1)] if len(allowed) > 1 else allowed
            )
        pointers.append(best.tobytes())
        start = scores[-1]
    back, state, path = b"".join(pointers), int(start.argmax()), bytearray(len(emissions))
    for cell in reversed(range(len(emissions))):
        path[cell] = state
        state = back[(cell - 1) * states + state]
    return np.frombuffer(path, np.uint8)


def decode_types(posteriors: Array, bigram: Array) -> Array:
    """Each cell's signal type, from the network's mean posteriors."""
    emissions = _ACOUSTIC_SCALE * np.log(posteriors + np.float32(1e-4))
    return _STATE_TYPES[viterbi(emissions[:, _STATE_TYPES], _transitions(bigram))].astype(np.uint8)
