"""Plain text, such as a book's chapter or a script."""

from __future__ import annotations

from breaksmooth.formats.text import split_lines
from breaksmooth.transcripts.stated import SCRIPT, Entry, Reading, Transcript


def read(reading: Reading) -> Transcript:
    entries = []
    follows_a_blank = True
    for number, line in enumerate(split_lines(reading.text), 1):
        is_blank = not line.strip()
        if not is_blank:
            entries.append(Entry(line, line=number, opens_block=follows_a_blank))
        follows_a_blank = is_blank
    return Transcript(entries, SCRIPT)
