"""The text of SRT, WebVTT, CSV and JSON Lines files. The table of a user's exports is in ``own_audio/exporters``."""

from __future__ import annotations

import csv
import html
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from breaksmooth.formats.atomic import join_lines
from breaksmooth.formats.writing import join_words
from breaksmooth.timeline import Segment, TimedWord

# A spreadsheet would run text that starts with one of these, as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_CSV_DECIMALS = 4


class Cue(NamedTuple):
    """A subtitle: when it appears and goes, in seconds, and what it shows."""

    start: float
    end: float
    lines: list[str]
    words: tuple[TimedWord, ...] = ()


def segment_label(number: int, segment: Segment) -> str:
    """The segment's text on one line, or its number if it has none."""
    return join_words([segment.text or ""]) or str(number)


def one_cue_per_segment(segments: Sequence[Segment]) -> list[Cue]:
    return [
        Cue(segment.start, segment.end, [segment_label(number, segment)]) for number, segment in enumerate(segments, 1)
    ]


def _clock(time_seconds: float, decimal_mark: str) -> str:
    seconds, milliseconds = divmod(round(1000 * time_seconds), 1000)
    minutes, seconds = divmod(seconds, 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours:02d}:{minutes:02d}:{seconds:02d}{decimal_mark}{milliseconds:03d}"


def _cue_block(number: int, cue: Cue, text: str, decimal_mark: str) -> str:
    return f"{number}\n{_clock(cue.start, decimal_mark)} --> {_clock(cue.end, decimal_mark)}\n{text}\n\n"


def _escaped(text: str) -> str:
    return html.escape(text, quote=False)


def _with_word_times(text: str, cue: Cue) -> str:
    """Escaped, with WebVTT's time in front of each word. A time must lie inside the cue, and after the one before."""
    parts = []
    position = 0
    latest_time = cue.start
    for word in cue.words:
        word_position = text.find(word.text, position)
        if word_position < 0:
            continue
        if word_position > 0 and latest_time < word.start < cue.end:
            parts.append(_escaped(text[position:word_position]))
            parts.append(f"<{_clock(word.start, '.')}>")
            position = word_position
            latest_time = word.start
        word_end = word_position + len(word.text)
        parts.append(_escaped(text[position:word_end]))
        position = word_end
    parts.append(_escaped(text[position:]))
    return "".join(parts)


def cues_as_srt(cues: Sequence[Cue]) -> str:
    blocks = []
    for number, cue in enumerate(cues, 1):
        # SRT has no escapes; this arrow is the one thing that would be read as structure.
        text = "\n".join(cue.lines).replace("-->", "→")
        blocks.append(_cue_block(number, cue, text, decimal_mark=","))
    return "".join(blocks)


def cues_as_vtt(cues: Sequence[Cue], with_word_times: bool = False) -> str:
    blocks = ["WEBVTT\n\n"]
    for number, cue in enumerate(cues, 1):
        plain = "\n".join(cue.lines)
        text = _with_word_times(plain, cue) if with_word_times else _escaped(plain)
        blocks.append(_cue_block(number, cue, text, decimal_mark="."))
    return "".join(blocks)


def srt(segments: Sequence[Segment], _duration: float) -> str:
    """SRT with a cue for each segment, however long."""
    return cues_as_srt(one_cue_per_segment(segments))


def vtt(segments: Sequence[Segment], _duration: float) -> str:
    """WebVTT with a cue for each segment, however long."""
    return cues_as_vtt(one_cue_per_segment(segments))


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        return f"'{value}"
    if isinstance(value, float):
        return round(value, _CSV_DECIMALS)
    return value


def csv_text(fields: Sequence[str], rows: Sequence[Mapping[str, Any]]) -> str:
    """A heading of the fields' names, and a line for each row. A field that a row lacks is left empty."""
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(fields)
    for row in rows:
        writer.writerow([_csv_cell(row.get(name)) for name in fields])
    return stream.getvalue()


def json_lines(entries: Iterable[Mapping[str, Any]]) -> str:
    return join_lines(json.dumps(entry) for entry in entries)
