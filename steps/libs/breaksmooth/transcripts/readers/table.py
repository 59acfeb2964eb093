"""Whisper's TSV, and whisper.cpp's CSV: a header that names start, end and text. Whole numbers are milliseconds."""

from __future__ import annotations

import csv
from collections.abc import Iterator
from statistics import median
from typing import NamedTuple

from breaksmooth.formats.text import parse_number, parse_seconds, split_lines
from breaksmooth.transcripts.stated import WRITTEN, Entry, Reading, Transcript, Voice

_NEEDED_COLUMNS = frozenset({"start", "end", "text"})
_SEPARATORS = "\t,;"
# The header is sought in so many of the first lines.
_HEAD_LINES = 20
# No line of speech is usually shorter than this many milliseconds, or longer than this many seconds.
_LEAST_LINE_MILLISECONDS = 60


class _Header(NamedTuple):
    line_number: int
    separator: str
    columns: list[str]


class _Row(NamedTuple):
    """``start`` and ``end`` are in the file's own unit. ``cells`` are by the name of their column."""

    line_number: int
    start: float
    end: float
    cells: dict[str, str]


def _header(reading: Reading, lines: list[str]) -> _Header:
    for number, line in enumerate(lines[:_HEAD_LINES], 1):
        for separator in _SEPARATORS:
            columns = [name.strip(' "').lower() for name in line.split(separator)]
            if _NEEDED_COLUMNS.issubset(columns):
                return _Header(number, separator, columns)
    raise reading.error(1, "expected a header with the columns start, end and text, as in Whisper's TSV")


def _values_by_line(reading: Reading, lines: list[str], header: _Header) -> Iterator[tuple[int, list[str]]]:
    """The rows after the header, each with the number of its line."""
    # Whisper quotes nothing in a TSV. A spreadsheet does, and then doubles any quotation mark in a cell.
    header_line = lines[header.line_number - 1]
    is_quoted = header.separator != "\t" or header_line.startswith('"') or '""' in reading.text
    body = (f"{line}\n" for line in lines[header.line_number :])
    reader = csv.reader(body, delimiter=header.separator, quoting=csv.QUOTE_MINIMAL if is_quoted else csv.QUOTE_NONE)
    try:
        for values in reader:
            yield header.line_number + reader.line_num, values
    except csv.Error as error:
        raise reading.error(header.line_number + reader.line_num, str(error)) from None


def _check_length(values: list[str], columns: list[str]) -> None:
    """The last cell may be missing, and there may be blank ones after it."""
    is_too_short = len(values) < len(columns) - 1
    is_too_long = any(value.strip() for value in values[len(columns) :])
    if is_too_short or is_too_long:
        raise ValueError(f"has {len(values)} cells, where the header has {len(columns)}")


def _rows(reading: Reading) -> list[_Row]:
    lines = split_lines(reading.text)
    header = _header(reading, lines)
    rows = []
    for number, values in _values_by_line(reading, lines, header):
        cells = dict(zip(header.columns, values, strict=False))
        is_blank = not any(value.strip() for value in values)
        is_another_header = cells.get("start", "").lower() == "start"
        if is_blank or is_another_header:
            continue
        try:
            _check_length(values, header.columns)
            start = parse_number(cells.get("start", ""))
            end = parse_number(cells.get("end", ""))
        except ValueError as error:
            reading.skip(number, str(error))
        else:
            rows.append(_Row(number, start, end, cells))
    return rows


def _unit_seconds(rows: list[_Row]) -> float:
    if rows and median(row.end - row.start for row in rows) >= _LEAST_LINE_MILLISECONDS:
        return 0.001
    return 1.0


def _entry(row: _Row, unit_seconds: float) -> Entry:
    speaker = row.cells.get("speaker", "").strip()
    return Entry(
        row.cells.get("text", ""),
        start=parse_seconds(unit_seconds * row.start),
        end=parse_seconds(unit_seconds * row.end),
        line=row.line_number,
        voices=(Voice(0, speaker),) if speaker else (),
    )


def read(reading: Reading) -> Transcript:
    if not reading.text.strip():
        return Transcript([], WRITTEN)
    rows = _rows(reading)
    unit_seconds = _unit_seconds(rows)
    entries = []
    for row in reading.of_this_recording(rows, [row.cells.get("recording") for row in rows]):
        try:
            entries.append(_entry(row, unit_seconds))
        except ValueError as error:
            reading.skip(row.line_number, str(error))
    return Transcript(entries, WRITTEN)
