"""Reads the JSON of Whisper, faster-whisper, WhisperX, whisper.cpp and the Transformers pipeline."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from breaksmooth.errors import located
from breaksmooth.formats.text import parse_seconds
from breaksmooth.formats.writing import is_unspaced, split_words
from breaksmooth.timeline import Passage

# Seconds by which Whisper's times for a word, and for a whole segment, may be off.
WORD_SLACK, _SEGMENT_SLACK = 0.07, 0.35
_NOT_SPOKEN = re.compile(r"\[[^\[\]]*\]|<\|[^|]*\|>|[♪♫]")


class Piece(NamedTuple):
    """Text as Whisper gives it: a space in front starts a word."""

    start: float | None
    end: float | None
    text: str


def _piece(entry: Any) -> Piece:
    if isinstance(entry, list):
        # faster-whisper's words were once named tuples.
        entry = dict(zip(("start", "end", "word"), entry, strict=False))
    if not isinstance(entry, dict) or not isinstance(text := entry.get("word", entry.get("text")), str):
        raise ValueError("an entry has no 'text' or 'word'")
    if isinstance(offsets := entry.get("offsets"), dict):
        times = [offsets[key] / 1000 if key in offsets else None for key in ("from", "to")]
    else:
        times = entry.get("timestamp") or [entry.get("start"), entry.get("end")]
    # WhisperX writes NaN for a word that it cannot place.
    start, end = (None if time is None or time != time else parse_seconds(time) for time in times)
    return Piece(start, end, _NOT_SPOKEN.sub("", text))


def _pieces(segment: Any) -> Iterator[Piece]:
    whole, inner = _piece(segment), isinstance(segment, dict) and (segment.get("words") or segment.get("tokens"))
    words = [_piece(each) for each in inner or () if not isinstance(each, int)]
    # whisper.cpp's tokens can part a character's bytes.
    if not (words := [word for word in words if word.text.strip()]) or any("\ufffd" in word.text for word in words):
        words = [whole]
    words[0] = words[0]._replace(start=whole.start) if words[0].start is None else words[0]
    words[-1] = words[-1]._replace(end=whole.end) if words[-1].end is None else words[-1]
    yield from (word for word in words if word.text.strip())


def whole_words(pieces: Sequence[Piece]) -> list[Piece]:
    """A piece with no space in front, such as the "-eight" of "sixty-eight", continues the last word.

    That does not hold in scripts without spaces, nor from a program that strips the spaces.
    """
    spaced, words = 3 * sum(piece.text[0] == " " for piece in pieces) > len(pieces), list[Piece]()
    for piece in pieces:
        before, text = words[-1].text if words else "", piece.text.strip()
        unspaced, follows = is_unspaced(before[-1:] + text[0]), bool(words) and piece.text[0] != " "
        if follows and ((spaced and not unspaced) or not any(map(str.isalnum, text))):
            words[-1] = Piece(words[-1].start, piece.end or words[-1].end, before + text)
        else:
            if words and unspaced and not follows and (spaced or " " not in before):
                words[-1] = words[-1]._replace(text=f"{before} ")
            words.append(piece._replace(text=text))
    return words


def _passages(words: Sequence[Piece]) -> Iterator[Passage]:
    """A word without times is put with the ones around it."""
    held, start, latest = list[str](), 0.0, 0.0
    for word, following in zip(words, [*words[1:], None], strict=False):
        start = start if held else latest if word.start is None else word.start
        alone = word.text.strip().count(" ") == 0 and (len(word.text) < 6 or not is_unspaced(word.text))
        held += [word.text] if alone else split_words(word.text)
        end = following.start if word.end is None and following else word.end
        if end is not None or following is None:
            latest = max(start, end or start + 0.4 * len(held))
            yield Passage(start, latest, tuple(held), WORD_SLACK if alone else _SEGMENT_SLACK)
            held = []


def read_whisper_json(text: str, path: Path) -> tuple[list[Passage], str | None]:
    """With the language, if the file names one."""
    try:
        whole = json.loads(text, strict=False)
    except (json.JSONDecodeError, RecursionError) as error:
        raise located(path, getattr(error, "lineno", None), f"not JSON: {getattr(error, 'msg', error)}") from None
    whole = whole if isinstance(whole, dict) else {"segments": whole}
    keys = ("segments", "transcription", "chunks", "word_segments", "words")
    if not isinstance(segments := next((whole[key] for key in keys if whole.get(key) is not None), None), list):
        raise located(path, None, "not a transcript: it has no list called 'segments' or 'transcription'")
    pieces: list[Piece] = []
    for number, segment in enumerate(segments, 1):
        try:
            pieces += _pieces(segment)
        except (ValueError, TypeError) as error:
            raise located(path, None, f"segment {number}: {error}") from None
    if pieces and all(piece.start is None for piece in pieces):
        raise located(path, None, "has no times; to align words without times, give them as plain text")
    language = (whole["result"] if isinstance(whole.get("result"), dict) else whole).get("language")
    passages = sorted(_passages(whole_words(pieces)), key=lambda passage: passage.start)
    return passages, language.strip().lower() if isinstance(language, str) else None
