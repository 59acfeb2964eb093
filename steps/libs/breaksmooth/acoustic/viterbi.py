"""Viterbi through a small HMM, without a forward loop in Python over the whole recording.

The cells are divided into consecutive lanes, which are computed side by side, each from a guess at the scores before
it. Viterbi soon forgets where it started, so after a round or two every lane starts from what its predecessor really
ends with, and the result is exact.
"""

from __future__ import annotations

import numpy as np

from breaksmooth.arrays import Array

_LANE_CELLS = 64
# So many lanes are computed at once, to bound memory.
_CHUNK_LANES = 1024
# A lane is computed again if it started from scores that were further off than this.
_SCORE_TOLERANCE = 1e-4


def _incoming_arcs(transitions: Array) -> tuple[Array, Array]:
    """The source and the log probability of each arc into each state, both as (arc, state).

    A state with fewer arcs than the others repeats its last.
    """
    targets, sources = np.nonzero(np.isfinite(transitions.T))
    arc_counts = np.bincount(targets)
    first_arcs = np.searchsorted(targets, np.arange(len(transitions)))
    arcs = first_arcs + np.minimum(np.arange(arc_counts.max())[:, None], arc_counts - 1)
    return sources[arcs], transitions[sources[arcs], targets[arcs]]


def _lane_scores(emissions: Array, transitions: Array, initial_scores: Array) -> Array:
    """From emissions to forward scores, both as (cell of the lane, state, lane). Each cell's are less its best."""
    sources, arc_scores = _incoming_arcs(transitions)
    scores = np.empty_like(emissions)
    starting_scores = np.zeros(emissions.shape[1:], np.float32)
    starting_scores[:, 0] = initial_scores
    stale_lanes = np.arange(emissions.shape[2])
    while len(stale_lanes):
        previous = starting_scores[:, stale_lanes]
        # This copy of the emissions becomes the scores, a cell at a time.
        new_scores = emissions[:, :, stale_lanes]
        for cell_scores in new_scores:
            cell_scores += (previous[sources] + arc_scores[:, :, None]).max(axis=0)
            cell_scores -= cell_scores.max(axis=0)
            previous = cell_scores
        scores[:, :, stale_lanes] = new_scores

        ending_scores = scores[-1]
        agrees = np.isclose(ending_scores[:, :-1], starting_scores[:, 1:], rtol=0, atol=_SCORE_TOLERANCE)
        stale_lanes = 1 + np.flatnonzero(~agrees.all(axis=0))
        starting_scores[:, stale_lanes] = ending_scores[:, stale_lanes - 1]
    return scores


def _forward_scores(emissions: Array, transitions: Array, initial_scores: Array) -> Array:
    """From emissions to forward scores, both as (cell, state)."""
    cell_count, state_count = emissions.shape
    whole_lanes = np.pad(emissions, ((0, -cell_count % _LANE_CELLS), (0, 0)))
    lanes = whole_lanes.reshape(-1, _LANE_CELLS, state_count).transpose(1, 2, 0)
    scores = _lane_scores(np.ascontiguousarray(lanes), transitions, initial_scores)
    return scores.transpose(2, 0, 1).reshape(-1, state_count)[:cell_count]


def _best_predecessors(scores: Array, transitions: Array) -> Array:
    """(cell, state): the state to be in at this cell, for a path that is in the given state at the next."""
    predecessors = np.empty(scores.shape, np.uint8)
    for state, arc_scores in enumerate(transitions.T):
        sources = np.flatnonzero(np.isfinite(arc_scores))
        if len(sources) > 1:
            predecessors[:, state] = sources[(scores[:, sources] + arc_scores[sources]).argmax(axis=1)]
        else:
            predecessors[:, state] = sources
    return predecessors


def viterbi(emissions: Array, transitions: Array) -> Array:
    """The best state for each cell. The path comes from any state, and ends in any.

    ``emissions`` is (cell, state) and ``transitions`` is (state, next state), both as logs. There may be up to 256
    states, and each must have an arc into it.
    """
    cell_count, state_count = emissions.shape
    chunk_cells = _LANE_CELLS * _CHUNK_LANES
    latest_scores = np.zeros(state_count, np.float32)
    tables = []
    for chunk_start in range(0, cell_count, chunk_cells):
        chunk = emissions[chunk_start : chunk_start + chunk_cells].astype(np.float32)
        scores = _forward_scores(chunk, transitions, latest_scores)
        tables.append(_best_predecessors(scores, transitions).tobytes())
        latest_scores = scores[-1]

    # Python indexes bytes much faster than it does an array.
    predecessors = b"".join(tables)
    path = bytearray(cell_count)
    state = int(latest_scores.argmax())
    for cell in reversed(range(cell_count)):
        path[cell] = state
        state = predecessors[(cell - 1) * state_count + state]
    return np.frombuffer(path, np.uint8)
