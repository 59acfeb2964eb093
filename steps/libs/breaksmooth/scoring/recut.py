"""Re-cuts a translation into the reference's lines, for the most BLEU or the least edit distance.

Pooled BLEU is not a sum over lines, so no single dynamic programme finds its maximum. But with the words fixed,
the brevity penalty is too, and what is left is smooth in eight totals. The search replaces it by its tangent,
which is a sum over lines; solves that exactly; and moves the tangent until the answer stays. A last beam search
under the true BLEU, looking ahead along that solution, can only improve it, and is exhaustive on small inputs.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from breaksmooth.arrays import Array
from breaksmooth.scoring.edit_distance import UNIT_COSTS, align, owners

Words = Sequence[str]
Tokeniser = Callable[[str], Words]
# How far, in words, a cut may lie from the one that edit distance gives.
_BAND = 150
_TANGENTS = 4
_BEAM_BUDGET, _LEAST_BEAM = 10_000, 8


@dataclass(frozen=True)
class Objective:
    """``smooth`` is added to the matches and totals of orders 2 and up, as in Travatar's bleu:smooth=1."""

    order: int = 4
    smooth: float = 1.0

    def _smoothed(self, totals: Array) -> Array:
        return totals + np.tile([0.0] + [self.smooth] * (self.order - 1), 2) + 1e-9

    def value(self, totals: Array) -> Array:
        """The summed log precisions. ``totals`` ends in an axis of the matches and then the n-gram counts."""
        logs = np.log(self._smoothed(totals))
        # An order with no n-grams has no matches either, and must not pass for a precision of 1.
        counts = np.maximum(logs[..., self.order :], math.log(min(1.0, self.smooth or 1.0)))
        return (logs[..., : self.order] - counts).sum(axis=-1)

    def tangent(self, totals: Array) -> Array:
        return np.repeat([1, -1], self.order) / np.maximum(self._smoothed(totals), 1)


def _pieces(hypothesis: Words, cuts: Sequence[int]) -> list[list[str]]:
    return [list(hypothesis[start:end]) for start, end in pairwise(cuts)]


def _edit_distance_cuts(references: Sequence[Words], hypothesis: Words) -> list[int]:
    line_of = [index for index, line in enumerate(references) for _ in line]
    pairs = align([word for line in references for word in line], hypothesis, UNIT_COSTS)
    return np.searchsorted(owners(line_of, pairs), np.arange(len(references) + 1)).tolist()


def recut_by_edit_distance(references: Sequence[Words], hypothesis: Words) -> list[list[str]]:
    return _pieces(hypothesis, _edit_distance_cuts(references, hypothesis))


def longest_pieces(references: Sequence[Words], word_count: int, slack: float) -> list[int]:
    """Where the slack leaves no room for every word it is raised, since no word may be lost."""
    lengths = [len(line) for line in references]
    if sum(int(slack * length) for length in lengths) < word_count:
        slack = 2 * math.ceil(word_count / sum(lengths))
    return [min(word_count, int(slack * length)) for length in lengths]


class _Grams:
    """Where each n-gram of the hypothesis occurs. N-grams are of tokens, but cuts fall only between words."""

    def __init__(self, words: Sequence[Words], order: int) -> None:
        tokens = [token for word in words for token in word]
        self._offsets, self._order = np.cumsum([0, *map(len, words)]), order
        self._places: dict[tuple[str, ...], list[int]] = {}
        for size in range(1, order + 1):
            for at in range(len(tokens) - size + 1):
                self._places.setdefault(tuple(tokens[at : at + size]), []).append(at)

    def counts(self, line: Words, starts: range, longest: int) -> Array:
        """Each piece's clipped matches against the line and then its n-gram counts, as (start, words, 2 x order)."""
        firsts, total = self._offsets[starts.start : starts.stop, None], int(self._offsets[-1])
        ends = np.minimum(np.array(starts)[:, None] + np.arange(longest + 1), len(self._offsets) - 1)
        lengths = self._offsets[ends] - firsts
        width = int(lengths.max())
        # An n-gram that the line has c times matches only if its c-th previous occurrence is before the piece.
        blocker = np.full((self._order, total + width + 1), total + 1, np.int32)
        sizes = range(1, self._order + 1)
        grams = Counter(tuple(line[at : at + size]) for size in sizes for at in range(len(line) - size + 1))
        for gram, count in grams.items():
            if places := self._places.get(gram):
                blocker[len(gram) - 1, places] = ([-1] * count + places)[: len(places)]
        running = np.zeros((self._order, len(starts), width + 1), np.min_scalar_type(width))
        np.cumsum(sliding_window_view(blocker, width, axis=1)[:, firsts[:, 0]] < firsts, axis=2, out=running[:, :, 1:])
        gram_counts = np.maximum(0, lengths - np.arange(self._order)[:, None, None])
        table = np.concatenate([np.take_along_axis(running, gram_counts, axis=2), gram_counts.astype(running.dtype)])
        return np.ascontiguousarray(table.transpose(1, 2, 0))


class _Search:
    def __init__(
        self, references: Sequence[Words], hypothesis: Words, slack: float, objective: Objective, tokenise: Tokeniser
    ) -> None:
        self._objective, count = objective, len(hypothesis)
        longest = longest_pieces(references, count, slack)
        self._cuts, room = [0], sum(longest)
        for wanted, most in zip(_edit_distance_cuts(references, hypothesis)[1:], longest, strict=True):
            room -= most
            self._cuts.append(min(max(wanted, self._cuts[-1], count - room), self._cuts[-1] + most))
        inner = [range(max(0, cut - _BAND), min(count, cut + _BAND) + 1) for cut in self._cuts[1:-1]]
        self._bands = [range(1), *inner, range(count, count + 1)]
        grams = _Grams([tokenise(word) or [word] for word in hypothesis], objective.order)
        lines = [[token for word in line for token in tokenise(word)] for line in references]
        self._tables = [grams.counts(*each) for each in zip(lines, self._bands, longest, strict=False)]

    def _counts(self, line: int, rows: Array, lengths: Array) -> Array:
        return self._tables[line][rows, lengths].astype(int)

    def _completions(self, weights: Array) -> list[tuple[Array, Array]]:
        """For each line and start: the best linear score from there to the end, and that path's totals."""
        found = [(np.zeros(1), np.zeros((1, 2 * self._objective.order), int))]
        for line in reversed(range(len(self._tables))):
            (scores, totals), here, after = found[-1], self._bands[line], self._bands[line + 1]
            width = self._tables[line].shape[1]
            ahead = np.full(max(here.stop + width, after.stop), -np.inf)
            ahead[after.start : after.stop] = scores
            options = self._tables[line] @ weights + sliding_window_view(ahead, width)[here.start : here.stop]
            rows, lengths = np.arange(len(here)), options.argmax(axis=1)
            following = np.clip(here.start + rows + lengths - after.start, 0, len(after) - 1)
            found.append((options[rows, lengths], self._counts(line, rows, lengths) + totals[following]))
        return found[::-1]

    def _best_completions(self) -> list[tuple[Array, Array]]:
        totals = sum(
            self._counts(line, np.array([start - self._bands[line].start]), np.array([end - start]))[0]
            for line, (start, end) in enumerate(pairwise(self._cuts))
        )
        tried: list[list[tuple[Array, Array]]] = []
        for _ in range(_TANGENTS):
            tried.append(self._completions(self._objective.tangent(np.asarray(totals))))
            if np.array_equal(totals, tried[-1][0][1][0]):
                break
            totals = tried[-1][0][1][0]
        return max(tried, key=lambda found: float(self._objective.value(found[0][1][0])))

    def cuts(self) -> list[int]:
        completions, beam = self._best_completions(), max(_LEAST_BEAM, _BEAM_BUDGET // len(self._tables))
        hashing = np.random.default_rng(0).integers(1 << 40, size=2 * self._objective.order)
        places, totals, steps = np.zeros(1, int), np.zeros((1, 2 * self._objective.order), int), []
        for line, table in enumerate(self._tables):
            after, (scores, to_come) = self._bands[line + 1], completions[line + 1]
            reached = places[:, None] + np.arange(table.shape[1]) - after.start
            inside = (reached >= 0) & (reached < len(after))
            parents, lengths = np.nonzero(inside & np.isfinite(scores[np.clip(reached, 0, len(after) - 1)]))
            grown = totals[parents] + self._counts(line, places[parents] - self._bands[line].start, lengths)
            # The count of unigrams fixes the position, so equal totals mean an equal future.
            _, distinct = np.unique(grown @ hashing, return_index=True)
            promise = self._objective.value(grown[distinct] + to_come[reached[parents, lengths][distinct]])
            kept = distinct[np.argsort(-promise, kind="stable")[:beam]]
            places, totals = places[parents[kept]] + lengths[kept], grown[kept]
            steps.append((places, parents[kept]))
        cuts, at = [], 0
        for places, parents in reversed(steps):
            cuts.append(int(places[at]))
            at = parents[at]
        return [0, *reversed(cuts)]


def recut_for_bleu(
    references: Sequence[Words],
    hypothesis: Words,
    slack: float = 2.0,
    objective: Objective | None = None,
    tokenise: Tokeniser = str.split,
) -> list[list[str]]:
    """One piece for each reference line, of at most ``slack`` times its words. BLEU counts the words' tokens."""
    if not hypothesis or not any(references):
        return recut_by_edit_distance(references, hypothesis)
    return _pieces(hypothesis, _Search(references, hypothesis, slack, objective or Objective(), cache(tokenise)).cuts())
