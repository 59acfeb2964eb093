"""The one place that turns a text file, however it was saved, into lines and numbers."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from breaksmooth.errors import BreaksmoothError, located
from breaksmooth.formats.text_encoding import to_characters

# The largest file that is read whole.
MAX_TEXT_BYTES = 1 << 30
# The longest recording, and so the latest time that a file may state.
MAX_SECONDS = 100 * 3600

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def too_large(path: Path, limit_bytes: int) -> BreaksmoothError:
    return located(path, None, f"larger than the limit of {limit_bytes >> 20} MB")


def read_bytes(path: Path, limit: int = MAX_TEXT_BYTES) -> bytes:
    """A whole file. It is an error if it cannot be read, or has more than ``limit`` bytes."""
    try:
        with open(path, "rb") as stream:
            if path.stat().st_size > limit:
                raise too_large(path, limit)
            data = stream.read(limit + 1)
    except OSError as error:
        raise located(path, None, error.strerror or str(error)) from None
    # A pipe states no size.
    if len(data) > limit:
        raise too_large(path, limit)
    return data


def decode(data: bytes, name: str | Path, declared: str | None = None, lone_cr: str = "\n") -> str:
    """Text with LF line ends. ``declared`` is an encoding that the file names for itself.

    ``lone_cr`` takes the place of a CR inside a file whose other lines end in LF.
    """
    text = to_characters(data, name, declared)
    if "\0" in text:
        raise located(name, None, "a binary file, where text was expected")
    # Files joined with cat keep their byte-order marks; DOS editors end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    text = re.sub(r"\r+\n", "\n", text)
    lines_end_in_lf = "\n" in text.rstrip()
    return text.replace("\r", lone_cr if lines_end_in_lf else "\n")


def read_text(path: Path, limit: int = MAX_TEXT_BYTES) -> str:
    """A file of at most ``limit`` bytes, as text with LF line ends."""
    return decode(read_bytes(path, limit), path)


def split_lines(text: str) -> list[str]:
    """Unlike str.splitlines, breaks at LF only: parallel texts must keep their line counts."""
    return text.removesuffix("\n").split("\n") if text else []


def read_lines(path: Path) -> list[str]:
    """Every line, blank ones too, without its line end."""
    return split_lines(read_text(path))


def read_parallel_lines(path: Path) -> list[str]:
    """For a text whose lines are counted. Subtitles that were pasted into one may have left a CR inside a line."""
    return split_lines(decode(read_bytes(path), path, lone_cr=" "))


def parse_number(value: object) -> float:
    """A finite number, with a decimal point or comma, or else a ValueError. Times have no thousands separators."""
    text = str(value).strip().replace(",", ".", 1)
    if _NUMBER.fullmatch(text):
        number = float(text)
        if math.isfinite(number):
            return number
    raise ValueError(f"'{value}' is not a number")


def parse_seconds(value: object) -> float:
    """A time or a duration that a recording could have, or else a ValueError."""
    seconds = parse_number(value)
    if not 0 <= seconds <= MAX_SECONDS:
        raise ValueError(f"'{value}' is not between 0 and {MAX_SECONDS} seconds")
    return seconds


def end_time(start: float, duration: float) -> float:
    """In seconds, rounded to the microsecond so that 0.1 and 0.2 end at 0.3."""
    return round(start + duration, 6)


@dataclass(frozen=True)
class Row:
    """A line of a whitespace-separated table, which knows where it came from. ``number`` counts lines from 1."""

    path: Path
    number: int
    text: str
    fields: list[str]

    def error(self, cause: str) -> BreaksmoothError:
        """An error to raise, which names the file and this line."""
        return located(self.path, self.number, cause)

    def expect(self, least: int, most: int | None, layout: str) -> None:
        """Checks the number of fields. ``layout`` shows the user what they should be."""
        if len(self.fields) < least or (most is not None and len(self.fields) > most):
            raise self.error(f"expected '{layout}' but found {len(self.fields)} fields")

    def rest(self, index: int) -> str:
        """The line from a field on, with its inner spacing."""
        return self.text.split(None, index)[index] if len(self.fields) > index else ""

    def value(self, index: int, name: str) -> float:
        """A field as a number. ``name`` is what an error calls it."""
        try:
            return parse_number(self.fields[index])
        except ValueError as error:
            raise self.error(f"{name} {error}") from None

    def seconds(self, index: int, name: str) -> float:
        """A field as a time or a duration. ``name`` is what an error calls it."""
        try:
            return parse_seconds(self.fields[index])
        except ValueError as error:
            raise self.error(f"{name} {error}") from None

    def interval(self, index: int) -> tuple[float, float]:
        """This field and the next, in seconds. An end of -1 means the recording's, and is returned as infinity."""
        start = self.seconds(index, "start time")
        if self.value(index + 1, "end time") == -1:
            return start, math.inf
        end = self.seconds(index + 1, "end time")
        if end < start:
            raise self.error(f"ends at {end:g}, before its start at {start:g}")
        return start, end


def read_rows(path: Path, comment: str | tuple[str, ...] = ()) -> Iterator[Row]:
    """The lines of a file, but for those that are blank or start with ``comment``."""
    return rows_of(path, read_text(path), comment)


def rows_of(path: Path, content: str, comment: str | tuple[str, ...] = ()) -> Iterator[Row]:
    """As read_rows, for a file whose text is already at hand."""
    for number, line in enumerate(split_lines(content), 1):
        text = line.strip()
        if text and not text.startswith(comment):
            yield Row(path, number, text, text.split())
