"""A text without times, such as a book's chapter or a script, as sentences."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from breaksmooth.formats.writing import has_sentence_mark, initial
from breaksmooth.transcripts.passages import Turn, is_spoken, tokens_of, turns_in
from breaksmooth.transcripts.sentence_ends import end_chances, is_punctuated
from breaksmooth.transcripts.stated import Entry

# Text that an editor has wrapped has lines of about one width, which is at most this.
_WIDEST_WRAPPING_CHARACTERS = 130
# A line's final mark is sought in this much of its end.
_TAIL_CHARACTERS = 20
# Fewer lines do not show whether a text is double-spaced.
_LEAST_SPACED_LINES = 3


class Sentence(NamedTuple):
    """``line`` is the number of the file's line on which it starts.

    ``chances`` has, for each word, the chance by the text that a sentence ends after it; the last is 1.
    """

    line: int
    words: list[str]
    chances: list[float]
    turn: Turn = Turn()


class _Text(NamedTuple):
    """All the words, and who says each. ``lines`` has each line's entry, by the index of its first word."""

    words: list[str]
    turns: list[Turn]
    lines: dict[int, Entry]


def _text_of(entries: Sequence[Entry]) -> _Text:
    text = _Text(words=[], turns=[], lines={})
    turn = Turn()
    opens_block = False
    for entry in entries:
        # Voices count characters, and normalising may change their number.
        if not entry.voices:
            entry = replace(entry, text=unicodedata.normalize("NFC", entry.text))
        tokens = tokens_of(entry.text)
        turns, turn = turns_in(entry, tokens, turn)
        # A block that opens with a line without words opens at the next that has some.
        opens_block = opens_block or entry.opens_block
        if tokens and is_spoken(tokens[0].text):
            text.lines[len(text.words)] = replace(entry, opens_block=opens_block)
            text.words.extend(unicodedata.normalize("NFC", token.text) for token in tokens)
            text.turns.extend(turns)
            opens_block = False
    return text


def _is_double_spaced(lines: Sequence[Entry]) -> bool:
    """Some editors put a blank line after every line, though sentences run on from one to the next."""
    if len(lines) < _LEAST_SPACED_LINES or not all(line.opens_block for line in lines):
        return False
    runs_on = [not has_sentence_mark(line.text[-_TAIL_CHARACTERS:]) for line in lines[:-1]]
    is_wrapped = max(len(line.text) for line in lines) <= _WIDEST_WRAPPING_CHARACTERS
    return is_wrapped and sum(runs_on) > len(runs_on) / 2


def _chances_by_marks(words: Sequence[str]) -> list[float]:
    """No sentence ends before a small letter, as in: “Why?” he asked."""
    chances = end_chances(words).tolist()
    has_capitals = any(word != word.lower() for word in words)
    if has_capitals:
        for index, following in enumerate(words[1:]):
            if initial(following).islower():
                chances[index] = 0.0
    return chances


def _openings_by_layout(text: _Text, keep_lines: bool) -> set[int]:
    """The indices of the words that open a sentence, whatever the marks say."""
    if keep_lines or not is_punctuated(text.words):
        return set(text.lines)
    if _is_double_spaced(list(text.lines.values())):
        return set()
    return {index for index, line in text.lines.items() if line.opens_block}


def sentences_of(entries: Sequence[Entry], keep_lines: bool = False) -> list[Sentence]:
    """A sure mark, a blank line or another speaker ends a sentence. In a text without punctuation, every line does.

    With ``keep_lines``, every line does and no mark does.
    """
    text = _text_of(entries)
    chances = [0.0] * len(text.words) if keep_lines else _chances_by_marks(text.words)
    openings = _openings_by_layout(text, keep_lines)
    sentences: list[Sentence] = []
    line_number = 0
    for index, (word, turn) in enumerate(zip(text.words, text.turns, strict=True)):
        if index in text.lines:
            line_number = text.lines[index].line or line_number
        if index == 0 or index in openings or turn != text.turns[index - 1] or chances[index - 1] == 1:
            sentences.append(Sentence(line_number, [], [], turn))
        sentences[-1].words.append(word)
        sentences[-1].chances.append(chances[index])
    for sentence in sentences:
        sentence.chances[-1] = 1.0
    return sentences
