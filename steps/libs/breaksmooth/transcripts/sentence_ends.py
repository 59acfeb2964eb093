"""Where a text's marks end a sentence, where they may, and where it has no marks to go by."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from breaksmooth.arrays import Array, prefix_sums
from breaksmooth.formats.writing import ends_clause, has_sentence_mark, initial, spoken_length
from breaksmooth.transcripts import abbreviations

# The chance that a dot ends a sentence, where the text cannot settle it. Then the sound does.
_UNLIKELY = 0.15
_EVEN = 0.4
_LIKELY = 0.85
# What any such dot adds to the sound's log-odds, since few other gaps between words end a sentence.
DOT_ODDS = 2.6
_DOTTED = re.compile(r"(?:.*[\s(/-])?\W*(\w[\w.°]*)\.\s*")
_INITIALS = re.compile(r"(?:[^\W\d]{1,2}\.)+[^\W\d]")
_NO_VOWEL = re.compile(r"[b-df-hj-np-tv-xzбвгджзклмнпрстфхцчшщ]{2,5}")
_ENGLISH_WORDS = frozenset("the and of to that you it we this have with for are what they be not".split())
# Of an English text, at least this share is those words. Fewer words than these are too few to tell.
_ENGLISH_SHARE = 0.07
_ENOUGH_WORDS = 15
# Spoken letters: the most that a punctuated text goes on without a sentence's end, and without any mark.
_LONGEST_SENTENCE = 500
_LONGEST_CLAUSE = 250
_MANY_SENTENCES = 20


@lru_cache(1 << 14)
def _plain(word: str) -> str:
    return re.sub(r"^\W+|\W+$", "", word.replace("’", "'")).lower()


def looks_english(words: Sequence[str]) -> bool:
    if len(words) < _ENOUGH_WORDS:
        return all(initial(word).isascii() for word in words)
    sample = words[:: 1 + len(words) // 2000]
    return sum(_plain(word) in _ENGLISH_WORDS for word in sample) >= _ENGLISH_SHARE * len(sample)


def _chance_after_a_number(before: str, number: str, following: str, english: bool) -> float:
    if _plain(following) in abbreviations.MONTHS and not english:
        return 0.0
    if english or len(number) > 3:
        return 1.0
    return 0.0 if _plain(before) in abbreviations.BEFORE_AN_ORDINAL else _EVEN


def _chance_after_a_dot(before: str, stem: str, following: str, english: bool, has_capitals: bool) -> float:
    """``stem`` is the word without its last dot."""
    lower = stem.lower()
    next_letter = initial(following)
    goes_on = has_capitals and next_letter.islower()
    opens = english and next_letter.isupper() and _plain(following) in abbreviations.OPENERS
    if stem.isdigit():
        return 0.0 if goes_on and not english else _chance_after_a_number(before, stem, following, english)
    if next_letter.isdigit() and lower in abbreviations.BEFORE_A_NUMBER:
        return 0.0
    if lower in abbreviations.LEADING:
        # "rep" and "gen" are words too.
        return _LIKELY if opens and stem.isalpha() and not stem.istitle() else _EVEN * (opens and stem.isalpha())
    is_letter = len(stem) == 1 and stem.isalpha() and stem.lower() != stem.upper()
    if is_letter and (re.fullmatch(r"\w\.\s*", following) or re.fullmatch(r"\W*[^\W\dA-Z]\.\s*", before)):
        return _UNLIKELY * opens
    if is_letter or lower in abbreviations.TRAILING or _INITIALS.fullmatch(stem):
        if goes_on:
            return 0.0
        return 1.0 if opens else _EVEN if english or not is_letter else _UNLIKELY
    # An abbreviation that is in no list is short, and has no vowel, or a capital, or something odd after it.
    if len(stem) <= 5 and stem.isalpha() and not (opens or lower in abbreviations.OPENERS):
        if _NO_VOWEL.fullmatch(lower) and not stem.isupper():
            return _UNLIKELY if goes_on else _EVEN
        if goes_on or (stem.istitle() and next_letter.isdigit()):
            return _EVEN
        if len(stem) <= 4 and stem.istitle() and before and not has_sentence_mark(before):
            return _LIKELY
    return 1.0


def end_chances(words: Sequence[str], english: bool | None = None) -> Array:
    """For each word, the chance by the text alone that a sentence ends after it. Most are 0 or 1."""
    english = looks_english(words) if english is None else english
    has_capitals = any(word != word.lower() for word in words)
    chances = np.zeros(len(words))
    for at in [at for at, word in enumerate(words) if has_sentence_mark(word)]:
        dotted = _DOTTED.fullmatch(words[at][-60:])
        if dotted and at + 1 < len(words) and words[at + 1] and not dotted[1].endswith("."):
            before = words[at - 1] if at else ""
            chances[at] = _chance_after_a_dot(before, dotted[1], words[at + 1], english, has_capitals)
        else:
            chances[at] = 1.0
    return chances


def full_stops(words: Sequence[str]) -> list[bool]:
    """After which words a sentence more likely ends than not."""
    return list((end_chances(words) > 0.5).tolist())


def _in_long_runs(lengths: Array, marked: Array, longest: float) -> Array:
    """For each word, whether it is in a run without marks that is longer than that."""
    stops = np.append(np.flatnonzero(marked[:-1]) + 1, len(marked))
    counts = np.diff(stops, prepend=0)
    return np.repeat(np.diff(prefix_sums(lengths)[stops], prepend=0) > longest, counts) & ~marked


def punctuated_words(words: Sequence[str], chances: Array) -> Array:
    """For each word, whether the lack of a full stop after it means anything. Marks may stop and start in one file."""
    is_end = chances > 0.5
    # Even a recogniser without punctuation writes a dot now and then, so the last word's proves little.
    if not is_end[:-1].any() and not (len(words) and is_end[-1] and words[-1].count(".") <= 1):
        return np.zeros(len(words), bool)
    lengths = np.array(list(map(spoken_length, words)))
    is_end = chances >= _EVEN
    is_comma = np.array(list(map(ends_clause, words)))
    # Some recognisers write full stops alone.
    longest_clause = _LONGEST_CLAUSE if is_comma.any() or is_end.sum() < _MANY_SENTENCES else _LONGEST_SENTENCE
    return ~(
        _in_long_runs(lengths, is_end, _LONGEST_SENTENCE) | _in_long_runs(lengths, is_end | is_comma, longest_clause)
    )


def is_punctuated(words: Sequence[str]) -> bool:
    """By the rate of full stops, since even a recogniser without punctuation writes a dot now and then."""
    return bool(_LONGEST_SENTENCE * (end_chances([*words, "x"]) > 0.5).sum() > sum(map(spoken_length, words)))
