"""Lines for the list of what only the audio or only the transcript has."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from breaksmooth.formats.writing import join_words
from breaksmooth.transcripts.passages import Passage

_LONGEST_TEXT = 120


def shortened(words: Iterable[str]) -> str:
    text = join_words(words)
    return text if len(text) <= _LONGEST_TEXT else f"{text[:70]} ... {text[-45:]}"


def listing(reason: str, passages: Sequence[Passage]) -> str:
    """With the times that are stated for them."""
    words = shortened(word for passage in passages for word in passage.words)
    return f"{reason} {passages[0].start:.2f} {passages[-1].end:.2f} {words}"
