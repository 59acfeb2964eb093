"""What the readers of recognisers' words share: from words with times to entries."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from breaksmooth.formats.writing import is_unspaced
from breaksmooth.transcripts.matching import same_words
from breaksmooth.transcripts.stated import Entry, Timed, Voice

# Seconds between two words that start a new entry.
_PAUSE = 0.5
# Marks that a recogniser may list as words of their own, though they touch the word before.
_CLOSING = re.compile(r"[.,;:!?…%)\]}”’、。，！？；：،؟।]+")
_NO_LETTER = re.compile(r"[\W_]+")


class StatedWord(NamedTuple):
    """Where a file puts a space in front of most words, one without it continues the word before."""

    text: str
    start: float | None
    end: float | None
    speaker: str | None = None


def with_spaces(words: Sequence[StatedWord]) -> list[StatedWord]:
    """The words of a whole file, each with a space in front if the text has one there."""
    words = [word for word in words if word.text.strip()]
    if 3 * sum(word.text[0] == " " for word in words) > len(words):
        return words
    spaced = []
    before = " "
    for word in words:
        touches = before == " " or is_unspaced(before + word.text[0]) or _CLOSING.fullmatch(word.text)
        spaced.append(word if touches else word._replace(text=f" {word.text}"))
        before = word.text[-1]
    return spaced


def entry_of(words: Sequence[StatedWord], start: float | None = None, end: float | None = None) -> Entry:
    """The words have been through ``with_spaces``. Without a start or an end, the entry takes theirs."""
    times = []
    voices: list[Voice] = []
    offset = 0
    for word in words:
        if word.speaker is not None and (not voices or voices[-1].name != word.speaker):
            voices.append(Voice(offset, word.speaker))
        times.append(Timed(offset, offset + len(word.text), word.start, word.end))
        offset += len(word.text)
    if start is None:
        start = next((word.start for word in words if word.start is not None), None)
    if end is None:
        end = next((word.end for word in reversed(words) if word.end is not None), None)
    return Entry("".join(word.text for word in words), start, end, times=tuple(times), voices=tuple(voices))


def entries_of(words: Sequence[StatedWord]) -> list[Entry]:
    """For a file that is one list of words. It is parted at pauses, at speakers, and where the time goes back."""
    groups: list[list[StatedWord]] = []
    reached = 0.0
    speaker = None
    for word in with_spaces(words):
        is_apart = word.start is not None and abs(word.start - reached) >= _PAUSE
        is_another = word.speaker not in (None, speaker)
        may_open = word.text[0] == " " or is_unspaced(word.text[0])
        if not groups or ((is_apart or is_another) and may_open and not _CLOSING.fullmatch(word.text)):
            groups.append([])
        groups[-1].append(word)
        reached = word.end or reached
        speaker = word.speaker or speaker
    return list(map(entry_of, groups))


def _letters(text: str) -> str:
    return _NO_LETTER.sub("", text).lower()


def as_written(words: Sequence[StatedWord], text: str) -> list[StatedWord]:
    """The text in pieces with the words' times, for a file whose words lack the text's marks or spaces.

    Parts of the text that no word matches have no times.
    """
    if _letters(text) == _letters("".join(word.text for word in words)):
        places = [found.start() for found in re.finditer(r"[^\W_]", text)]
        firsts = {}
        count = 0
        for index, word in enumerate(words):
            if length := len(_NO_LETTER.sub("", word.text)):
                firsts[index] = places[min(count, len(places) - 1)]
                count += length
        return _pieces(text, [(first, words[index]) for index, first in firsts.items()])
    tokens = list(re.finditer(r"\S+", text))
    pairs = dict(same_words([_letters(token[0]) for token in tokens], [_letters(word.text) for word in words]))
    unplaced = StatedWord("", None, None)
    return _pieces(
        text, [(token.start(), words[pairs[at]] if at in pairs else unplaced) for at, token in enumerate(tokens)]
    )


def _pieces(text: str, placed: Sequence[tuple[int, StatedWord]]) -> list[StatedWord]:
    """Each piece starts at the space before its word, if there is one since the last letter."""
    firsts = []
    for first, _ in placed:
        opening = first
        while opening and not text[opening - 1].isalnum() and text[opening] != " ":
            opening -= 1
        firsts.append(opening if text[opening] == " " else first)
    edges = zip([0, *firsts[1:]], [*firsts[1:], len(text)], placed, strict=False)
    return [word._replace(text=text[first:stop]) for first, stop, (_, word) in edges]
