"""Whisper's TSV, and whisper.cpp's CSV: a header that names start, end and text. Whole numbers are milliseconds."""

from __future__ import annotations

import csv
from collections.abc import Iterator
from statistics import median

from breaksmooth.formats.text import parse_number, parse_seconds, split_lines
from breaksmooth.transcripts.stated import WRITTEN, Entry, Reading, Transcript, Voice

_NEEDED = ("start", "end", "text")
# No line of speech is usually shorter than this many milliseconds, or longer than this many seconds.
_LEAST_MILLISECONDS = 60


def _rows(reading: Reading, lines: list[str], first: int, separator: str) -> Iterator[tuple[int, list[str]]]:
    """The rows after the header, each with the number of its line."""
    # Whisper quotes nothing in a TSV. A spreadsheet does, and then doubles any quotation mark in a cell.
    is_quoted = separator != "\t" or lines[first - 1].startswith('"') or '""' in reading.text
    quoting = csv.QUOTE_MINIMAL if is_quoted else csv.QUOTE_NONE
    rows = csv.reader((f"{line}\n" for line in lines[first:]), delimiter=separator, quoting=quoting)  # type: ignore[arg-type]
    try:
        for cells in rows:
            yield first + rows.line_num, cells
    except csv.Error as error:
        raise reading.error(first + rows.line_num, str(error)) from None


def _header(reading: Reading, lines: list[str]) -> tuple[int, str, list[str]]:
    """The number of its line, the separator, and the columns' names."""
    for number, line in enumerate(lines[:20], 1):
        for separator in "\t,;":
            names = [name.strip(' "').lower() for name in line.split(separator)]
            if set(_NEEDED) <= set(names):
                return number, separator, names
    raise reading.error(1, "expected a header with the columns start, end and text, as in Whisper's TSV")


def read(reading: Reading) -> Transcript:
    lines = split_lines(reading.text)
    if not reading.text.strip():
        return Transcript([], WRITTEN)
    first, separator, names = _header(reading, lines)
    rows = []
    for number, cells in _rows(reading, lines, first, separator):
        try:
            row = dict(zip(names, cells, strict=False))
            if not "".join(cells).strip() or row.get("start", "").lower() == "start":
                continue
            if len(cells) < len(names) - 1 or "".join(cells[len(names) :]).strip():
                raise ValueError(f"has {len(cells)} cells, where the header has {len(names)}")
            rows.append((number, parse_number(row.get("start", "")), parse_number(row.get("end", "")), row))
        except ValueError as error:
            reading.skip(number, str(error))
    usual_length = median([end - start for _, start, end, _ in rows] or [0])
    unit = 0.001 if usual_length >= _LEAST_MILLISECONDS else 1.0
    is_shared = any(row.get("recording") == reading.recording for *_, row in rows)
    entries = []
    for number, start, end, row in rows:
        if is_shared and row.get("recording") != reading.recording:
            continue
        voices = (Voice(0, row["speaker"].strip()),) if row.get("speaker", "").strip() else ()
        try:
            times = parse_seconds(unit * start), parse_seconds(unit * end)
            entries.append(Entry(row.get("text", ""), *times, number, voices=voices))
        except ValueError as error:
            reading.skip(number, str(error))
    return Transcript(entries, WRITTEN)
