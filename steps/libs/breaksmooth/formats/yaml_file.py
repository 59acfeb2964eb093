"""YAML as plain lists, mappings and strings that remember their lines.

Scalars stay text, so that a speaker called ``no`` or a recording called ``007`` survives; the reader
that knows a value's type converts it.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from breaksmooth.errors import located
from breaksmooth.formats.text import read_text

MAX_DEPTH = 20
# Aliases of aliases can make a short file stand for billions of values.
MAX_ALIASED_VALUES = 100_000
_TOO_DEEP = f"nested deeper than the limit of {MAX_DEPTH}"
_NULLS = ("", "~", "null", "Null", "NULL")
_BLANKS = " \t\xa0"
_TAB_COLUMNS = 4
# A key, and its colon with any no-break spaces around it.
_KEY_AND_COLON = r"^((?:- )?[\w.+-]+)\xa0*:\xa0*(?= |$|(?<=\xa0))"
# libyaml's is much quicker, but not every PyYAML has it.
_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class LocatedMapping(dict[str, Any]):
    """``line`` is where the mapping starts, and ``lines`` has the line of each key. Both count from 1."""

    def __init__(self, line: int = 0) -> None:
        super().__init__()
        self.line = line
        self.lines: dict[str, int] = {}


class _Anchored(NamedTuple):
    """``value_count`` is how many values it holds at any depth, itself included."""

    value: Any
    value_count: int


def _line_of(event: Any) -> int:
    return event.start_mark.line + 1


class _Builder:
    """Builds from parser events, which lets depth and alias growth be refused as they happen."""

    def __init__(self, text: str, name: str | Path) -> None:
        self._events: Any = yaml.parse(text, _Loader)
        self._name = name
        self._anchors: dict[str, _Anchored] = {}
        self._value_count = 0
        self._aliased_count = 0

    def document(self) -> Any:
        documents = []
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                document = self._value(next(self._events), depth=0)
                if document is not None:
                    documents.append(document)
        if len(documents) > 1:
            raise located(self._name, None, "holds several YAML documents; remove the '---' between them")
        return documents[0] if documents else None

    def _value(self, event: Any, depth: int) -> Any:
        """Takes the rest of the events of the value that this one starts."""
        line = _line_of(event)
        if depth > MAX_DEPTH:
            raise located(self._name, line, _TOO_DEEP)
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event.anchor, line)
        count_before = self._value_count
        self._value_count += 1
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            is_null = not event.style and event.value in _NULLS
            value = None if is_null else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(depth)
        else:
            value = self._mapping(line, depth)
        if event.anchor:
            self._anchors[event.anchor] = _Anchored(value, self._value_count - count_before)
        return value

    def _alias(self, anchor: Any, line: int) -> Any:
        if anchor not in self._anchors:
            raise located(self._name, line, f"*{anchor} refers to nothing; put the value in quotes if it is text")
        anchored = self._anchors[anchor]
        self._value_count += anchored.value_count
        self._aliased_count += anchored.value_count
        if self._aliased_count > MAX_ALIASED_VALUES:
            raise located(self._name, line, f"aliases expand to more than the limit of {MAX_ALIASED_VALUES} values")
        return anchored.value

    def _sequence(self, depth: int) -> list[Any]:
        items = []
        for event in self._events:
            if isinstance(event, yaml.SequenceEndEvent):
                break
            items.append(self._value(event, depth + 1))
        return items

    def _mapping(self, line: int, depth: int) -> LocatedMapping:
        mapping = LocatedMapping(line)
        for event in self._events:
            if isinstance(event, yaml.MappingEndEvent):
                break
            key_line = _line_of(event)
            key = self._value(event, depth + 1)
            value = self._value(next(self._events), depth + 1)
            if not isinstance(key, str):
                raise located(self._name, key_line, "a key must be a plain name")
            if key == "<<" and isinstance(value, LocatedMapping):
                # YAML's merge, in which the mapping's own keys win.
                mapping.update({**value, **mapping})
            elif key in mapping.lines:
                raise located(self._name, key_line, f"'{key}' is already set on line {mapping.lines[key]}")
            else:
                mapping[key] = value
                mapping.lines[key] = key_line
        return mapping


def _with_plain_spaces(line: str) -> str:
    """YAML forbids tabs and no-break spaces as indentation, but editors and web pages put them in."""
    body = line.lstrip(_BLANKS)
    if "\xa0" in body:
        body = re.sub(_KEY_AND_COLON, r"\1: ", body)
    indent = line[: len(line) - len(body)]
    return indent.replace("\xa0", " ").expandtabs(_TAB_COLUMNS) + body.rstrip(_BLANKS)


def _cause_of(error: yaml.YAMLError, text: str) -> str:
    cause = getattr(error, "problem", None) or str(error).partition("\n")[0]
    # The scanner looks ahead, and may meet a limit of its own first.
    if "nesting depth" in cause:
        cause = _TOO_DEEP
    mixes_indents = re.search(r"^\t", text, re.M) and re.search(r"^ ", text, re.M)
    if mixes_indents:
        cause += "; indent with spaces only"
    return cause


def parse_yaml(text: str, name: str | Path) -> Any:
    """The one document in the text: a LocatedMapping, a list, a string or None. ``name`` is for messages."""
    plain_text = "\n".join(_with_plain_spaces(line) for line in text.split("\n"))
    try:
        return _Builder(plain_text, name).document()
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        line = mark.line + 1 if mark else None
        raise located(name, line, f"not valid YAML: {_cause_of(error, text)}") from None


def read_yaml(path: Path, limit: int) -> Any:
    """As parse_yaml, from a file of at most ``limit`` bytes."""
    return parse_yaml(read_text(path, limit), path)
