"""Re-cuts a translation into the reference's lines, for the most BLEU or the least edit distance.

Pooled BLEU is not a sum over lines, so no single dynamic programme finds its maximum. But with the words fixed,
the brevity penalty is too, and what is left is smooth in eight totals. The search replaces it by its tangent,
which is a sum over lines; solves that exactly; and moves the tangent until the answer stays. A last beam search
under the true BLEU, looking ahead along that solution, can only improve it, and is exhaustive on small inputs.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from breaksmooth.arrays import Array
from breaksmooth.scoring.edit_distance import UNIT_COSTS, align, owners
from breaksmooth.scoring.ngrams import NgramIndex

Words = Sequence[str]
Tokeniser = Callable[[str], Words]

# A piece may have so many times the words of its reference line.
DEFAULT_SLACK = 2.0
# How far a cut may lie from the one that edit distance gives.
_BAND_WORDS = 150
# How often the tangent is moved, if the answer keeps changing.
_MOST_TANGENTS = 4
# Shared among the lines, so that a short text gets a wide beam.
_BEAM_BUDGET_PATHS = 10_000
_LEAST_BEAM_PATHS = 8
# Keeps the logarithm of a count of 0 finite.
_LEAST_COUNT = 1e-9
# A path's totals are hashed by a dot product with random integers below this.
_HASH_RANGE = 1 << 40


@dataclass(frozen=True)
class Objective:
    """BLEU without its brevity penalty, as a function of totals: the matches of each order, then the n-grams of each.

    ``smooth`` is added to the matches and totals of orders 2 and up, as in Travatar's bleu:smooth=1.
    """

    order: int = 4
    smooth: float = 1.0

    def _smoothed(self, totals: Array) -> Array:
        added_by_order = [0.0] + [self.smooth] * (self.order - 1)
        return totals + np.tile(added_by_order, 2) + _LEAST_COUNT

    def value(self, totals: Array) -> Array:
        """The summed log precisions, from (..., 2 x order) to (...)."""
        logs = np.log(self._smoothed(totals))
        log_matches = logs[..., : self.order]
        # An order with no n-grams has no matches either, and must not pass for a precision of 1.
        least_ngrams = min(1.0, self.smooth or 1.0)
        log_ngrams = np.maximum(logs[..., self.order :], math.log(least_ngrams))
        return (log_matches - log_ngrams).sum(axis=-1)

    def tangent(self, totals: Array) -> Array:
        """The slope of ``value`` in each of the totals, of shape (2 x order,)."""
        signs = np.repeat([1, -1], self.order)
        return signs / np.maximum(self._smoothed(totals), 1)


def _pieces(hypothesis: Words, cuts: Sequence[int]) -> list[list[str]]:
    return [list(hypothesis[start:end]) for start, end in pairwise(cuts)]


def _edit_distance_cuts(references: Sequence[Words], hypothesis: Words) -> list[int]:
    """The index of each piece's first word, and then the number of words."""
    reference_words = [word for line in references for word in line]
    line_of_reference_word = [index for index, line in enumerate(references) for _ in line]
    line_of_hypothesis_word = owners(line_of_reference_word, align(reference_words, hypothesis, UNIT_COSTS))
    return np.searchsorted(line_of_hypothesis_word, np.arange(len(references) + 1)).tolist()


def recut_by_edit_distance(references: Sequence[Words], hypothesis: Words) -> list[list[str]]:
    """One piece of the hypothesis for each reference line, with the fewest word errors in all."""
    return _pieces(hypothesis, _edit_distance_cuts(references, hypothesis))


def _word_limits(references: Sequence[Words], word_count: int, slack: float) -> list[int]:
    """The most words of each piece. A slack that leaves no room for every word is raised, since none may be lost."""
    lengths = [len(line) for line in references]
    room = sum(int(slack * length) for length in lengths)
    if room < word_count:
        slack = 2 * math.ceil(word_count / sum(lengths))
    return [min(word_count, int(slack * length)) for length in lengths]


def _within_limits(wanted_cuts: Sequence[int], word_limits: Sequence[int], word_count: int) -> list[int]:
    """Moves each cut so that its piece is not too long, and the pieces after it can hold the remaining words."""
    cuts = [0]
    room_after = sum(word_limits)
    for wanted, limit in zip(wanted_cuts[1:], word_limits, strict=True):
        room_after -= limit
        earliest = max(cuts[-1], word_count - room_after)
        latest = cuts[-1] + limit
        cuts.append(min(max(wanted, earliest), latest))
    return cuts


def _bands_around(cuts: Sequence[int], word_count: int) -> list[range]:
    """The word indices at which each cut may lie. The first and the last are fixed."""
    inner = [range(max(0, cut - _BAND_WORDS), min(word_count, cut + _BAND_WORDS) + 1) for cut in cuts[1:-1]]
    return [range(1), *inner, range(word_count, word_count + 1)]


class _Completions(NamedTuple):
    """The best way under a tangent to cut the rest of the text, from each word in one cut's band."""

    # Of shape (band,), and -inf where there is no way.
    scores: Array
    # Of shape (band, 2 x order).
    totals: Array


class _Beam(NamedTuple):
    """The paths that are kept after a line, best first."""

    # The word index of each path's last cut.
    cuts: Array
    # The index of the path that it extends, in the beam before.
    parents: Array
    # Of shape (paths, 2 x order).
    totals: Array


def _whole_totals(completions: list[_Completions]) -> Array:
    """The totals of the path from the first word, which is alone in its band."""
    return completions[0].totals[0]


class _Search:
    def __init__(
        self, references: Sequence[Words], hypothesis: Words, slack: float, objective: Objective, tokenise: Tokeniser
    ) -> None:
        self._objective = objective
        self._total_count = 2 * objective.order
        word_limits = _word_limits(references, len(hypothesis), slack)
        self._first_cuts = _within_limits(_edit_distance_cuts(references, hypothesis), word_limits, len(hypothesis))
        self._bands = _bands_around(self._first_cuts, len(hypothesis))
        ngrams = NgramIndex([tokenise(word) or [word] for word in hypothesis], objective.order)
        # For each line, as (offset of the start in its band, length in words, 2 x order).
        self._piece_counts = []
        for line, band, limit in zip(references, self._bands, word_limits, strict=False):
            tokens = [token for word in line for token in tokenise(word)]
            self._piece_counts.append(ngrams.piece_counts(tokens, band, limit))

    def _counts(self, line: int, offsets: Array | int, lengths: Array | int) -> Array:
        """The tables hold narrow integers, which must be widened before they are summed."""
        return self._piece_counts[line][offsets, lengths].astype(int)

    def _completions_from(self, line: int, weights: Array, later: _Completions) -> _Completions:
        """One step back in the dynamic programme: ``later`` starts at the next line."""
        band = self._bands[line]
        next_band = self._bands[line + 1]
        length_count = self._piece_counts[line].shape[1]
        score_from_word = np.full(max(band.stop + length_count, next_band.stop), -np.inf)
        score_from_word[next_band.start : next_band.stop] = later.scores
        score_after_piece = sliding_window_view(score_from_word, length_count)[band.start : band.stop]
        scores = self._piece_counts[line] @ weights + score_after_piece

        offsets = np.arange(len(band))
        best_lengths = scores.argmax(axis=1)
        next_offsets = np.clip(band.start + offsets + best_lengths - next_band.start, 0, len(next_band) - 1)
        totals = self._counts(line, offsets, best_lengths) + later.totals[next_offsets]
        return _Completions(scores[offsets, best_lengths], totals)

    def _completions(self, weights: Array) -> list[_Completions]:
        """For each cut, under the score that is linear in the totals with these weights."""
        backwards = [_Completions(np.zeros(1), np.zeros((1, self._total_count), int))]
        for line in reversed(range(len(self._piece_counts))):
            backwards.append(self._completions_from(line, weights, backwards[-1]))
        return backwards[::-1]

    def _best_completions(self) -> list[_Completions]:
        """Takes the tangent at the first cuts, and then at each solution in turn."""
        totals: Array = np.zeros(self._total_count, int)
        for line, (start, end) in enumerate(pairwise(self._first_cuts)):
            totals += self._counts(line, start - self._bands[line].start, end - start)
        solutions = []
        for _ in range(_MOST_TANGENTS):
            solution = self._completions(self._objective.tangent(totals))
            solutions.append(solution)
            if np.array_equal(totals, _whole_totals(solution)):
                break
            totals = _whole_totals(solution)
        return max(solutions, key=lambda solution: float(self._objective.value(_whole_totals(solution))))

    def _extended(self, beam: _Beam, line: int, later: _Completions, hash_weights: Array) -> _Beam:
        """Adds a piece of every length to each path, and keeps those that would end with the most BLEU."""
        next_band = self._bands[line + 1]
        all_lengths = np.arange(self._piece_counts[line].shape[1])
        next_offsets = beam.cuts[:, None] + all_lengths - next_band.start
        in_band = (next_offsets >= 0) & (next_offsets < len(next_band))
        can_finish = np.isfinite(later.scores[np.clip(next_offsets, 0, len(next_band) - 1)])
        parents, lengths = np.nonzero(in_band & can_finish)
        totals = beam.totals[parents] + self._counts(line, beam.cuts[parents] - self._bands[line].start, lengths)

        # The count of unigrams fixes the position, so equal totals mean an equal future.
        _, distinct = np.unique(totals @ hash_weights, return_index=True)
        totals_to_come = later.totals[next_offsets[parents, lengths][distinct]]
        final_values = self._objective.value(totals[distinct] + totals_to_come)
        beam_width = max(_LEAST_BEAM_PATHS, _BEAM_BUDGET_PATHS // len(self._piece_counts))
        kept = distinct[np.argsort(-final_values, kind="stable")[:beam_width]]
        return _Beam(beam.cuts[parents[kept]] + lengths[kept], parents[kept], totals[kept])

    def best_cuts(self) -> list[int]:
        """The index of each piece's first word, and then the number of words."""
        completions = self._best_completions()
        hash_weights = np.random.default_rng(0).integers(_HASH_RANGE, size=self._total_count)
        beams = [_Beam(cuts=np.zeros(1, int), parents=np.zeros(1, int), totals=np.zeros((1, self._total_count), int))]
        for line in range(len(self._piece_counts)):
            beams.append(self._extended(beams[-1], line, completions[line + 1], hash_weights))

        backward_cuts = []
        path = 0
        for beam in reversed(beams):
            backward_cuts.append(int(beam.cuts[path]))
            path = beam.parents[path]
        return backward_cuts[::-1]


def recut_for_bleu(
    references: Sequence[Words],
    hypothesis: Words,
    slack: float = DEFAULT_SLACK,
    objective: Objective | None = None,
    tokenise: Tokeniser = str.split,
) -> list[list[str]]:
    """One piece for each reference line, of at most ``slack`` times its words. BLEU counts the words' tokens."""
    if not hypothesis or not any(references):
        return recut_by_edit_distance(references, hypothesis)
    search = _Search(references, hypothesis, slack, objective or Objective(), cache(tokenise))
    return _pieces(hypothesis, search.best_cuts())
