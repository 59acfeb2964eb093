"""Carries a recogniser's marks and capitals over to other words for the same speech. The words stay as they are."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from breaksmooth.formats.writing import has_full_stop, spoken_length
from breaksmooth.transcripts.matching import SpeltWords, WordPair, same_words, spelt

# The marks at the end of a word, which closing quotation marks may follow.
_MARKS = re.compile(r"[.,;:!?…。，、？！؟،।]+(?=[\"”’)]*\s*$)")


class Carried(NamedTuple):
    """``sources`` has, for each word, the index of the hypothesis's word that ends where it does, if any.

    ``share`` is that of the words which the hypothesis has as written.
    """

    words: list[str]
    sources: list[int | None]
    share: float


def _ends_a_written_word(spoken: SpeltWords, index: int) -> bool:
    written_indices = spoken.written_indices
    return index + 1 == len(written_indices) or written_indices[index + 1] != written_indices[index]


def _matches(words: Sequence[str], hypothesis: Sequence[str], language: str) -> list[WordPair]:
    """Pairs of written words that end alike: "nineteen eighty six" and "1986" end together."""
    ours = spelt(words, language)
    theirs = spelt(hypothesis, language)
    return [
        WordPair(ours.written_indices[pair.reference], theirs.written_indices[pair.hypothesis])
        for pair in same_words(ours.words, theirs.words)
        if _ends_a_written_word(ours, pair.reference) and _ends_a_written_word(theirs, pair.hypothesis)
    ]


def _pairs_by_letters(
    words: Sequence[str], hypothesis: Sequence[str], left: WordPair, right: WordPair
) -> Iterator[WordPair]:
    """Between two matches, a word of the hypothesis goes to the one that ends at the nearest share of the letters.

    That may be the left match's own word.
    """
    between = range(left.hypothesis + 1, right.hypothesis)
    if not between:
        return
    our_ends = np.cumsum([0, *map(spoken_length, words[left.reference + 1 : right.reference])])
    our_shares = our_ends / max(our_ends[-1], 1)
    their_ends = np.cumsum([spoken_length(hypothesis[index]) for index in between])
    for hypothesis_index, their_end in zip(between, their_ends, strict=True):
        index = left.reference + int(np.abs(our_shares - their_end / their_ends[-1]).argmin())
        if index >= 0:
            yield WordPair(index, hypothesis_index)


def _sources(words: Sequence[str], hypothesis: Sequence[str], matches: Sequence[WordPair]) -> list[int | None]:
    """Where several words of the hypothesis go to one of ours, a later mark wins over anything but a full stop."""
    sources: list[int | None] = [None] * len(words)
    for left, right in pairwise([WordPair(-1, -1), *matches, WordPair(len(words), len(hypothesis))]):
        for pair in _pairs_by_letters(words, hypothesis, left, right):
            earlier = sources[pair.reference]
            has_a_mark = _MARKS.search(hypothesis[pair.hypothesis])
            if earlier is None or (has_a_mark and not has_full_stop(hypothesis[earlier])):
                sources[pair.reference] = pair.hypothesis
        if right.reference < len(words):
            sources[right.reference] = right.hypothesis
    return sources


def _trailing_space(word: str) -> str:
    return word[len(word.rstrip()) :]


def _has_only_an_opening_capital(hypothesis: Sequence[str], index: int) -> bool:
    """A capital that opens the recogniser's sentence need not open one of ours. "I" has one anywhere."""
    word = hypothesis[index]
    opens_a_sentence = index == 0 or has_full_stop(hypothesis[index - 1])
    return opens_a_sentence and word.istitle() and not re.match(r"I\b", word)


def _cased_like(word: str, model: str) -> str:
    """Only if they have the same letters."""
    in_model = re.search(re.escape(word.strip()), model, re.I)
    model_letters = re.sub(r"\W", "", model)
    if in_model and len(in_model[0]) >= len(model_letters):
        return in_model[0] + _trailing_space(word)
    return word


def _marked_like(word: str, model: str) -> str:
    """Only if the word has no marks of its own."""
    marks = _MARKS.search(model)
    if marks and not _MARKS.search(word):
        return word.rstrip() + marks[0] + _trailing_space(word)
    return word


def carried(
    words: Sequence[str], hypothesis: Sequence[str], language: str, bare: Sequence[bool] | None = None
) -> Carried:
    """The words with the marks and capitals of the hypothesis. Only those that are ``bare`` change; by default, all."""
    matches = _matches(words, hypothesis, language)
    sources = _sources(words, hypothesis, matches)
    matched_indices = {pair.reference: pair.hypothesis for pair in matches}
    is_all_capitals = all(word == word.upper() for word in words)
    written: list[str] = []
    for index, word in enumerate(words):
        if bare is not None and not bare[index]:
            written.append(word)
            continue
        if is_all_capitals:
            word = word.lower()
        matched = matched_indices.get(index)
        if matched is not None and word == word.lower() and not _has_only_an_opening_capital(hypothesis, matched):
            word = _cased_like(word, hypothesis[matched])
        if not written or has_full_stop(written[-1]):
            word = word[:1].upper() + word[1:]
        source = sources[index]
        if source is not None:
            word = _marked_like(word, hypothesis[source])
        written.append(word)
    return Carried(written, sources, len(matches) / max(1, len(words)))
