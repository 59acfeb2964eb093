"""Checked values from a recogniser's JSON."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from breaksmooth.formats.text import MAX_SECONDS, parse_number
from breaksmooth.transcripts.stated import Reading

_Made = TypeVar("_Made")
# Seconds. A recogniser may put a first word slightly before the start.
_EARLIEST = -5


def first_of(entry: dict[str, Any], *keys: str) -> Any:
    for key in keys:
        if entry.get(key) is not None:
            return entry[key]
    return None


def seconds(value: Any, unit: float = 1.0) -> float | None:
    """WhisperX writes NaN for a word that it cannot place."""
    if value is None or value != value:
        return None
    time = unit * (value if type(value) is float else parse_number(value))
    if not _EARLIEST <= time <= MAX_SECONDS:
        raise ValueError(f"'{value}' is not a time within 100 hours")
    return max(time, 0.0)


def text_of(entry: Any, *keys: str) -> str:
    text = first_of(entry, *keys) if isinstance(entry, dict) else None
    if not isinstance(text, str):
        raise ValueError(f"it has no '{keys[-1]}'")
    return text


def name_of(value: Any) -> str | None:
    """Of a speaker or a language."""
    if not isinstance(value, str | int):
        return None
    return str(value).encode("utf-8", "replace").decode().strip() or None


def each_good(reading: Reading, what: str, items: Iterable[Any], make: Callable[[Any], _Made]) -> list[_Made]:
    """What ``make`` gives for each item. A bad one is left out, with a warning."""
    made = []
    for number, item in enumerate(items, 1):
        try:
            made.append(make(item))
        except (AttributeError, IndexError, KeyError, TypeError, ValueError) as error:
            reading.skip(
                None, f"{what} {number}: {error if isinstance(error, ValueError) else 'not in the usual form'}"
            )
    return made
