"""BLEU's counts for every piece of a hypothesis that could stand against one reference line."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from breaksmooth.arrays import Array

Ngram = tuple[str, ...]


def _ngrams(tokens: Sequence[str], order: int) -> Iterator[tuple[int, Ngram]]:
    """Each n-gram of up to ``order`` tokens, after the index of its first token."""
    for size in range(1, order + 1):
        for start in range(len(tokens) - size + 1):
            yield start, tuple(tokens[start : start + size])


class NgramIndex:
    """Where each n-gram of the hypothesis occurs. N-grams are of tokens, but cuts fall only between words."""

    def __init__(self, tokens_of_words: Sequence[Sequence[str]], order: int) -> None:
        tokens = [token for word in tokens_of_words for token in word]
        self._order = order
        self._token_count = len(tokens)
        self._word_count = len(tokens_of_words)
        self._tokens_before_word = np.cumsum([0, *map(len, tokens_of_words)])
        self._occurrences: dict[Ngram, list[int]] = {}
        for start, ngram in _ngrams(tokens, order):
            self._occurrences.setdefault(ngram, []).append(start)

    def _blockers(self, line: Sequence[str], padding: int) -> Array:
        """As (order, token): the n-gram that starts at a token matches only in a piece that starts after its blocker.

        BLEU clips matches. So if the line has an n-gram c times, its blocker is its c-th previous occurrence.
        One that the line lacks is blocked by a token beyond the end.
        """
        blockers = np.full((self._order, self._token_count + padding + 1), self._token_count + 1, np.int32)
        counts_in_line = Counter(ngram for _, ngram in _ngrams(line, self._order))
        for ngram, count in counts_in_line.items():
            occurrences = self._occurrences.get(ngram)
            if occurrences:
                previous = [-1] * count + occurrences
                blockers[len(ngram) - 1, occurrences] = previous[: len(occurrences)]
        return blockers

    def piece_counts(self, line: Sequence[str], starts: range, most_words: int) -> Array:
        """The counts of each piece against the tokens of ``line``, as (start, length in words, 2 x order).

        A piece starts at one of the words in ``starts``, and has from 0 to ``most_words`` words.
        The last axis has its clipped matches of each order, and then its n-grams of each order.
        """
        first_tokens = self._tokens_before_word[starts.start : starts.stop, None]
        end_words = np.minimum(np.array(starts)[:, None] + np.arange(most_words + 1), self._word_count)
        token_counts = self._tokens_before_word[end_words] - first_tokens
        most_tokens = int(token_counts.max())

        # These are (order, start, token of the piece).
        blockers = self._blockers(line, most_tokens)
        is_match = sliding_window_view(blockers, most_tokens, axis=1)[:, first_tokens[:, 0]] < first_tokens
        matches_so_far = np.zeros((self._order, len(starts), most_tokens + 1), np.min_scalar_type(most_tokens))
        np.cumsum(is_match, axis=2, out=matches_so_far[:, :, 1:])

        # These are (order, start, length in words).
        ngram_counts = np.maximum(0, token_counts - np.arange(self._order)[:, None, None])
        matches = np.take_along_axis(matches_so_far, ngram_counts, axis=2)
        table = np.concatenate([matches, ngram_counts.astype(matches.dtype)])
        return np.ascontiguousarray(table.transpose(1, 2, 0))
