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
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")
# More bytes than this are another encoding, unless the text that is good UTF-8 outnumbers them.
_FEW_BYTES = 3


def _mended(line: str) -> str:
    """A line of Western text was pasted in from another encoding. Anything else is a character cut short."""
    rest = _STRAY.sub("", line)
    if rest.isascii() and re.search("[A-Za-z]", rest) and "\0" not in line:
        return line.encode("utf-8", "surrogateescape").decode("cp1252", "ignore")
    return rest


def _without_stray_bytes(data: bytes, path: Path) -> tuple[bytes, list[str]]:
    # A recorder that was stopped may leave zeros at the end.
    text = data.rstrip(b"\0").decode("utf-8", "surrogateescape")
    stray = sum(map(len, _STRAY.findall(text)))
    good = 0 if not stray else len(re.findall("[^\0-\x7f\udc80-\udcff]", text))
    if data.count(b"\0", 0, 400) > _FEW_BYTES or data.startswith((b"\xff\xfe", b"\xfe\xff")):
        return data, []
    if stray > max(_FEW_BYTES, good / 2):
        return data, []
    lines = text.split("\n") if stray else [text]
    numbers = [number for number, line in enumerate(lines, 1) if stray and _STRAY.search(line)]
    for number in numbers:
        lines[number - 1] = _mended(lines[number - 1])
    more = f", as in {len(numbers) - 1} more" if len(numbers) > 1 else ""
    notes = [f"{path}:{number}: a byte here is not UTF-8{more}; check the line's text" for number in numbers[:1]]
    return "\n".join(lines).encode(), notes


def transcript_text(path: Path) -> tuple[str, list[str]]:
    """With a note of any bytes that were not text."""
    data = read_bytes(path)
    declared = _DECLARED.match(data)
    encoding = declared[1].decode() if declared else None
    notes: list[str] = []
    try:
        if b'"transcription"' in data:
            # whisper.cpp parts a character's bytes between two tokens.
            data = data.decode("utf-8-sig", "replace").encode()
        elif not encoding or encoding.lower() == "utf-8":
            data, notes = _without_stray_bytes(data, path)
        return _TERMINAL_COLOUR.sub("", decode(data, path, encoding)), notes
    except BreaksmoothError:
        if name := binary_format(path, data):
            raise located(
                path, None, f"this is {name}, which cannot be read as a transcript; save it as text"
            ) from None
        raise
