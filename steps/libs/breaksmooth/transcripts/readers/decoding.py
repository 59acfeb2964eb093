"""A transcript's bytes to text. A stray byte costs only itself."""

from __future__ import annotations

import re
from pathlib import Path

from breaksmooth.errors import BreaksmoothError, located
from breaksmooth.formats.text import decode, read_bytes
from breaksmooth.transcripts.readers.unknown import binary_format

_TERMINAL_COLOUR = re.compile(r"\x1b\[[\d;]*m")
# Python keeps a byte that is not UTF-8 as one of these.
_STRAY = re.compile("[\udc80-\udcff\0]+")
_NOT_ASCII = re.compile("[^\0-\x7f\udc80-\udcff]")
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")
_UTF16_MARKS = (b"\xff\xfe", b"\xfe\xff")
# More stray bytes than this are another encoding, unless the text that is good UTF-8 outnumbers them.
_FEW_BYTES = 3
# The zero bytes of UTF-16 are sought in this much of a file's start.
_HEAD_BYTES = 400


def _is_utf16(data: bytes) -> bool:
    return data.startswith(_UTF16_MARKS) or data[:_HEAD_BYTES].count(b"\0") > _FEW_BYTES


def _mended(line: str) -> str:
    """A line of Western text was pasted in from another encoding. Anything else is a character cut short."""
    rest = _STRAY.sub("", line)
    if rest.isascii() and re.search("[A-Za-z]", rest) and "\0" not in line:
        return line.encode("utf-8", "surrogateescape").decode("cp1252", "ignore")
    return rest


def _stray_byte_note(path: Path, line_numbers: list[int]) -> str:
    first, *others = line_numbers
    more = f", as in {len(others)} more" if others else ""
    return f"{path}:{first}: a byte here is not UTF-8{more}; check the line's text"


def _without_stray_bytes(data: bytes, path: Path) -> tuple[bytes, list[str]]:
    """With a note if there were any. A file in another encoding stays as it is."""
    if _is_utf16(data):
        return data, []
    # A recorder that was stopped may leave zeros at the end.
    trimmed = data.rstrip(b"\0")
    text = trimmed.decode("utf-8", "surrogateescape")
    stray_count = sum(map(len, _STRAY.findall(text)))
    if not stray_count:
        return trimmed, []
    good_count = len(_NOT_ASCII.findall(text))
    if stray_count > max(_FEW_BYTES, good_count / 2):
        return data, []
    lines = text.split("\n")
    line_numbers = [number for number, line in enumerate(lines, 1) if _STRAY.search(line)]
    for number in line_numbers:
        lines[number - 1] = _mended(lines[number - 1])
    return "\n".join(lines).encode(), [_stray_byte_note(path, line_numbers)]


def transcript_text(path: Path) -> tuple[str, list[str]]:
    """The file's text, and a note of any bytes that were not text."""
    data = read_bytes(path)
    declaration = _XML_ENCODING.match(data)
    encoding = declaration[1].decode() if declaration else None
    notes: list[str] = []
    if b'"transcription"' in data:
        # whisper.cpp parts a character's bytes between two tokens.
        data = data.decode("utf-8-sig", "replace").encode()
    elif not encoding or encoding.lower() == "utf-8":
        data, notes = _without_stray_bytes(data, path)
    try:
        text = decode(data, path, encoding)
    except BreaksmoothError:
        name = binary_format(path, data)
        if not name:
            raise
        raise located(path, None, f"this is {name}, which cannot be read as a transcript; save it as text") from None
    return _TERMINAL_COLOUR.sub("", text), notes
