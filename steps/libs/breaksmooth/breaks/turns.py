"""Changes of speaker among the break candidates.

The search first splits the speech into stretches of one voice each, and rather too often. Then the doubtful changes are
dropped, weakest first, so that each one that stays has been judged on the longest stretches that it can have.

Seconds here count only speech. The constants were chosen on turns made from readings/dev and lectures/dev, whose
voices the network has not heard.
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
_SHORTEST_TURN_SECONDS = 0.5
# The most that is searched as one turn, or compared with the next.
_LONGEST_TURN_SECONDS = 12.0

# A shared room and microphone draw all voices together. So each difference is measured against the usual one nearby,
# between two adjacent windows of speech, which mostly have one speaker.
_WINDOW_SECONDS = 1.5
_NEARBY_WINDOWS = 30
_USUAL_PERCENTILE = 25
# Steadier sound than any voice, such as a tone, must not make every small change a large one.
_LEAST_USUAL_DIFFERENCE = 0.05
# Distances are divided by this power of the usual one. At 1, an even voice would be split at every small change.
_ADAPTATION_POWER = 0.6

# What a change costs the search, in usual gains, and what each unit of a sentence end's log-odds repays.
_CHANGE_COST = 1.5
_SEARCH_ODDS_WEIGHT = 0.6
# The distance that shows another speaker, and how much more short stretches need.
_LEAST_DISTANCE = 0.3
_DISTANCE_OF_A_SECOND = 0.75
# A likely sentence end needs less.
_DISTANCE_ODDS_WEIGHT = 0.06
# The bounds on a sentence end's log-odds: the lower before they are scaled by trust, and the upper after.
_LEAST_END_ODDS = -6.0
_MOST_END_ODDS = 1.0


def _norm(vectors: Array) -> Array:
    return np.linalg.norm(vectors, axis=-1)


def _cosine_distance(before: Array, after: Array) -> Array:
    return 1 - (before * after).sum(axis=-1) / (_norm(before) * _norm(after) + 1e-9)


def _usual_nearby(differences: Array) -> Array:
    """For each pair of adjacent windows, a low percentile of the differences around it."""
    nearby = sliding_window_view(np.pad(differences, _NEARBY_WINDOWS, "symmetric"), 2 * _NEARBY_WINDOWS + 1)
    return np.maximum(np.percentile(nearby, _USUAL_PERCENTILE, axis=1), _LEAST_USUAL_DIFFERENCE)


class _Stretches:
    """The summed voice vectors and the seconds of speech from one candidate to another."""

    def __init__(self, voices: Array, candidates: Candidates) -> None:
        # The edge between cells that is nearest to each break's middle.
        middle_cells = (candidates.starts + candidates.ends + CELL_FRAMES) // (2 * CELL_FRAMES)
        middle_cells = middle_cells.clip(max=len(voices))
        sums = np.column_stack([prefix_sums(column)[middle_cells] for column in voices.T]) * _CELL_SECONDS
        self._vectors_before = sums[:, :-1]
        self._seconds_before = sums[:, -1]
        self.usual_gain, self.usual_distance = self._usual_differences()

    def _usual_differences(self) -> tuple[Array, Array]:
        """At each candidate: what splitting two adjacent windows usually gains the search, and their usual distance."""
        edge_seconds = np.arange(0, self._seconds_before[-1] + 2 * _WINDOW_SECONDS, _WINDOW_SECONDS)
        sums_at_edges = np.column_stack(
            [np.interp(edge_seconds, self._seconds_before, column) for column in self._vectors_before.T]
        )
        before = sums_at_edges[1:-1] - sums_at_edges[:-2]
        after = sums_at_edges[2:] - sums_at_edges[1:-1]
        gains = _norm(before) + _norm(after) - _norm(before + after)
        distances = _cosine_distance(before, after)
        pair_of_candidate = np.searchsorted(edge_seconds, self._seconds_before).clip(max=len(before) - 1)
        return _usual_nearby(gains)[pair_of_candidate], _usual_nearby(distances)[pair_of_candidate]

    def vector(self, first: Array, last: Array) -> Array:
        return self._vectors_before[last] - self._vectors_before[first]

    def seconds(self, first: Array, last: Array) -> Array:
        return self._seconds_before[last] - self._seconds_before[first]

    def furthest(self) -> Array:
        """For each candidate, the last that is within the longest turn of it."""
        return furthest_within(self._seconds_before, self._seconds_before, _LONGEST_TURN_SECONDS)

    def earliest(self) -> Array:
        """For each candidate, the first that is within the longest turn of it."""
        return np.searchsorted(self._seconds_before, self._seconds_before - _LONGEST_TURN_SECONDS)


def _likely_turns(stretches: _Stretches, end_odds: Array) -> Array:
    """A path: the indices of the candidates between stretches of one voice, the outermost included."""
    change_costs = stretches.usual_gain * (_CHANGE_COST - _SEARCH_ODDS_WEIGHT * end_odds)

    def score(first: Array, last: Array) -> Array:
        # Vectors that agree add up to a longer one, so splitting pays only where the voice changes.
        agreement = _norm(stretches.vector(first, last))
        is_too_short = stretches.seconds(first, last) < _SHORTEST_TURN_SECONDS
        return agreement - change_costs[last] - np.where(is_too_short, FORBIDDING, 0.0)

    return np.array(best_path(stretches.furthest(), score))


def _margins(stretches: _Stretches, path: Array, end_odds: Array) -> Array:
    """By how much the voices differ more than they need to, at each inner candidate of the path."""
    changes = path[1:-1]
    firsts = np.maximum(path[:-2], np.minimum(stretches.earliest()[changes], changes - 1))
    lasts = np.minimum(path[2:], stretches.furthest()[changes])
    distances = _cosine_distance(stretches.vector(firsts, changes), stretches.vector(changes, lasts))
    adapted_distances = distances / stretches.usual_distance[changes] ** _ADAPTATION_POWER

    seconds_before = stretches.seconds(firsts, changes)
    seconds_after = stretches.seconds(changes, lasts)
    brevity = 1 / (seconds_before + 1e-3) + 1 / (seconds_after + 1e-3)
    needed = _LEAST_DISTANCE + _DISTANCE_OF_A_SECOND * np.sqrt(brevity) - _DISTANCE_ODDS_WEIGHT * end_odds[changes]
    return adapted_distances - needed


def _without_doubtful_changes(stretches: _Stretches, path: Array, end_odds: Array) -> Array:
    margins = _margins(stretches, path, end_odds)
    while margins.min(initial=0) < 0:
        # Dropping a change alters its neighbours' margins, so only those that are weaker than both go in one round.
        padded = np.pad(margins, 1, constant_values=np.inf)
        is_weakest = (margins < 0) & (margins < padded[:-2]) & (margins <= padded[2:])
        path = np.delete(path, 1 + np.flatnonzero(is_weakest))
        margins = _margins(stretches, path, end_odds)
    return path


def speaker_changes(voices: Array, candidates: Candidates, end_odds: Array, trust: float = 1.0) -> Array:
    """For each candidate, whether another speaker takes over there.

    ``voices`` is the voice network's (cell, dimension + 1), whose last column is each cell's share of speech.
    ``end_odds`` has each candidate's log-odds of a sentence's end, which count ``trust`` times as much as the
    sentence network's.
    """
    is_change = np.zeros(len(candidates), bool)
    speech_seconds = voices[:, -1].sum() * _CELL_SECONDS
    if len(candidates) < 3 or speech_seconds < 2 * _WINDOW_SECONDS:
        return is_change
    stretches = _Stretches(voices, candidates)
    end_odds = np.minimum(trust * np.maximum(end_odds, _LEAST_END_ODDS), _MOST_END_ODDS)
    path = _likely_turns(stretches, end_odds)
    path = _without_doubtful_changes(stretches, path, end_odds)
    is_change[path[1:-1]] = True
    return is_change
