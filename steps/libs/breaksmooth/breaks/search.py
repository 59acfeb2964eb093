"""The semi-Markov Viterbi search: the best whole sequence of breaks, under any scorer of segments."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from breaksmooth.arrays import Array

# Takes first[r, 1] and last[r, w], the candidates that open and close each segment, where a row of ``last``
# counts up from first + 1 and repeats its final value. Returns the segments' scores.
Scorer = Callable[[Array, Array], Array]

# A limit that cannot always be kept, such as the least length, is a cost too high to pay by choice.
FORBIDDING = 1000.0
_CHUNK_CELLS = 1 << 15


def furthest_within(opens: Array, closes: Array, limit: float) -> Array:
    """For each candidate, the last one that closes a segment of at most ``limit``; always at least the next."""
    furthest = np.searchsorted(closes, opens + limit, "right") - 1
    return np.minimum(np.maximum(furthest, np.arange(1, len(opens) + 1)), len(opens) - 1)


def segment_grid(furthest: Array) -> Iterator[tuple[Array, Array]]:
    """Every allowed segment, as a Scorer takes them, a few rows at a time to bound memory."""
    rows = np.arange(len(furthest) - 1)
    widths = furthest[:-1] - rows
    step = max(1, _CHUNK_CELLS // int(widths.max(initial=1)))
    for start in range(0, len(rows), step):
        first = rows[start : start + step, None]
        yield first, np.minimum(first + 1 + np.arange(widths[start : start + step].max()), furthest[first])


def best_path(furthest: Array, scorer: Scorer) -> list[int]:
    """The candidates of the best path from the first to the last."""
    count = len(furthest)
    # Backwards, so that each candidate needs one argmax over its row.
    remaining, following = np.zeros(count), [0] * count
    stops = (furthest + 1).tolist()
    for first, last in reversed(list(segment_grid(furthest))):
        scores, offset = scorer(first, last), int(first[0, 0])
        for index in range(offset + len(first) - 1, offset - 1, -1):
            totals = scores[index - offset, : stops[index] - index - 1] + remaining[index + 1 : stops[index]]
            choice = int(totals.argmax())
            remaining[index], following[index] = totals[choice], index + 1 + choice
    path = [0]
    while path[-1] < count - 1:
        path.append(following[path[-1]])
    return path
