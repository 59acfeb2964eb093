"""Changes of speaker among the break candidates.

The search first splits the speech into stretches of one voice each, and rather too often. Then the doubtful changes are
dropped, weakest first, so that each one that stays has been judged on the longest stretches that it can have.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from breaksmooth.acoustic.signal_types import CELL_FRAMES
from breaksmooth.arrays import Array, prefix_sums
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.breaks.search import FORBIDDING, best_path, furthest_within
from breaksmooth.timeline import FRAME_RATE

_CELL_SECONDS = CELL_FRAMES / FRAME_RATE
# The constants were chosen on turns made from readings/dev and lectures/dev, whose voices the network has not heard.
# Seconds of speech: the shortest turn, and the most that is searched as one turn or compared with the next.
_SHORTEST_TURN = 0.5
_LONGEST_TURN = 12.0
# A shared room and microphone draw all voices together. So each difference is measured against the usual one nearby,
# between two adjacent windows of speech, which mostly have one speaker.
_WINDOW_SECONDS = 1.5
_NEARBY_WINDOWS = 30
_USUAL_PERCENTILE = 25
# Distances are divided by this power of the usual one. At 1, an even voice would be split at every small change.
_ADAPTATION = 0.6
# What a change costs the search, in usual gains, and what each unit of a sentence end's log-odds repays.
_CHANGE_COST = 1.5
_SEARCH_ODDS_WEIGHT = 0.6
# The distance that shows another speaker, and how much more short stretches need.
_LEAST_DISTANCE = 0.3
_DISTANCE_OF_A_SECOND = 0.75
# A likely sentence end needs less.
_DISTANCE_ODDS_WEIGHT = 0.06
_LEAST_ODDS = -6.0
_MOST_ODDS = 1.0
# Steadier sound than any voice, such as a tone, must not make every small change a large one.
_LEAST_USUAL = 0.05


def _length(vectors: Array) -> Array:
    return np.linalg.norm(vectors, axis=-1)


def _cosine_distance(before: Array, after: Array) -> Array:
    return 1 - (before * after).sum(axis=-1) / (_length(before) * _length(after) + 1e-9)


class _Stretches:
    """The summed voice vectors and the seconds of speech from one candidate to another."""

    def __init__(self, voices: Array, candidates: Candidates) -> None:
        middles = (candidates.starts + candidates.ends + CELL_FRAMES) // (2 * CELL_FRAMES)
        cells = middles.clip(max=len(voices))
        sums = np.column_stack([prefix_sums(column)[cells] for column in voices.T]) * _CELL_SECONDS
        self._vectors = sums[:, :-1]
        self.seconds_before = sums[:, -1]
        self.usual_gain, self.usual_distance = self._usual_differences()

    def _usual_differences(self) -> tuple[Array, Array]:
        """At each candidate: what splitting two adjacent windows usually gains the search, and their usual distance."""
        times = np.arange(0, self.seconds_before[-1] + 2 * _WINDOW_SECONDS, _WINDOW_SECONDS)
        edges = np.column_stack([np.interp(times, self.seconds_before, column) for column in self._vectors.T])
        before = edges[1:-1] - edges[:-2]
        after = edges[2:] - edges[1:-1]
        own = np.searchsorted(times, self.seconds_before).clip(max=len(before) - 1)

        def usual(values: Array) -> Array:
            nearby = sliding_window_view(np.pad(values, _NEARBY_WINDOWS, "symmetric"), 2 * _NEARBY_WINDOWS + 1)
            return np.maximum(np.percentile(nearby, _USUAL_PERCENTILE, axis=1), _LEAST_USUAL)[own]

        gains = _length(before) + _length(after) - _length(before + after)
        return usual(gains), usual(_cosine_distance(before, after))

    def vector(self, first: Array, last: Array) -> Array:
        return self._vectors[last] - self._vectors[first]

    def seconds(self, first: Array, last: Array) -> Array:
        return self.seconds_before[last] - self.seconds_before[first]

    def furthest(self) -> Array:
        return furthest_within(self.seconds_before, self.seconds_before, _LONGEST_TURN)

    def earliest(self) -> Array:
        return np.searchsorted(self.seconds_before, self.seconds_before - _LONGEST_TURN)


def _likely_turns(stretches: _Stretches, end_odds: Array) -> Array:
    """The candidates between them, the outermost included."""
    costs = stretches.usual_gain * (_CHANGE_COST - _SEARCH_ODDS_WEIGHT * end_odds)

    def score(first: Array, last: Array) -> Array:
        # Vectors that agree add up to a longer one, so splitting pays only where the voice changes.
        agreement = _length(stretches.vector(first, last))
        too_short = stretches.seconds(first, last) < _SHORTEST_TURN
        return agreement - costs[last] - FORBIDDING * too_short

    return np.array(best_path(stretches.furthest(), score))


def _margins(stretches: _Stretches, path: Array, end_odds: Array) -> Array:
    """By how much the voices differ more than they need to, at each inner candidate of the path."""
    changes = path[1:-1]
    firsts = np.maximum(path[:-2], np.minimum(stretches.earliest()[changes], changes - 1))
    lasts = np.minimum(path[2:], stretches.furthest()[changes])
    distances = _cosine_distance(stretches.vector(firsts, changes), stretches.vector(changes, lasts))
    brevity = 1 / (stretches.seconds(firsts, changes) + 1e-3) + 1 / (stretches.seconds(changes, lasts) + 1e-3)
    needed = _LEAST_DISTANCE + _DISTANCE_OF_A_SECOND * np.sqrt(brevity) - _DISTANCE_ODDS_WEIGHT * end_odds[changes]
    return distances / stretches.usual_distance[changes] ** _ADAPTATION - needed


def speaker_changes(voices: Array, candidates: Candidates, end_odds: Array, trust: float = 1.0) -> Array:
    """For each candidate, whether another speaker takes over there.

    ``voices`` is the voice network's (cell, dimension + 1), and ``end_odds`` the log-odds of a sentence's end,
    which count ``trust`` times as much as the sentence network's.
    """
    changes = np.zeros(len(candidates), bool)
    if len(candidates) < 3 or voices[:, -1].sum() * _CELL_SECONDS < 2 * _WINDOW_SECONDS:
        return changes
    stretches = _Stretches(voices, candidates)
    end_odds = np.minimum(trust * np.maximum(end_odds, _LEAST_ODDS), _MOST_ODDS)
    path = _likely_turns(stretches, end_odds)
    while (margins := _margins(stretches, path, end_odds)).min(initial=0) < 0:
        neighbours = np.pad(margins, 1, constant_values=np.inf)
        weakest = (margins < 0) & (margins < neighbours[:-2]) & (margins <= neighbours[2:])
        path = np.delete(path, 1 + np.flatnonzero(weakest))
    changes[path[1:-1]] = True
    return changes
