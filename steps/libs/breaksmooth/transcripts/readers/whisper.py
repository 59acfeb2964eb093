"""The JSON of Whisper, OpenAI's API, faster-whisper, WhisperX, whisper.cpp and the Transformers pipeline."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

from breaksmooth.transcripts.readers.json_values import each_good, first_of, name_of, seconds, text_of
from breaksmooth.transcripts.readers.word_lists import StatedWord, as_written, entries_of, entry_of, with_spaces
from breaksmooth.transcripts.stated import WRITTEN, Entry, Reading, Transcript

# Seconds by which Whisper's times for a word may be off.
WORD_SLACK = 0.07
_SPECIAL_TOKEN = re.compile(r"\[_\w+\]|<\|[^|]*\|>")
_SPEAKER_TURN = "[SPEAKER_TURN]"


class _Segment(NamedTuple):
    whole: StatedWord
    words: list[StatedWord]


def _word(entry: Any) -> StatedWord:
    if isinstance(entry, list):
        # faster-whisper's words were once named tuples.
        entry = dict(zip(("start", "end", "word"), entry, strict=False))
    text = text_of(entry, "word", "text")
    if "offsets" in entry:
        start = seconds(entry["offsets"].get("from"), 0.001)
        end = seconds(entry["offsets"].get("to"), 0.001)
    elif entry.get("timestamp"):
        start, end = map(seconds, entry["timestamp"])
    else:
        start = seconds(entry.get("start"))
        end = seconds(entry.get("end"))
    if "[" in text or "<" in text:
        text = _SPECIAL_TOKEN.sub("", text).replace(_SPEAKER_TURN, ">>")
    return StatedWord(text, start, end, name_of(first_of(entry, "speaker", "speaker_id")))


def _segment(entry: Any) -> _Segment:
    inner = first_of(entry, "words", "tokens") if isinstance(entry, dict) else None
    whole = _word(entry | {"text": ""} if inner and entry.get("text") is None else entry)
    words = [_word(each) for each in inner or () if not isinstance(each, int)]
    words = [word for word in words if word.text.strip()]
    # whisper.cpp's tokens can part a character's bytes.
    if any("\ufffd" in word.text for word in words):
        words = []
    if words and words[0].speaker is None:
        words[0] = words[0]._replace(speaker=whole.speaker)
    return _Segment(whole, words)


def _letters_and_marks(text: str) -> tuple[str, int]:
    letters = re.sub(r"[\W_]", "", text).lower()
    return letters, len("".join(text.split())) - len(letters)


def _entry(whole: StatedWord, words: Sequence[StatedWord]) -> Entry:
    if not words:
        return replace(entry_of([whole]), times=())
    listed = "".join(word.text for word in words)
    if whole.text.strip() not in ("", listed.strip()):
        letters, marks = _letters_and_marks(whole.text)
        listed_letters, listed_marks = _letters_and_marks(listed)
        # Otherwise the two differ by an edit, and the words are the ones with times.
        if (letters == listed_letters and marks >= listed_marks) or (marks and not listed_marks):
            words = as_written(words, whole.text)
    return entry_of(words, whole.start, whole.end)


def _from_segments(segments: Sequence[_Segment]) -> list[Entry]:
    spaced = iter(with_spaces([word for segment in segments for word in segment.words]))
    return [_entry(segment.whole, list(islice(spaced, len(segment.words)))) for segment in segments]


def _from_one_list(words: Sequence[StatedWord], lines: Sequence[StatedWord]) -> list[Entry]:
    """OpenAI's API lists the words apart from the text, and without its marks."""
    text = "".join(f" {line.text.strip()}" for line in lines)
    pieces = as_written(words, text)
    if len(lines) < 2:
        return entries_of(pieces)
    entries = []
    remaining = iter(pieces)
    owed = 0
    for line in lines:
        owed += len(line.text.strip()) + 1
        own = []
        while owed > 1 and (piece := next(remaining, None)):
            own.append(piece._replace(speaker=piece.speaker or line.speaker))
            owed -= len(piece.text)
        entries.append(
            entry_of(own, None, None) if any(each.start for each in own) else entry_of(own, line.start, line.end)
        )
    return entries


def read(whole: dict[str, Any], reading: Reading) -> Transcript | None:
    listed = first_of(whole, "segments", "transcription", "chunks")
    flat = first_of(whole, "word_segments", "words")
    if not isinstance(listed, list) and not isinstance(flat, list):
        return None
    listed = listed if isinstance(listed, list) else []
    # Our own export names each segment's recording.
    own = [each for each in listed if isinstance(each, dict) and each.get("recording") == reading.recording]
    segments = each_good(reading, "segment", own or listed, _segment)
    described = whole["result"] if isinstance(whole.get("result"), dict) else whole
    language = name_of(first_of(described, "language", "language_code"))
    has_lines = bool(segments)
    if not flat or any(segment.words for segment in segments):
        entries = _from_segments(segments)
    else:
        words = [word for word in each_good(reading, "word", flat, _word) if word.text.strip()]
        text = whole["text"] if isinstance(whole.get("text"), str) else ""
        lines = [segment.whole for segment in segments] or [StatedWord(text, None, None)]
        entries = _from_one_list(words, lines) if any(line.text.strip() for line in lines) else entries_of(words)
    return Transcript(entries, WRITTEN, language, has_lines, WORD_SLACK)
