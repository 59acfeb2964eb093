"""Checked values from a recogniser's JSON."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from breaksmooth.formats.text import MAX_SECONDS, parse_number
from breaksmooth.transcripts.stated import Reading

_Parsed = TypeVar("_Parsed")
MILLISECOND = 0.001
# A recogniser may put a first word slightly before the start.
_EARLIEST_SECONDS = -5
# What Python raises where JSON is taken to have another shape than it has.
SHAPE_ERRORS = (AttributeError, IndexError, KeyError, TypeError, ValueError)


def first_of(fields: dict[str, Any], *keys: str) -> Any:
    """The value of the first of the keys that has one, or None."""
    for key in keys:
        if fields.get(key) is not None:
            return fields[key]
    return None


def seconds(value: Any, unit_seconds: float = 1.0) -> float | None:
    """None for no time. WhisperX writes NaN for a word that it cannot place."""
    is_float = isinstance(value, float)
    if value is None or (is_float and math.isnan(value)):
        return None
    number = value if is_float else parse_number(value)
    time = unit_seconds * number
    if not _EARLIEST_SECONDS <= time <= MAX_SECONDS:
        raise ValueError(f"'{value}' is not a time within 100 hours")
    return max(time, 0.0)


def text_of(item: Any, *keys: str) -> str:
    """The value of the first of the keys that has one. It must be a string."""
    text = first_of(item, *keys) if isinstance(item, dict) else None
    if not isinstance(text, str):
        raise ValueError(f"it has no '{keys[-1]}'")
    return text


def name_of(value: Any) -> str | None:
    """Of a speaker or a language."""
    if not isinstance(value, str | int):
        return None
    # JSON can spell half a character, which no file can hold.
    name = str(value).encode("utf-8", "replace").decode()
    return name.strip() or None


def objects_in(items: Iterable[Any]) -> list[dict[str, Any]]:
    """Those of the items that are JSON objects."""
    return [item for item in items if isinstance(item, dict)]


def parse_each(reading: Reading, kind: str, items: Iterable[Any], parse: Callable[[Any], _Parsed]) -> list[_Parsed]:
    """What ``parse`` gives for each item. A bad one is left out, with a warning that names its ``kind`` and number."""
    parsed = []
    for number, item in enumerate(items, 1):
        try:
            parsed.append(parse(item))
        except ValueError as error:
            reading.skip(None, f"{kind} {number}: {error}")
        except SHAPE_ERRORS:
            reading.skip(None, f"{kind} {number}: not in the usual form")
    return parsed
