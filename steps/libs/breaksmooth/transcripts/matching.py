"""Which words two long texts have in common, in time that grows with their length."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from breaksmooth.scoring.edit_distance import align
from breaksmooth.scoring.normalisation import spoken_words

# So many words in a row make an anchor.
ANCHOR_WORDS = 3
# Of words that the reference has again and again, only so many occurrences are tried.
_MOST_OCCURRENCES = 12
# Between two anchors that are further apart, nothing more is sought; this keeps the work linear.
_WIDEST_GAP_WORDS = 400


class WordPair(NamedTuple):
    """One word's index in either text."""

    reference: int
    hypothesis: int


class SpeltWords(NamedTuple):
    """Words as they are spoken, and for each the index of the written word that it comes from."""

    words: list[str]
    written_indices: list[int]


class _Link(NamedTuple):
    """An anchor in a chain. ``previous`` is the index of the link before it, if it is not the first."""

    reference: int
    hypothesis: int
    previous: int | None


def _nearest(occurrences: list[int], expected_index: float) -> list[int]:
    if len(occurrences) <= _MOST_OCCURRENCES:
        return occurrences
    first = max(0, bisect_left(occurrences, expected_index) - _MOST_OCCURRENCES // 2)
    return occurrences[first : first + _MOST_OCCURRENCES]


def _possible_anchors(reference: Sequence[str], hypothesis: Sequence[str]) -> Iterator[tuple[int, int]]:
    """Indices at which both texts have the same words: rising in the hypothesis, and then falling in the reference."""
    occurrences = defaultdict(list)
    for index in range(len(reference) - ANCHOR_WORDS + 1):
        occurrences[tuple(reference[index : index + ANCHOR_WORDS])].append(index)
    for hypothesis_index in range(len(hypothesis) - ANCHOR_WORDS + 1):
        words = tuple(hypothesis[hypothesis_index : hypothesis_index + ANCHOR_WORDS])
        if words in occurrences:
            expected_index = hypothesis_index * len(reference) / len(hypothesis)
            for reference_index in reversed(_nearest(occurrences[words], expected_index)):
                yield reference_index, hypothesis_index


def _anchors(reference: Sequence[str], hypothesis: Sequence[str]) -> list[WordPair]:
    """The longest chain of anchors that is in order in both texts: a longest increasing subsequence."""
    links: list[_Link] = []
    # For each length of chain: the earliest index in the reference at which one ends, and the index of its last link.
    chain_ends: list[int] = []
    last_links: list[int] = []
    for reference_index, hypothesis_index in _possible_anchors(reference, hypothesis):
        length = bisect_left(chain_ends, reference_index)
        if length == len(chain_ends):
            chain_ends.append(reference_index)
            last_links.append(len(links))
        elif reference_index < chain_ends[length]:
            chain_ends[length] = reference_index
            last_links[length] = len(links)
        else:
            continue
        previous = last_links[length - 1] if length else None
        links.append(_Link(reference_index, hypothesis_index, previous))

    chain = []
    link_index = last_links[-1] if last_links else None
    while link_index is not None:
        link = links[link_index]
        chain.append(WordPair(link.reference, link.hypothesis))
        link_index = link.previous
    return chain[::-1]


def _same_words_between(
    reference: Sequence[str], hypothesis: Sequence[str], anchor: WordPair, next_anchor: WordPair
) -> Iterator[WordPair]:
    reference_index = anchor.reference + 1
    hypothesis_index = anchor.hypothesis + 1
    # What follows an anchor directly belongs to it, however long the gap is.
    while True:
        if reference_index >= next_anchor.reference or hypothesis_index >= next_anchor.hypothesis:
            return
        if reference[reference_index] != hypothesis[hypothesis_index]:
            break
        yield WordPair(reference_index, hypothesis_index)
        reference_index += 1
        hypothesis_index += 1

    reference_gap = reference[reference_index : next_anchor.reference]
    hypothesis_gap = hypothesis[hypothesis_index : next_anchor.hypothesis]
    if max(len(reference_gap), len(hypothesis_gap)) >= _WIDEST_GAP_WORDS:
        return
    for in_reference, in_hypothesis in align(reference_gap, hypothesis_gap):
        if in_reference is None or in_hypothesis is None:
            continue
        if reference_gap[in_reference] == hypothesis_gap[in_hypothesis]:
            yield WordPair(reference_index + in_reference, hypothesis_index + in_hypothesis)


def same_words(reference: Sequence[str], hypothesis: Sequence[str]) -> Iterator[WordPair]:
    """The indices of the words that both texts have, in order."""
    before_both = WordPair(-1, -1)
    after_both = WordPair(len(reference), len(hypothesis))
    for anchor, next_anchor in pairwise([before_both, *_anchors(reference, hypothesis), after_both]):
        if anchor is not before_both:
            yield anchor
        yield from _same_words_between(reference, hypothesis, anchor, next_anchor)


def spelt(words: Sequence[str], language: str) -> SpeltWords:
    """The words as they are spoken, with numbers spelt out. One written word may give several, or none."""
    spoken = []
    written_indices = []
    for index, word in enumerate(words):
        for spoken_word in spoken_words(word, language):
            spoken.append(spoken_word)
            written_indices.append(index)
    return SpeltWords(spoken, written_indices)
