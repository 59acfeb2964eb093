"""YAML as plain lists, mappings and strings that remember their lines.

Scalars stay text, so that a speaker called ``no`` or a recording called ``007`` survives; the reader
that knows a value's type converts it.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import yaml

from breaksmooth.errors import located
from breaksmooth.formats.text import read_text

MAX_DEPTH = 20
MAX_ALIASED_VALUES = 100_000
_NULLS = ("", "~", "null", "Null", "NULL")
_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class Mapping(dict[str, Any]):
    def __init__(self, line: int = 0) -> None:
        super().__init__()
        self.line = line
        self.lines: dict[str, int] = {}


class _Builder:
    """Builds from parser events, which lets depth and alias growth be refused as they happen."""

    def __init__(self, text: str, name: str | Path) -> None:
        self._events: Any = yaml.parse(text, _Loader)
        self._name = name
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = self._aliased = 0

    def document(self) -> Any:
        documents = [
            self._value(next(self._events), 0) for event in self._events if isinstance(event, yaml.DocumentStartEvent)
        ]
        filled = [document for document in documents if document is not None]
        if len(filled) > 1:
            raise located(self._name, None, "holds several YAML documents; remove the '---' between them")
        return filled[0] if filled else None

    def _value(self, event: Any, depth: int) -> Any:
        line, before = event.start_mark.line + 1, self._values
        if depth > MAX_DEPTH:
            raise located(self._name, line, f"nested deeper than the limit of {MAX_DEPTH}")
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event.anchor, line)
        self._values += 1
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value in _NULLS else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = []
            while not isinstance(item := next(self._events), yaml.SequenceEndEvent):
                value.append(self._value(item, depth + 1))
        else:
            value = self._mapping(line, depth)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._values - before)
        return value

    def _alias(self, anchor: Any, line: int) -> Any:
        if anchor not in self._anchors:
            raise located(self._name, line, f"*{anchor} refers to nothing; put the value in quotes if it is text")
        value, size = self._anchors[anchor]
        self._values += size
        self._aliased += size
        if self._aliased > MAX_ALIASED_VALUES:
            raise located(self._name, line, f"aliases expand to more than the limit of {MAX_ALIASED_VALUES} values")
        return value

    def _mapping(self, line: int, depth: int) -> Mapping:
        mapping = Mapping(line)
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            key_line = event.start_mark.line + 1
            key, value = self._value(event, depth + 1), self._value(next(self._events), depth + 1)
            if not isinstance(key, str):
                raise located(self._name, key_line, "a key must be a plain name")
            if key == "<<" and isinstance(value, Mapping):
                mapping.update({**value, **mapping})
            elif key in mapping.lines:
                raise located(self._name, key_line, f"'{key}' is already set on line {mapping.lines[key]}")
            else:
                mapping[key], mapping.lines[key] = value, key_line
        return mapping


def parse_yaml(text: str, name: str | Path) -> Any:
    # YAML forbids tabs and no-break spaces as indentation, but editors and web pages put them in.
    lines = []
    for line in text.split("\n"):
        body = line.lstrip(" \t\xa0")
        body = re.sub(r"^((?:- )?[\w.+-]+)\xa0*:\xa0*(?= |$|(?<=\xa0))", r"\1: ", body) if "\xa0" in body else body
        lines.append(line[: len(line) - len(body)].replace("\xa0", " ").expandtabs(4) + body.rstrip(" \t\xa0"))
    try:
        return _Builder("\n".join(lines), name).document()
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or str(error).partition("\n")[0]
        # The scanner looks ahead, and may meet a limit of its own first.
        cause = f"nested deeper than the limit of {MAX_DEPTH}" if "nesting depth" in cause else cause
        cause += "; indent with spaces only" if re.search(r"^\t", text, re.M) and re.search(r"^ ", text, re.M) else ""
        raise located(name, mark.line + 1 if mark else None, f"not valid YAML: {cause}") from None


def read_yaml(path: Path, limit: int) -> Any:
    return parse_yaml(read_text(path, limit), path)
