"""The one place that turns a text file, however it was saved, into lines and numbers."""

from __future__ import annotations

import codecs
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from breaksmooth.errors import BreaksmoothError, located
from breaksmooth.progress import log

MAX_TEXT_BYTES = 1 << 30
MAX_SECONDS = 100 * 3600

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def read_bytes(path: Path, limit: int = MAX_TEXT_BYTES) -> bytes:
    try:
        with open(path, "rb") as stream:
            data = b"" if (large := path.stat().st_size > limit) else stream.read(limit + 1)
    except OSError as error:
        raise located(path, None, error.strerror or str(error)) from None
    if large or len(data) > limit:
        raise located(path, None, f"larger than the limit of {limit >> 20} MB")
    return data


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: Latin text has a zero in every other byte.
    head = data[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_mostly_utf8(data: bytes) -> bool:
    """Other encodings hold a valid sequence now and then by chance, but seldom a whole line of them."""
    lines = (line for line in data[: 1 << 20].split(b"\n") if not line.isascii())
    return not _is_another_script(data) or any("\ufffd" not in line.decode("utf-8", "replace") for line in lines)


def _is_another_script(data: bytes) -> bool:
    """In Western European text, the letters beyond ASCII come singly or in pairs, among ASCII ones."""
    letters = re.sub(rb"[\x85\x91-\x97\xa0\xa1\xab\xbb\xbf]", b".", data[: 1 << 20])
    foreign = re.findall(
        rb"[\x80-\xff]{3,}|(?<![A-Za-z])[\x80-\xff]{2}(?![A-Za-z])|[\x81-\x83\x86-\x89\x8d\x8f\x90]", letters
    )
    return sum(map(len, foreign)) > max(1, 0.3 * len(re.findall(rb"[\x80-\xff]", letters)))


def _decode_unmarked(data: bytes, name: str | Path, declared: str | None) -> str:
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    if declared and not declared.lower().startswith("utf"):
        return data.decode(declared)
    if re.search(rb"[\xc2\xc3][\x80-\xbf]|\xe2\x80[\x80-\xbf]", data) and _is_mostly_utf8(data):
        raise located(name, line, "this line is not UTF-8 but others are; save the whole file as UTF-8")
    if _is_another_script(data):
        cause = "neither UTF-8 nor Western European text; it may be GBK, Shift JIS or Windows-1251. Save it as UTF-8"
        raise located(name, line, cause)
    log.warning("%s:%d: not UTF-8, so read as Latin-1 (Windows-1252)", name, line)
    try:
        return data.decode("cp1252")
    except UnicodeDecodeError:
        return data.decode("latin-1")


def decode(data: bytes, name: str | Path, declared: str | None = None, lone_cr: str = "\n") -> str:
    """Text with LF line ends. ``declared`` is an encoding that the file names for itself.

    ``lone_cr`` takes the place of a CR inside a file whose other lines end in LF.
    """
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding) if encoding else _decode_unmarked(data, name, declared)
    except (UnicodeError, LookupError):
        raise located(name, None, f"not valid {encoding or declared} text; save it as UTF-8") from None
    if "\0" in text:
        raise located(name, None, "a binary file, where text was expected")
    # Files joined with cat keep their byte-order marks; DOS editors end a file with Ctrl-Z.
    text = re.sub(r"\r+\n", "\n", text.replace("\ufeff", "").rstrip("\x1a"))
    return text.replace("\r", lone_cr if "\n" in text.rstrip() else "\n")


def read_text(path: Path, limit: int = MAX_TEXT_BYTES) -> str:
    return decode(read_bytes(path, limit), path)


def split_lines(text: str) -> list[str]:
    """Unlike str.splitlines, breaks at LF only: parallel texts must keep their line counts."""
    return text.removesuffix("\n").split("\n") if text else []


def read_lines(path: Path) -> list[str]:
    return split_lines(read_text(path))


def read_parallel_lines(path: Path) -> list[str]:
    """For a text whose lines are counted. Subtitles that were pasted into one may have left a CR inside a line."""
    return split_lines(decode(read_bytes(path), path, lone_cr=" "))


def parse_number(value: object) -> float:
    """A finite number, with a decimal point or comma. Times have no thousands separators."""
    text = str(value).strip().replace(",", ".", 1)
    if not _NUMBER.fullmatch(text) or not math.isfinite(number := float(text)):
        raise ValueError(f"'{value}' is not a number")
    return number


def parse_seconds(value: object) -> float:
    seconds = parse_number(value)
    if not 0 <= seconds <= MAX_SECONDS:
        raise ValueError(f"'{value}' is not between 0 and {MAX_SECONDS} seconds")
    return seconds


@dataclass(frozen=True)
class Row:
    """A line of a whitespace-separated table, which knows where it came from."""

    path: Path
    number: int
    text: str
    fields: list[str]

    def error(self, cause: str) -> BreaksmoothError:
        return located(self.path, self.number, cause)

    def expect(self, least: int, most: int | None, layout: str) -> None:
        if len(self.fields) < least or (most is not None and len(self.fields) > most):
            raise self.error(f"expected '{layout}' but found {len(self.fields)} fields")

    def rest(self, index: int) -> str:
        """The line from a field on, with its inner spacing."""
        return self.text.split(None, index)[index] if len(self.fields) > index else ""

    def value(self, index: int, name: str) -> float:
        try:
            return parse_number(self.fields[index])
        except ValueError as error:
            raise self.error(f"{name} {error}") from None

    def seconds(self, index: int, name: str) -> float:
        try:
            return parse_seconds(self.fields[index])
        except ValueError as error:
            raise self.error(f"{name} {error}") from None

    def interval(self, index: int) -> tuple[float, float]:
        """A start and an end. An end of -1 means the end of the recording, and is returned as infinity."""
        start = self.seconds(index, "start time")
        end = math.inf if self.value(index + 1, "end time") == -1 else self.seconds(index + 1, "end time")
        if end < start:
            raise self.error(f"ends at {end:g}, before its start at {start:g}")
        return start, end


def read_rows(path: Path, comment: str | tuple[str, ...] = ()) -> Iterator[Row]:
    return rows_of(path, read_text(path), comment)


def rows_of(path: Path, content: str, comment: str | tuple[str, ...] = ()) -> Iterator[Row]:
    for number, line in enumerate(split_lines(content), 1):
        if (text := line.strip()) and not text.startswith(comment):
            yield Row(path, number, text, text.split())
