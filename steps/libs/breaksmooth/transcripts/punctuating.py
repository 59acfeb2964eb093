"""Carries a recogniser's marks and capitals over to other words for the same speech. The words stay as they are."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from breaksmooth.formats.writing import has_full_stop, spoken_length
from breaksmooth.transcripts.matching import same_words, spelt

_MARKS = re.compile(r"[.,;:!?…。，、？！؟،।]+(?=[\"”’)]*\s*$)")


class Carried(NamedTuple):
    """``sources`` has, for each word, the recogniser's word that ends where it does, if any.

    ``share`` is that of the words which the recogniser heard as written.
    """

    words: list[str]
    sources: list[int | None]
    share: float


def _matches(words: Sequence[str], heard: Sequence[str], language: str) -> list[tuple[int, int]]:
    """Pairs of written words that end alike: "nineteen eighty six" and "1986" end together."""
    own, own_of = spelt(words, language)
    other, other_of = spelt(heard, language)

    def is_last(owners: list[int], at: int) -> bool:
        return owners[at + 1 : at + 2] != [owners[at]]

    pairs = same_words(own, other)
    return [(own_of[at], other_of[to]) for at, to in pairs if is_last(own_of, at) and is_last(other_of, to)]


def _sources(words: Sequence[str], heard: Sequence[str], matches: Sequence[tuple[int, int]]) -> list[int | None]:
    """Between two matches, a recogniser's word goes to the one that ends at the nearest share of the letters."""
    sources: list[int | None] = [None] * len(words)
    for (left, heard_left), (right, heard_right) in pairwise([(-1, -1), *matches, (len(words), len(heard))]):
        between = range(heard_left + 1, heard_right)
        own_ends = np.cumsum([0, *map(spoken_length, words[left + 1 : right])])
        heard_ends = np.cumsum([spoken_length(heard[at]) for at in between])
        for at, end in zip(between, heard_ends, strict=True):
            owner = left + int(np.abs(own_ends / max(own_ends[-1], 1) - end / heard_ends[-1]).argmin())
            earlier = sources[owner] if owner >= 0 else None
            if owner >= 0 and (earlier is None or not has_full_stop(heard[earlier])):
                sources[owner] = at if earlier is None or _MARKS.search(heard[at]) else earlier
        if right < len(words):
            sources[right] = heard_right
    return sources


def _cased_like(word: str, model: str) -> str:
    """Only if they have the same letters."""
    found = re.search(re.escape(word.strip()), model, re.I)
    return found[0] + word[len(word.rstrip()) :] if found and len(found[0]) >= len(re.sub(r"\W", "", model)) else word


def carried(words: Sequence[str], heard: Sequence[str], language: str, bare: Sequence[bool] | None = None) -> Carried:
    """Only the words that are ``bare`` are changed; by default, all."""
    matches = _matches(words, heard, language)
    sources = _sources(words, heard, matches)
    matched = dict(matches)
    all_capitals = all(word == word.upper() for word in words)
    written: list[str] = []
    for at, word in enumerate(words):
        if bare is None or bare[at]:
            word = word.lower() if all_capitals else word
            source = matched.get(at)
            # A capital that opens the recogniser's sentence need not open one of ours.
            opens = source is not None and heard[source].istitle() and (not source or has_full_stop(heard[source - 1]))
            if source is not None and word == word.lower() and not (opens and not re.match(r"I\b", heard[source])):
                word = _cased_like(word, heard[source])
            if not written or has_full_stop(written[-1]):
                word = word[:1].upper() + word[1:]
            source = sources[at]
            mark = None if source is None else _MARKS.search(heard[source])
            if mark and not _MARKS.search(word):
                word = word.rstrip() + mark[0] + word[len(word.rstrip()) :]
        written.append(word)
    return Carried(written, sources, len(matches) / max(1, len(words)))
