"""Text as it would be spoken, so that a recogniser's "$5" and a reference's "five dollars" agree."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

from breaksmooth.errors import import_extra
from breaksmooth.formats.writing import split_words

_TAGS = re.compile(r"\[[^\[\]]{0,30}\]|<[^<>\s]*>|\{[^{}\s]*\}|\((?:laughter|applause|music|video|audio)\)", re.I)
_NUMBER = re.compile(
    r"(?P<dollars>\$)?"
    r"(?P<whole>\d{1,3}(?:,\d{3})+|\d+)"
    r"(?P<fraction>\.\d+)?"
    r"(?P<ordinal>st\b|nd\b|rd\b|th\b)?"
)
_TITLES = {"mr": "mister", "mrs": "missus", "dr": "doctor"}
# A longer number is read digit by digit.
_LONGEST_NUMBER_DIGITS = 15
# Read as "nineteen sixty eight", if written as four bare digits.
_YEARS = range(1100, 2100)
# Unicode's letters, combining marks and numbers.
_WORD_CATEGORIES = "LMN"
_CACHED_TOKENS = 1 << 16


def without_tags(text: str) -> str:
    """Drops [noise], <unk>, {BREATH}, (Applause) and the like."""
    return " ".join(_TAGS.sub(" ", text).split())


def _kind_of_number(number: re.Match[str]) -> str:
    """As num2words names it."""
    if number["ordinal"]:
        return "ordinal"
    if number["dollars"] or number["fraction"]:
        return "cardinal"
    if len(number["whole"]) == 4 and int(number["whole"]) in _YEARS:
        return "year"
    return "cardinal"


def _spelt_number(number: re.Match[str]) -> str:
    spell = import_extra("num2words", "recipe").num2words
    digits = number["whole"].replace(",", "")
    has_leading_zero = digits.startswith("0") and len(digits) > 1
    if has_leading_zero or len(digits) > _LONGEST_NUMBER_DIGITS:
        words = [spell(int(digit)) for digit in digits]
    else:
        spelt = spell(int(digits), to=_kind_of_number(number))
        words = [spelt.replace(" and ", " ")]
    if number["fraction"]:
        words.append("point")
        words += [spell(int(digit)) for digit in number["fraction"].removeprefix(".")]
    if number["dollars"]:
        words.append("dollars")
    return f" {' '.join(words)} "


def _without_punctuation(text: str) -> list[str]:
    """The words of a text. Only an apostrophe inside a word is kept."""
    spaced = "".join(char if char == "'" or unicodedata.category(char)[0] in _WORD_CATEGORIES else " " for char in text)
    words = [word.strip("'") for word in spaced.split()]
    return [word for word in words if word]


@lru_cache(_CACHED_TOKENS)
def _spoken_token(token: str, language: str) -> tuple[str, ...]:
    text = unicodedata.normalize("NFKC", token).lower().replace("’", "'")
    if language != "en":
        return tuple(_without_punctuation(text))
    text = text.replace("%", " percent ").replace("&", " and ")
    text = _NUMBER.sub(_spelt_number, text)
    return tuple(_TITLES.get(word, word) for word in _without_punctuation(text))


def spoken_words(text: str, language: str = "en") -> list[str]:
    """Lower case, without tags or punctuation; in English, with numbers and titles spelt out.

    In scripts without spaces, each character is a word.
    """
    return [word for token in split_words(without_tags(text)) for word in _spoken_token(token, language)]
