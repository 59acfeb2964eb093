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
_WIDEST_WRAPPING = 130


class Sentence(NamedTuple):
    """``chances`` has, for each word, the chance by the text that a sentence ends after it; the last is 1."""

    line: int
    words: list[str]
    chances: list[float]
    turn: Turn = Turn()


def _is_double_spaced(entries: Sequence[Entry]) -> bool:
    """Some editors put a blank line after every line, though sentences run on from one to the next."""
    if len(entries) < 3 or not all(entry.opens_block for entry in entries):
        return False
    unfinished = sum(not has_sentence_mark(entry.text[-20:]) for entry in entries[:-1])
    is_wrapped = max(len(entry.text) for entry in entries) <= _WIDEST_WRAPPING
    return is_wrapped and 2 * unfinished > len(entries) - 1


def sentences_of(entries: Sequence[Entry], keep_lines: bool = False) -> list[Sentence]:
    """A blank line or another speaker ends a sentence. In a text without punctuation, every line does."""
    words: list[str] = []
    turns: list[Turn] = []
    # For each word that opens a line: the line's entry.
    openings: dict[int, Entry] = {}
    turn = Turn()
    opens_block = False
    for entry in entries:
        entry = entry if entry.voices else replace(entry, text=unicodedata.normalize("NFC", entry.text))
        tokens = tokens_of(entry.text)
        own, turn = turns_in(entry, tokens, turn)
        opens_block = opens_block or entry.opens_block
        if tokens and is_spoken(tokens[0].text):
            openings[len(words)] = replace(entry, opens_block=opens_block)
            opens_block = False
            words += [unicodedata.normalize("NFC", token.text) for token in tokens]
            turns += own
    lines_count = keep_lines or not is_punctuated(words)
    blocks_count = not _is_double_spaced(list(openings.values()))
    chances = [0.0] * len(words) if keep_lines else end_chances(words).tolist()
    has_capitals = any(word != word.lower() for word in words)
    sentences: list[Sentence] = []
    line = 0
    for at, word in enumerate(words):
        opening = openings.get(at)
        line = opening.line or line if opening else line
        # “Why?” he asked.
        if at and has_capitals and initial(word).islower():
            sentences[-1].chances[-1] = 0.0
        is_new_line = opening and (lines_count or (blocks_count and opening.opens_block))
        if not at or is_new_line or turns[at] != turns[at - 1] or sentences[-1].chances[-1] == 1:
            sentences.append(Sentence(line, [], [], turns[at]))
        sentences[-1].words.append(word)
        sentences[-1].chances.append(chances[at])
    for sentence in sentences:
        sentence.chances[-1] = 1.0
    return sentences
