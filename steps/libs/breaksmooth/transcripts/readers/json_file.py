"""JSON, of whichever recogniser. To add one, write a function of the same form and give it a line in _LAYOUTS."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from breaksmooth.transcripts.readers import services, whisper
from breaksmooth.transcripts.readers.json_values import SHAPE_ERRORS
from breaksmooth.transcripts.stated import Entry, Reading, Transcript

# Each returns None for a file that is not in its layout.
_LAYOUTS: dict[str, Callable[[dict[str, Any], Reading], Transcript | None]] = {
    "Deepgram": services.deepgram,
    "Amazon": services.amazon,
    "Google": services.google,
    "AssemblyAI": services.assemblyai,
    "Vosk": services.vosk,
    "Whisper, OpenAI's API": whisper.read,
}
_NOT_A_SPACE = re.compile(r"\S")
# JSON can spell what no text file can hold.
_HALF_CHARACTER = re.compile("[\ud800-\udfff\0]")


def _after_spaces(text: str, position: int) -> int:
    character = _NOT_A_SPACE.search(text, position)
    return character.start() if character else len(text)


def _next_object(text: str, position: int) -> int:
    """The start of the next line that opens an object, or else the end."""
    line_break = text.find("\n{", position + 1)
    return line_break + 1 if line_break >= 0 else len(text)


def _values(reading: Reading) -> list[Any]:
    """One value, or several in a row, as Vosk prints them. Only the first must be sound."""
    text = reading.text
    decoder = json.JSONDecoder(strict=False)
    values: list[Any] = []
    position = _after_spaces(text, 0)
    while position < len(text) or not values:
        try:
            value, end = decoder.raw_decode(text, position)
        except (ValueError, RecursionError) as error:
            line = getattr(error, "lineno", None)
            cause = f"not JSON: {getattr(error, 'msg', error)}"
            if not values:
                raise reading.error(line, cause) from None
            reading.skip(line, cause)
            position = _next_object(text, position)
        else:
            values.append(value)
            position = _after_spaces(text, end)
    return values


def _document(reading: Reading) -> dict[str, Any]:
    """The file as one object. A list, or several values in a row, become its segments."""
    values = _values(reading)
    content = values[0] if len(values) == 1 else values
    return content if isinstance(content, dict) else {"segments": content}


def _in_first_layout_that_fits(document: dict[str, Any], reading: Reading) -> Transcript:
    for name, read_layout in _LAYOUTS.items():
        try:
            transcript = read_layout(document, reading)
        except SHAPE_ERRORS:
            raise reading.error(None, f"it starts as the JSON of {name} does, but does not go on so") from None
        if transcript is not None:
            return transcript
    raise reading.error(None, f"not a transcript with times in a layout that is known: {', '.join(_LAYOUTS)}")


def _without_half_characters(entry: Entry) -> Entry:
    return entry.without([half.span() for half in _HALF_CHARACTER.finditer(entry.text)])


def read(reading: Reading) -> Transcript:
    transcript = _in_first_layout_that_fits(_document(reading), reading)
    entries = transcript.entries
    if entries and all(entry.start is None and entry.end is None for entry in entries):
        raise reading.error(None, "has no times; to align words without times, give them as plain text")
    return replace(transcript, entries=[_without_half_characters(entry) for entry in entries])
