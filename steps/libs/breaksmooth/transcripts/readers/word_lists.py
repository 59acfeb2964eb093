"""What the readers of recognisers' words share: from words with times to entries."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from breaksmooth.formats.writing import is_unspaced
from breaksmooth.transcripts.matching import same_words
from breaksmooth.transcripts.stated import Entry, Timed, Voice

# Such a gap between two words starts a new entry.
_PAUSE_SECONDS = 0.5
# If more than this share of a file's words start with a space, the file says where the spaces are.
_SPACED_SHARE = 1 / 3
# Marks that a recogniser may list as words of their own, though they touch the word before.
_CLOSING = re.compile(r"[.,;:!?…%)\]}”’、。，！？；：،؟।]+")
_LETTER = re.compile(r"[^\W_]")
_NO_LETTER = re.compile(r"[\W_]+")


class StatedWord(NamedTuple):
    """A word or a token, with its times in seconds.

    Where a file puts a space in front of most words, one without it continues the word before.
    """

    text: str
    start: float | None
    end: float | None
    speaker: str | None = None


class _Located(NamedTuple):
    """A word, and its first character in a text."""

    first: int
    word: StatedWord


_UNTIMED = StatedWord("", None, None)


def with_spaces(words: Sequence[StatedWord]) -> list[StatedWord]:
    """The words of a whole file, each with a space in front if the text has one there."""
    words = [word for word in words if word.text.strip()]
    spaced_count = sum(word.text[0] == " " for word in words)
    if spaced_count > _SPACED_SHARE * len(words):
        return words
    spaced = []
    last_character = " "
    for word in words:
        if last_character == " " or is_unspaced(last_character + word.text[0]) or _CLOSING.fullmatch(word.text):
            spaced.append(word)
        else:
            spaced.append(word._replace(text=f" {word.text}"))
        last_character = word.text[-1]
    return spaced


def entry_of(words: Sequence[StatedWord], start: float | None = None, end: float | None = None) -> Entry:
    """The words have been through ``with_spaces``. Without a start or an end, the entry takes theirs."""
    times = []
    voices = []
    speaker = None
    first = 0
    for word in words:
        if word.speaker not in (None, speaker):
            speaker = word.speaker
            voices.append(Voice(first, speaker))
        stop = first + len(word.text)
        times.append(Timed(first, stop, word.start, word.end))
        first = stop
    if start is None:
        start = next((word.start for word in words if word.start is not None), None)
    if end is None:
        end = next((word.end for word in reversed(words) if word.end is not None), None)
    return Entry("".join(word.text for word in words), start, end, times=tuple(times), voices=tuple(voices))


def _may_open_an_entry(text: str) -> bool:
    opens_a_word = text[0] == " " or is_unspaced(text[0])
    return opens_a_word and not _CLOSING.fullmatch(text)


def entries_of(words: Sequence[StatedWord]) -> list[Entry]:
    """For a file that is one list of words. It is parted at pauses, at speakers, and where the time goes back."""
    groups: list[list[StatedWord]] = []
    last_end = 0.0
    speaker = None
    for word in with_spaces(words):
        is_apart = word.start is not None and abs(word.start - last_end) >= _PAUSE_SECONDS
        has_another_speaker = word.speaker not in (None, speaker)
        if not groups or ((is_apart or has_another_speaker) and _may_open_an_entry(word.text)):
            groups.append([])
        groups[-1].append(word)
        last_end = word.end or last_end
        speaker = word.speaker or speaker
    return [entry_of(group) for group in groups]


def letters_of(text: str) -> str:
    """Its letters and digits, in lower case."""
    return _NO_LETTER.sub("", text).lower()


def _located_by_letters(words: Sequence[StatedWord], text: str) -> list[_Located]:
    """For a text that has just the words' letters."""
    letter_indices = [letter.start() for letter in _LETTER.finditer(text)]
    located = []
    letters_before = 0
    for word in words:
        letter_count = len(_NO_LETTER.sub("", word.text))
        if letter_count:
            first = letter_indices[min(letters_before, len(letter_indices) - 1)]
            located.append(_Located(first, word))
            letters_before += letter_count
    return located


def _located_by_matching(words: Sequence[StatedWord], text: str) -> list[_Located]:
    """One for each of the text's own words, with the times of the listed word that is the same, if any."""
    tokens = list(re.finditer(r"\S+", text))
    pairs = same_words([letters_of(token[0]) for token in tokens], [letters_of(word.text) for word in words])
    matched = {pair.reference: words[pair.hypothesis] for pair in pairs}
    return [_Located(token.start(), matched.get(index, _UNTIMED)) for index, token in enumerate(tokens)]


def _start_of_piece(text: str, word_first: int) -> int:
    """A piece starts at the space before its word, if there is one since the last letter."""
    index = word_first
    while index and not text[index - 1].isalnum() and text[index] != " ":
        index -= 1
    return index if text[index] == " " else word_first


def as_written(words: Sequence[StatedWord], text: str) -> list[StatedWord]:
    """The text in pieces with the words' times, for a file whose words lack the text's marks or spaces.

    Parts of the text that no word matches have no times.
    """
    if letters_of(text) == letters_of("".join(word.text for word in words)):
        located = _located_by_letters(words, text)
    else:
        located = _located_by_matching(words, text)
    if not located:
        return []
    inner_edges = [_start_of_piece(text, first) for first, _ in located[1:]]
    pieces = [text[first:stop] for first, stop in pairwise([0, *inner_edges, len(text)])]
    return [word._replace(text=piece) for (_, word), piece in zip(located, pieces, strict=True)]
