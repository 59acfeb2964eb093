"""A word lattice, its best paths, and Tsiartas's boundary confidence coefficient."""

from __future__ import annotations

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import count, islice

from breaksmooth.formats.lattices import Arc, Lattice
from breaksmooth.timeline import to_frames

# A partial path, as its last arc and the partial path before that.
_Prefix = tuple[Arc, "_Prefix"] | None
# On the heap: how much more than the best path it must cost, a tie-breaker, its last node, and its arcs.
# The node of a complete path is None.
_HeapEntry = tuple[float, int, int | None, _Prefix]


def _arcs_of(prefix: _Prefix) -> list[Arc]:
    arcs = []
    while prefix:
        arc, prefix = prefix
        arcs.append(arc)
    return arcs[::-1]


def best_paths(lattice: Lattice) -> Iterator[tuple[float, list[Arc]]]:
    """Every path with its cost, cheapest first: A* with the exact cost of the best way to the end."""
    arcs_from = defaultdict(list)
    cost_to_end = defaultdict(lambda: math.inf, lattice.finals)
    for arc in reversed(lattice.arcs):
        arcs_from[arc.source].append(arc)
        cost_to_end[arc.source] = min(cost_to_end[arc.source], arc.cost + cost_to_end[arc.target])
    best_cost = cost_to_end[lattice.start]

    # Among equals the newest goes first, or a lattice full of ties would be searched breadth first.
    tie_breakers = count(0, -1)
    heap: list[_HeapEntry] = []
    if best_cost < math.inf:
        heap.append((0.0, 0, lattice.start, None))
    while heap:
        excess, _, node, prefix = heapq.heappop(heap)
        if node is None:
            yield best_cost + excess, _arcs_of(prefix)
            continue
        if node in lattice.finals:
            extra_cost = lattice.finals[node] - cost_to_end[node]
            heapq.heappush(heap, (excess + extra_cost, next(tie_breakers), None, prefix))
        for arc in arcs_from[node]:
            extra_cost = arc.cost + cost_to_end[arc.target] - cost_to_end[node]
            if extra_cost < math.inf:
                heapq.heappush(heap, (excess + extra_cost, next(tie_breakers), arc.target, (arc, prefix)))


def _word_edge_frames(lattice: Lattice, path: list[Arc]) -> set[int]:
    words = [arc for arc in path if arc.is_word]
    return {to_frames(lattice.times[node]) for word in words for node in (word.source, word.target)}


def boundary_confidence(lattice: Lattice, path_count: int) -> dict[int, float]:
    """For each frame that has any, the share of the best paths with a word's start or end there."""
    paths = [arcs for _, arcs in islice(best_paths(lattice), path_count)]
    votes: Counter[int] = Counter()
    for path in paths:
        votes.update(_word_edge_frames(lattice, path))
    return {frame: vote_count / len(paths) for frame, vote_count in votes.items()}
