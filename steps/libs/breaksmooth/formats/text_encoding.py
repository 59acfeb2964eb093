"""From a text file's bytes to its characters, whatever encoding it was saved in."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from breaksmooth.errors import located
from breaksmooth.progress import log

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# How much of a file is looked at for the zeros of UTF-16, and for the signs of other encodings.
_UTF16_SAMPLE_BYTES = 400
_SAMPLE_BYTES = 1 << 20
# If more than this share of the bytes beyond ASCII are unlike Western European text, it is another script.
_FOREIGN_SHARE = 0.3

# A Latin-1 letter or sign, or common punctuation, in UTF-8.
_COMMON_UTF8 = rb"[\xc2\xc3][\x80-\xbf]|\xe2\x80[\x80-\xbf]"
_WINDOWS_1252_PUNCTUATION = rb"[\x85\x91-\x97\xa0\xa1\xab\xbb\xbf]"
# A long run beyond ASCII, a pair with no ASCII letter beside it, or a byte that Windows-1252 seldom or never uses.
_UNLIKE_WESTERN = rb"[\x80-\xff]{3,}|(?<![A-Za-z])[\x80-\xff]{2}(?![A-Za-z])|[\x81-\x83\x86-\x89\x8d\x8f\x90]"


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: Latin text has a zero in every other byte.
    head = data[:_UTF16_SAMPLE_BYTES]
    even_zeros = head[::2].count(0)
    odd_zeros = head[1::2].count(0)
    has_many_on_one_side = max(even_zeros, odd_zeros) > len(head) / 4
    has_few_on_the_other = min(even_zeros, odd_zeros) < len(head) / 20
    if has_many_on_one_side and has_few_on_the_other:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None


def _is_another_script(data: bytes) -> bool:
    """In Western European text, the letters beyond ASCII come singly or in pairs, among ASCII ones."""
    letters = re.sub(_WINDOWS_1252_PUNCTUATION, b".", data[:_SAMPLE_BYTES])
    foreign_count = sum(len(run) for run in re.findall(_UNLIKE_WESTERN, letters))
    beyond_ascii_count = len(re.findall(rb"[\x80-\xff]", letters))
    return foreign_count > max(1, _FOREIGN_SHARE * beyond_ascii_count)


def _is_partly_utf8(data: bytes) -> bool:
    if not re.search(_COMMON_UTF8, data):
        return False
    if not _is_another_script(data):
        return True
    # Other scripts' encodings hold a valid sequence now and then by chance, but seldom a whole line of them.
    lines = (line for line in data[:_SAMPLE_BYTES].split(b"\n") if not line.isascii())
    return any("\ufffd" not in line.decode("utf-8", "replace") for line in lines)


def _decode_by_guess(data: bytes, name: str | Path, declared: str | None) -> str:
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    if declared and not declared.lower().startswith("utf"):
        return data.decode(declared)
    if _is_partly_utf8(data):
        raise located(name, line, "this line is not UTF-8 but others are; save the whole file as UTF-8")
    if _is_another_script(data):
        cause = "neither UTF-8 nor Western European text; it may be GBK, Shift JIS or Windows-1251. Save it as UTF-8"
        raise located(name, line, cause)
    log.warning("%s:%d: not UTF-8, so read as Latin-1 (Windows-1252)", name, line)
    try:
        return data.decode("cp1252")
    except UnicodeDecodeError:
        return data.decode("latin-1")


def to_characters(data: bytes, name: str | Path, declared: str | None) -> str:
    """``name`` is the file's, for messages. ``declared`` is an encoding that the file names for itself."""
    encoding = _evident_encoding(data)
    try:
        return data.decode(encoding) if encoding else _decode_by_guess(data, name, declared)
    except (UnicodeError, LookupError):
        raise located(name, None, f"not valid {encoding or declared} text; save it as UTF-8") from None
