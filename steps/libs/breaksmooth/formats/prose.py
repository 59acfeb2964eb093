"""Reads plain text, such as a book's chapter or a script, as sentences."""

from __future__ import annotations

import unicodedata
from itertools import pairwise
from typing import NamedTuple

from breaksmooth.formats.text import split_lines
from breaksmooth.formats.writing import full_stops, initial, is_punctuated, split_words


class Sentence(NamedTuple):
    line: int
    words: list[str]


def read_sentences(text: str) -> list[Sentence]:
    """A blank line ends a sentence. In a text without punctuation, every line does."""
    words, lines = list[str](), list[int]()
    for number, line in enumerate(split_lines(unicodedata.normalize("NFC", text)), 1):
        for word in split_words(line):
            # A mark that stands alone, as in French, goes with the word before.
            if lines[-1:] == [number] and not initial(word) and unicodedata.category(word[0]) not in ("Pi", "Ps"):
                words[-1] += f" {word}"
            else:
                words.append(word)
                lines.append(number)
    stops, cased = full_stops(words), any(word != word.lower() for word in words)
    # Some editors put a blank line after every line.
    apart = min((later - line for line, later in pairwise(lines) if later > line), default=1)
    wrapped = is_punctuated(words) and (apart == 1 or _mostly_unfinished(stops, lines))
    sentences: list[Sentence] = []
    for index, word in enumerate(words):
        new_block = lines[index] - lines[index - 1] > apart * wrapped
        if not index or new_block or (stops[index - 1] and not (cased and initial(word).islower())):
            sentences.append(Sentence(lines[index], []))
        sentences[-1].words.append(word)
    return [each for each in sentences if any(map(initial, each.words))]


def _mostly_unfinished(stops: list[bool], lines: list[int]) -> bool:
    at_ends = [stop for stop, line, later in zip(stops, lines, lines[1:], strict=False) if later > line]
    return 2 * sum(at_ends) < len(at_ends)
