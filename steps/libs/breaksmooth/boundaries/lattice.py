"""A word lattice, its best paths, and Tsiartas's boundary confidence coefficient."""

from __future__ import annotations

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import count, islice

from breaksmooth.formats.lattices import Arc, Lattice
from breaksmooth.timeline import to_frames

# A path, as its last arc and the path before that.
_Trail = tuple[Arc, "_Trail"] | None


def _arcs_of(trail: _Trail) -> list[Arc]:
    arcs = []
    while trail:
        arc, trail = trail
        arcs.append(arc)
    return arcs[::-1]


def best_paths(lattice: Lattice) -> Iterator[tuple[float, list[Arc]]]:
    """Every path with its cost, cheapest first: A* with the exact cost of the best way to the end."""
    leaving = defaultdict(list)
    remaining = defaultdict(lambda: math.inf, lattice.finals)
    for arc in reversed(lattice.arcs):
        leaving[arc.source].append(arc)
        remaining[arc.source] = min(remaining[arc.source], arc.cost + remaining[arc.target])
    # Each entry holds how much more than the best path it must cost. Among equals the newest goes first, or
    # a lattice full of ties would be searched breadth first.
    order, best = count(0, -1), remaining[lattice.start]
    heap: list[tuple[float, int, int | None, _Trail]] = [(0.0, 0, lattice.start, None)] if best < math.inf else []
    while heap:
        excess, _, node, trail = heapq.heappop(heap)
        if node is None:
            yield best + excess, _arcs_of(trail)
            continue
        if node in lattice.finals:
            heapq.heappush(heap, (excess + (lattice.finals[node] - remaining[node]), next(order), None, trail))
        for arc in leaving[node]:
            if (more := arc.cost + remaining[arc.target] - remaining[node]) < math.inf:
                heapq.heappush(heap, (excess + more, next(order), arc.target, (arc, trail)))


def boundary_confidence(lattice: Lattice, paths: int) -> dict[int, float]:
    """For each frame that has any, the share of the best paths with a word's start or end there."""
    edges = [
        {to_frames(lattice.times[node]) for arc in arcs if arc.is_word for node in (arc.source, arc.target)}
        for _, arcs in islice(best_paths(lattice), paths)
    ]
    return {frame: votes / len(edges) for frame, votes in Counter(frame for own in edges for frame in own).items()}
