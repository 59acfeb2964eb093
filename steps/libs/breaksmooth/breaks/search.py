"""The semi-Markov Viterbi search: the best whole sequence of breaks, under any scorer of segments."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from breaksmooth.arrays import Array

# Takes a grid of segments: ``first``, shaped (row, 1), and ``last``, shaped (row, width), are the indices of the
# candidates that open and close each. A row of ``last`` counts up from first + 1, and then repeats its final value.
# Returns the segments' scores, as (row, width).
Scorer = Callable[[Array, Array], Array]

# A limit that cannot always be kept, such as the least length, is a cost too high to pay by choice.
FORBIDDING = 1000.0
# About this many are scored at once, to bound memory.
_CHUNK_SEGMENTS = 1 << 15


def furthest_within(opens: Array, closes: Array, limit: float) -> Array:
    """For each candidate, the index of the last one that closes a segment of at most ``limit``; at least the next.

    A segment from candidate i to candidate j measures ``closes[j] - opens[i]``, in any unit: frames, words or letters.
    """
    count = len(opens)
    furthest = np.searchsorted(closes, opens + limit, "right") - 1
    following = np.arange(1, count + 1)
    return np.minimum(np.maximum(furthest, following), count - 1)


def _segment_grids(furthest: Array) -> Iterator[tuple[Array, Array]]:
    """Every allowed segment, as a Scorer takes them, a few rows at a time."""
    openers = np.arange(len(furthest) - 1)
    widths = furthest[:-1] - openers
    rows_at_once = max(1, _CHUNK_SEGMENTS // int(widths.max(initial=1)))
    for start in range(0, len(openers), rows_at_once):
        rows = slice(start, start + rows_at_once)
        first = openers[rows, None]
        last = np.minimum(first + 1 + np.arange(widths[rows].max()), furthest[first])
        yield first, last


def best_path(furthest: Array, scorer: Scorer) -> list[int]:
    """The indices of the candidates on the path, from the first to the last, whose segments score most in all.

    ``furthest`` has, for each candidate, the index of the last that may follow it on a path.
    """
    count = len(furthest)
    stops = (furthest + 1).tolist()
    # The search runs backwards, so that each candidate needs one argmax over its row.
    best_score_from = np.zeros(count)
    best_successor = [0] * count
    for first, last in reversed(list(_segment_grids(furthest))):
        scores = scorer(first, last)
        top_index = int(first[0, 0])
        for row in reversed(range(len(first))):
            index = top_index + row
            successor_scores = best_score_from[index + 1 : stops[index]]
            totals = scores[row, : len(successor_scores)] + successor_scores
            choice = int(totals.argmax())
            best_score_from[index] = totals[choice]
            best_successor[index] = index + 1 + choice

    path = [0]
    while path[-1] < count - 1:
        path.append(best_successor[path[-1]])
    return path
