"""Text as it would be spoken, so that a recogniser's "$5" and a reference's "five dollars" agree."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

from breaksmooth.errors import import_extra
from breaksmooth.formats.writing import split_words

_TAGS = re.compile(r"\[[^\[\]]{0,30}\]|<[^<>\s]*>|\{[^{}\s]*\}|\((?:laughter|applause|music|video|audio)\)", re.I)
_NUMBER = re.compile(r"(\$)?(\d{1,3}(?:,\d{3})+|\d+)(\.\d+)?(st\b|nd\b|rd\b|th\b)?")
_TITLES = {"mr": "mister", "mrs": "missus", "dr": "doctor"}
_SIGNS = {"%": " percent ", "&": " and "}
_LONGEST_NUMBER = 15


def without_tags(text: str) -> str:
    """Drops [noise], <unk>, {BREATH}, (Applause) and the like."""
    return " ".join(_TAGS.sub(" ", text).split())


def _spelt_number(match: re.Match[str]) -> str:
    spell = import_extra("num2words", "recipe").num2words
    dollars, whole, fraction, ordinal = match.groups()
    digits = whole.replace(",", "")
    if len(digits) > _LONGEST_NUMBER or (digits.startswith("0") and len(digits) > 1):
        words = [spell(int(digit)) for digit in digits]
    else:
        is_year = len(whole) == 4 and 1100 <= int(digits) < 2100 and not (dollars or fraction)
        words = [
            spell(int(digits), to="ordinal" if ordinal else "year" if is_year else "cardinal").replace(" and ", " ")
        ]
    if fraction:
        words += ["point", *(spell(int(digit)) for digit in fraction[1:])]
    return f" {' '.join(words)} {'dollars ' if dollars else ''}"


@lru_cache(1 << 16)
def _spoken_token(token: str, language: str) -> tuple[str, ...]:
    text = unicodedata.normalize("NFKC", token).lower().replace("’", "'")
    if language == "en":
        text = _NUMBER.sub(_spelt_number, re.sub("[%&]", lambda sign: _SIGNS[sign[0]], text))
    letters = "".join(char if char == "'" or unicodedata.category(char)[0] in "LMN" else " " for char in text)
    words = filter(None, (word.strip("'") for word in letters.split()))
    return tuple(_TITLES.get(word, word) if language == "en" else word for word in words)


def spoken_words(text: str, language: str = "en") -> list[str]:
    """Lower case, without tags or punctuation; in English, with numbers and titles spelt out.

    In scripts without spaces, each character is a word.
    """
    return [word for token in split_words(without_tags(text)) for word in _spoken_token(token, language)]
