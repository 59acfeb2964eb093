"""Plain text, such as a book's chapter or a script."""

from __future__ import annotations

from breaksmooth.formats.text import split_lines
from breaksmooth.transcripts.stated import SCRIPT, Entry, Reading, Transcript


def read(reading: Reading) -> Transcript:
    lines = split_lines(reading.text)
    entries = [
        Entry(line, line=number, opens_block=not before.strip())
        for number, (before, line) in enumerate(zip(["", *lines], lines, strict=False), 1)
        if line.strip()
    ]
    return Transcript(entries, SCRIPT)
