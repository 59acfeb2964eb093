"""The JSON of Whisper, OpenAI's API, faster-whisper, WhisperX, whisper.cpp and the Transformers pipeline."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

from breaksmooth.transcripts.readers.json_values import (
    MILLISECOND,
    first_of,
    name_of,
    parse_each,
    seconds,
    text_of,
)
from breaksmooth.transcripts.readers.word_lists import (
    StatedWord,
    as_written,
    entries_of,
    entry_of,
    letters_of,
    with_spaces,
)
from breaksmooth.transcripts.stated import WRITTEN, Entry, Reading, Transcript

# Seconds by which Whisper's times for a word may be off.
WORD_SLACK_SECONDS = 0.07
# Such as [_BEG_] and <|endoftext|>.
_SPECIAL_TOKEN = re.compile(r"\[_\w+\]|<\|[^|]*\|>")
_SPEAKER_TURN = "[SPEAKER_TURN]"


class _Segment(NamedTuple):
    """``whole`` has the segment's own text, times and speaker."""

    whole: StatedWord
    words: list[StatedWord]


def _times(item: dict[str, Any]) -> tuple[float | None, float | None]:
    # whisper.cpp
    if "offsets" in item:
        offsets = item["offsets"]
        return seconds(offsets.get("from"), MILLISECOND), seconds(offsets.get("to"), MILLISECOND)
    # Transformers
    if item.get("timestamp"):
        start, end = map(seconds, item["timestamp"])
        return start, end
    return seconds(item.get("start")), seconds(item.get("end"))


def _word(item: Any) -> StatedWord:
    if isinstance(item, list):
        # faster-whisper's words were once named tuples.
        item = dict(zip(("start", "end", "word"), item, strict=False))
    text = text_of(item, "word", "text")
    start, end = _times(item)
    if "[" in text or "<" in text:
        text = _SPECIAL_TOKEN.sub("", text).replace(_SPEAKER_TURN, ">>")
    return StatedWord(text, start, end, name_of(first_of(item, "speaker", "speaker_id")))


def _segment(item: Any) -> _Segment:
    word_items = first_of(item, "words", "tokens") if isinstance(item, dict) else None
    # A segment that has words needs no text.
    if word_items and item.get("text") is None:
        item = item | {"text": ""}
    whole = _word(item)
    # Whisper's own tokens are only numbers.
    words = [_word(word_item) for word_item in word_items or () if not isinstance(word_item, int)]
    words = [word for word in words if word.text.strip()]
    # whisper.cpp's tokens can part a character's bytes.
    if any("\ufffd" in word.text for word in words):
        words = []
    if words and words[0].speaker is None:
        words[0] = words[0]._replace(speaker=whole.speaker)
    return _Segment(whole, words)


def _mark_count(text: str) -> int:
    return len("".join(text.split())) - len(letters_of(text))


def _is_better_written(text: str, joined_words: str) -> bool:
    """Whether a segment's text has marks or spaces that its words lack.

    If the two differ by an edit instead, the words count, since they are the ones with times.
    """
    if text.strip() in ("", joined_words.strip()):
        return False
    text_marks = _mark_count(text)
    word_marks = _mark_count(joined_words)
    if text_marks and not word_marks:
        return True
    return letters_of(text) == letters_of(joined_words) and text_marks >= word_marks


def _entry(whole: StatedWord, words: Sequence[StatedWord]) -> Entry:
    if not words:
        return replace(entry_of([whole]), times=())
    if _is_better_written(whole.text, "".join(word.text for word in words)):
        words = as_written(words, whole.text)
    return entry_of(words, whole.start, whole.end)


def _from_segments(segments: Sequence[_Segment]) -> list[Entry]:
    # Only the whole file shows how its words are spaced.
    spaced_words = iter(with_spaces([word for segment in segments for word in segment.words]))
    entries = []
    for segment in segments:
        words = list(islice(spaced_words, len(segment.words)))
        entries.append(_entry(segment.whole, words))
    return entries


def _from_one_list(words: Sequence[StatedWord], lines: Sequence[StatedWord]) -> list[Entry]:
    """OpenAI's API lists the words apart from the lines of text, and without their marks."""
    line_texts = [f" {line.text.strip()}" for line in lines]
    if not any(text.strip() for text in line_texts):
        return entries_of(words)
    pieces = deque(as_written(words, "".join(line_texts)))
    if len(lines) == 1:
        return entries_of(pieces)
    entries = []
    characters_left = 0
    for line, text in zip(lines, line_texts, strict=True):
        characters_left += len(text)
        line_words = []
        while characters_left > 1 and pieces:
            piece = pieces.popleft()
            line_words.append(piece._replace(speaker=piece.speaker or line.speaker))
            characters_left -= len(piece.text)
        if any(word.start for word in line_words):
            entries.append(entry_of(line_words))
        else:
            entries.append(entry_of(line_words, line.start, line.end))
    return entries


def _segments(items: list[Any], reading: Reading) -> list[_Segment]:
    recordings = [item.get("recording") if isinstance(item, dict) else None for item in items]
    return parse_each(reading, "segment", reading.of_this_recording(items, recordings), _segment)


def _lines(document: dict[str, Any], segments: Sequence[_Segment]) -> list[StatedWord]:
    """The segments' texts, or else the whole text as one line."""
    if segments:
        return [segment.whole for segment in segments]
    text = document.get("text")
    return [StatedWord(text if isinstance(text, str) else "", None, None)]


def _language(document: dict[str, Any]) -> str | None:
    if isinstance(document.get("result"), dict):
        document = document["result"]
    return name_of(first_of(document, "language", "language_code"))


def read(document: dict[str, Any], reading: Reading) -> Transcript | None:
    """The words may be inside the segments, or in one list apart. None for a file that has neither."""
    segment_items = first_of(document, "segments", "transcription", "chunks")
    word_items = first_of(document, "word_segments", "words")
    if not isinstance(segment_items, list) and not isinstance(word_items, list):
        return None
    segments = _segments(segment_items, reading) if isinstance(segment_items, list) else []
    if not word_items or any(segment.words for segment in segments):
        entries = _from_segments(segments)
    else:
        words = [word for word in parse_each(reading, "word", word_items, _word) if word.text.strip()]
        entries = _from_one_list(words, _lines(document, segments))
    return Transcript(entries, WRITTEN, _language(document), has_lines=bool(segments), word_slack=WORD_SLACK_SECONDS)
