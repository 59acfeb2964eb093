"""Lines for the list of what only the audio or only the transcript has."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from breaksmooth.formats.writing import join_words
from breaksmooth.transcripts.passages import Passage

# Of a longer text, only the head and the tail are shown.
_MOST_CHARACTERS = 120
_HEAD_CHARACTERS = 70
_TAIL_CHARACTERS = 45


def shortened(words: Iterable[str]) -> str:
    """The words as one line, without their middle if there are many."""
    text = join_words(words)
    if len(text) <= _MOST_CHARACTERS:
        return text
    return f"{text[:_HEAD_CHARACTERS]} ... {text[-_TAIL_CHARACTERS:]}"


def listing(reason: str, passages: Sequence[Passage]) -> str:
    """One line: the reason, the start and the end that are stated for the passages, and their words."""
    words = shortened(word for passage in passages for word in passage.words)
    return f"{reason} {passages[0].start:.2f} {passages[-1].end:.2f} {words}"
