"""Where a text's marks end a sentence, where they may, and where it has no marks to go by."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from breaksmooth.arrays import Array, prefix_sums
from breaksmooth.formats.writing import ends_clause, has_sentence_mark, initial, spoken_length
from breaksmooth.transcripts import abbreviations

# The chance that a dot ends a sentence, where the text cannot settle it. Then the sound does.
_UNLIKELY = 0.15
_EVEN = 0.4
_LIKELY = 0.85
# What any such dot adds to the sound's logit, since few other gaps between words end a sentence.
DOT_ODDS = 2.6

# A word that ends in a dot. It is sought only in so many of a word's last characters.
_DOTTED = re.compile(r"(?:.*[\s(/-])?\W*(?P<stem>\w[\w.°]*)\.\s*")
_DOTTED_CHARACTERS = 60
# "U.S" and "Ph.D", without their last dots.
_INITIALS = re.compile(r"(?:[^\W\d]{1,2}\.)+[^\W\d]")
# The two halves of "z. B."
_SMALL_INITIAL = re.compile(r"\W*[^\W\dA-Z]\.\s*")
_ANY_INITIAL = re.compile(r"\w\.\s*")
_NO_VOWEL = re.compile(r"[b-df-hj-np-tv-xzбвгджзклмнпрстфхцчшщ]{2,5}")
# The longest word that may be an abbreviation though it is in no list; and the same, if only its capital says so.
_MOST_ABBREVIATION_LETTERS = 5
_MOST_TITLE_LETTERS = 4
# A longer number, such as a year, is no ordinal.
_MOST_ORDINAL_DIGITS = 3

_ENGLISH_WORDS = frozenset("the and of to that you it we this have with for are what they be not".split())
# Of an English text, at least this share is those words.
_ENGLISH_SHARE = 0.07
# Fewer words are too few to tell.
_ENOUGH_WORDS = 15
# A long text is judged by a sample of at most this size.
_SAMPLE_WORDS = 2000

# The most that a punctuated text goes on without a sentence's end, and without any mark.
_LONGEST_SENTENCE_LETTERS = 500
_LONGEST_CLAUSE_LETTERS = 250
# So many sentences without one comma show that the writer uses none.
_MANY_SENTENCES = 20


class _Dot(NamedTuple):
    """A word with a dot, and its neighbours. ``stem`` is the word without its last dot."""

    previous: str
    stem: str
    following: str
    is_english: bool
    text_has_capitals: bool

    @property
    def goes_on(self) -> bool:
        """Whether the next word lacks the capital that a new sentence would have."""
        return self.text_has_capitals and initial(self.following).islower()

    @property
    def precedes_an_opener(self) -> bool:
        has_a_capital = initial(self.following).isupper()
        return self.is_english and has_a_capital and _plain(self.following) in abbreviations.OPENERS

    @property
    def precedes_a_number(self) -> bool:
        return initial(self.following).isdigit()


@lru_cache(1 << 14)
def _plain(word: str) -> str:
    return re.sub(r"^\W+|\W+$", "", word.replace("’", "'")).lower()


def looks_english(words: Sequence[str]) -> bool:
    """By the share of the commonest English words. A very short text only has to be in ASCII."""
    if len(words) < _ENOUGH_WORDS:
        return all(initial(word).isascii() for word in words)
    stride = 1 + len(words) // _SAMPLE_WORDS
    sample = words[::stride]
    english_count = sum(_plain(word) in _ENGLISH_WORDS for word in sample)
    return english_count >= _ENGLISH_SHARE * len(sample)


def _chance_after_a_number(dot: _Dot) -> float:
    """In languages other than English, the dot may make an ordinal."""
    if dot.is_english:
        return 1.0
    if dot.goes_on or _plain(dot.following) in abbreviations.MONTHS:
        return 0.0
    if len(dot.stem) > _MOST_ORDINAL_DIGITS:
        return 1.0
    if _plain(dot.previous) in abbreviations.BEFORE_AN_ORDINAL:
        return 0.0
    return _EVEN


def _chance_after_a_leading_abbreviation(dot: _Dot) -> float:
    if not (dot.precedes_an_opener and dot.stem.isalpha()):
        return 0.0
    # "rep" and "gen" are words too.
    return _EVEN if dot.stem.istitle() else _LIKELY


def _chance_after_a_trailing_abbreviation(dot: _Dot) -> float:
    if dot.goes_on:
        return 0.0
    return 1.0 if dot.precedes_an_opener else _EVEN


def _chance_after_a_letter(dot: _Dot) -> float:
    if _ANY_INITIAL.fullmatch(dot.following) or _SMALL_INITIAL.fullmatch(dot.previous):
        return _UNLIKELY if dot.precedes_an_opener else 0.0
    if dot.is_english:
        return _chance_after_a_trailing_abbreviation(dot)
    return 0.0 if dot.goes_on else _UNLIKELY


def _chance_after_an_unlisted_word(dot: _Dot) -> float:
    """An abbreviation that is in no list is short, and has no vowel, or a capital, or something odd after it."""
    stem = dot.stem
    if len(stem) > _MOST_ABBREVIATION_LETTERS or not stem.isalpha():
        return 1.0
    if dot.precedes_an_opener or stem.lower() in abbreviations.OPENERS:
        return 1.0
    if _NO_VOWEL.fullmatch(stem.lower()) and not stem.isupper():
        return _UNLIKELY if dot.goes_on else _EVEN
    if dot.goes_on or (stem.istitle() and dot.precedes_a_number):
        return _EVEN
    is_inside_a_sentence = dot.previous and not has_sentence_mark(dot.previous)
    if len(stem) <= _MOST_TITLE_LETTERS and stem.istitle() and is_inside_a_sentence:
        return _LIKELY
    return 1.0


def _chance_after_a_dot(dot: _Dot) -> float:
    stem = dot.stem
    lower = stem.lower()
    if stem.isdigit():
        return _chance_after_a_number(dot)
    if lower in abbreviations.BEFORE_A_NUMBER and dot.precedes_a_number:
        return 0.0
    if lower in abbreviations.LEADING:
        return _chance_after_a_leading_abbreviation(dot)
    # Only a script with capitals has initials.
    if len(stem) == 1 and stem.isalpha() and lower != stem.upper():
        return _chance_after_a_letter(dot)
    if lower in abbreviations.TRAILING or _INITIALS.fullmatch(stem):
        return _chance_after_a_trailing_abbreviation(dot)
    return _chance_after_an_unlisted_word(dot)


def end_chances(words: Sequence[str], english: bool | None = None) -> Array:
    """Shaped (word,): the chance by the text alone that a sentence ends after each. Most are 0 or 1.

    Unless ``english`` is given, the words show whether they are English.
    """
    if english is None:
        english = looks_english(words)
    has_capitals = any(word != word.lower() for word in words)
    chances = np.zeros(len(words))
    for index, word in enumerate(words):
        if not has_sentence_mark(word):
            continue
        previous = words[index - 1] if index else ""
        following = words[index + 1] if index + 1 < len(words) else ""
        dotted = _DOTTED.fullmatch(word[-_DOTTED_CHARACTERS:])
        if dotted and following and not dotted["stem"].endswith("."):
            chances[index] = _chance_after_a_dot(_Dot(previous, dotted["stem"], following, english, has_capitals))
        else:
            chances[index] = 1.0
    return chances


def full_stops(words: Sequence[str]) -> list[bool]:
    """After which words a sentence more likely ends than not."""
    return (end_chances(words) > 0.5).tolist()


def _in_long_runs(letters: Array, has_mark: Array, most_letters: float) -> Array:
    """For each word, whether it is in a run without marks that has more letters than that."""
    run_stops = np.append(np.flatnonzero(has_mark[:-1]) + 1, len(has_mark))
    run_words = np.diff(run_stops, prepend=0)
    run_letters = np.diff(prefix_sums(letters)[run_stops], prepend=0)
    return np.repeat(run_letters > most_letters, run_words) & ~has_mark


def _has_a_sentence_end(words: Sequence[str], chances: Array) -> bool:
    """Even a recogniser without punctuation writes a dot now and then, so a last word such as "u.s." proves nothing."""
    if not len(words):
        return False
    is_end = chances > 0.5
    return bool(is_end[:-1].any() or (is_end[-1] and words[-1].count(".") <= 1))


def punctuated_words(words: Sequence[str], chances: Array) -> Array:
    """Shaped (word,): whether the lack of a full stop after each means anything. Marks may stop and start in one file.

    ``chances`` are the words' ``end_chances``.
    """
    if not _has_a_sentence_end(words, chances):
        return np.zeros(len(words), bool)
    letters = np.array([spoken_length(word) for word in words])
    may_end_sentence = chances >= _EVEN
    has_comma = np.array([ends_clause(word) for word in words])
    # Some recognisers write full stops alone.
    has_only_full_stops = not has_comma.any() and may_end_sentence.sum() >= _MANY_SENTENCES
    most_clause_letters = _LONGEST_SENTENCE_LETTERS if has_only_full_stops else _LONGEST_CLAUSE_LETTERS
    in_long_sentence = _in_long_runs(letters, may_end_sentence, _LONGEST_SENTENCE_LETTERS)
    in_long_clause = _in_long_runs(letters, may_end_sentence | has_comma, most_clause_letters)
    return ~(in_long_sentence | in_long_clause)


def is_punctuated(words: Sequence[str]) -> bool:
    """By the rate of full stops, since even a recogniser without punctuation writes a dot now and then."""
    # With a word after it, the last word's dot is judged as any other is.
    sentence_count = np.count_nonzero(end_chances([*words, "x"]) > 0.5)
    return bool(_LONGEST_SENTENCE_LETTERS * sentence_count > sum(map(spoken_length, words)))
