"""Moonshine's tokens, and the words that they spell."""

from __future__ import annotations

import re
import string
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from breaksmooth.arrays import Array
from breaksmooth.recognisers.interface import MarkChances

START = 1
END = 2
_SENTENCE_END = re.compile(r"""["')]*[.?!]""")
_CLAUSE_END = re.compile(r"""["')]*([,;:—]|--)""")
# A length from this up goes on into a second byte.
_LONG_TOKEN_BYTES = 128
_SPACE_SIGN = "\u2581".encode()


class SpeltWord(NamedTuple):
    """With the steps of the decoder that gave its first and last letters."""

    text: str
    first_step: int
    last_step: int


def _read_tokens(data: bytes) -> list[bytes]:
    """Each is preceded by its length."""
    tokens = []
    position = 0
    while position < len(data):
        length = data[position]
        position += 1
        if length >= _LONG_TOKEN_BYTES:
            length += _LONG_TOKEN_BYTES * (data[position] - 1)
            position += 1
        tokens.append(data[position : position + length])
        position += length
    return tokens


class Vocabulary:
    def __init__(self, path: Path) -> None:
        self._tokens = _read_tokens(path.read_bytes())
        spelt = [token.decode("utf-8", "ignore") for token in self._tokens]
        self._sentence_ends = [END, *(token for token, text in enumerate(spelt) if _SENTENCE_END.match(text))]
        self._clause_ends = [token for token, text in enumerate(spelt) if _CLAUSE_END.match(text)]

    def mark_chances(self, probabilities: Array) -> MarkChances:
        """``probabilities`` has one for each token."""
        sentence_end = float(probabilities[self._sentence_ends].sum())
        clause_end = float(probabilities[self._clause_ends].sum())
        return MarkChances(min(1.0, sentence_end), min(1.0, clause_end))

    def _spelling(self, token: int) -> bytes:
        is_special = token <= END or self._tokens[token].startswith(b"<<")
        return b"" if is_special else self._tokens[token].replace(_SPACE_SIGN, b" ")

    def words(self, tokens: Sequence[int]) -> list[SpeltWord]:
        spellings = [self._spelling(token) for token in tokens]
        step_of_byte = [step for step, spelling in enumerate(spellings) for _ in spelling]
        words = []
        for word in re.finditer(rb"\S+", b"".join(spellings)):
            letter_count = len(word[0].rstrip(string.punctuation.encode()))
            first_step = step_of_byte[word.start()]
            last_step = step_of_byte[word.start() + max(0, letter_count - 1)]
            words += [SpeltWord(text, first_step, last_step) for text in word[0].decode("utf-8", "ignore").split()]
        return words
