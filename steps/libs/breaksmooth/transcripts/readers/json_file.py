"""JSON, of whichever recogniser. To add one, write a function of the same form and give it a line in _LAYOUTS."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from breaksmooth.transcripts.readers import services, whisper
from breaksmooth.transcripts.stated import Reading, Transcript

# Each returns None for a file that is not in its layout.
_LAYOUTS: dict[str, Callable[[dict[str, Any], Reading], Transcript | None]] = {
    "Deepgram": services.deepgram,
    "Amazon": services.amazon,
    "Google": services.google,
    "AssemblyAI": services.assemblyai,
    "Vosk": services.vosk,
    "Whisper, OpenAI's API": whisper.read,
}
_BETWEEN_VALUES = re.compile(r"\s*")
_HALF_CHARACTER = re.compile("[\ud800-\udfff\0]")


def _values(reading: Reading) -> list[Any]:
    """One value, or several in a row, as Vosk prints them."""
    decoder = json.JSONDecoder(strict=False)
    values: list[Any] = []
    position = len(reading.text) - len(reading.text.lstrip())
    while position < len(reading.text) or not values:
        try:
            value, position = decoder.raw_decode(reading.text, position)
        except (ValueError, RecursionError) as error:
            line, cause = getattr(error, "lineno", None), f"not JSON: {getattr(error, 'msg', error)}"
            if not values:
                raise reading.error(line, cause) from None
            reading.skip(line, cause)
            following = reading.text.find("\n{", position + 1)
            position = following if following >= 0 else len(reading.text)
        else:
            values.append(value)
        position = _BETWEEN_VALUES.match(reading.text, position).end()  # type: ignore[union-attr]
    return values


def read(reading: Reading) -> Transcript:
    values = _values(reading)
    whole = values[0] if len(values) == 1 else values
    whole = whole if isinstance(whole, dict) else {"segments": whole}
    for name, layout in _LAYOUTS.items():
        try:
            transcript = layout(whole, reading)
        except (AttributeError, IndexError, KeyError, TypeError, ValueError):
            raise reading.error(None, f"it starts as the JSON of {name} does, but does not go on so") from None
        if transcript is None:
            continue
        entries = transcript.entries
        if entries and all(entry.start is None and entry.end is None for entry in entries):
            raise reading.error(None, "has no times; to align words without times, give them as plain text")
        # JSON can spell what no text file can hold.
        return replace(
            transcript,
            entries=[
                entry.without([found.span() for found in _HALF_CHARACTER.finditer(entry.text)]) for entry in entries
            ],
        )
    raise reading.error(None, f"not a transcript with times in a layout that is known: {', '.join(_LAYOUTS)}")
