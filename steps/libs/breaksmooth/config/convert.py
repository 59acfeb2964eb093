"""Checks nested mappings against a schema of dataclasses, and converts their values."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from functools import cache
from os import PathLike
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

from breaksmooth.config.schema import NAME_PATTERN
from breaksmooth.errors import BreaksmoothError, suggestion
from breaksmooth.formats.text import parse_number

_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
# Options that stand for keys: the key, the option's name, and its value or None.
Typed = Sequence[tuple[str, str, Any]]
_hints = cache(get_type_hints)


def _all_keys(schema: Any, prefix: str = "") -> list[str]:
    keys = []
    for name, kind in _hints(schema).items():
        keys += _all_keys(kind, f"{prefix}{name}.") if is_dataclass(kind) else [prefix + name]
    return keys


def _scalar(kind: type, value: Any) -> Any:
    if value is None or isinstance(value, list | tuple | Mapping):
        raise ValueError("needs a value" if value is None else "takes a single value")
    if kind is str:
        return str(value.__fspath__() if isinstance(value, PathLike) else value)
    if kind is bool:
        if str(value).lower() not in _BOOLEANS:
            raise ValueError(f"must be true or false, not '{value}'")
        return _BOOLEANS[str(value).lower()]
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", str(value)):
        raise ValueError(f"'{value}' is ambiguous; write a decimal point, no separator, or a list in [ ]")
    number = parse_number(value)
    if kind is int and not number.is_integer():
        raise ValueError(f"must be a whole number, not {value}")
    return kind(number)


def _obeying(value: Any, rules: Mapping[str, Any]) -> Any:
    if "choices" in rules:
        if value.lower() not in rules["choices"]:
            raise ValueError(f"cannot be '{value}'; {suggestion(value, rules['choices'])}")
        return value.lower()
    if "pattern" in rules and not re.fullmatch(rules["pattern"], value):
        raise ValueError(f"'{value}' may hold only letters, digits and _ . + -, and not the word JOB")
    if "low" in rules and value < rules["low"]:
        raise ValueError(f"must be at least {rules['low']:g}, not {value:g}")
    if "high" in rules and value > rules["high"]:
        raise ValueError(f"must be at most {rules['high']:g}, not {value:g}")
    return value


class Converter:
    """For messages, ``origin`` says where a dotted key was set, and ``typed`` names the options that stand for keys."""

    def __init__(self, schema: Any, origin: Callable[[str], str], typed: Typed = ()) -> None:
        self._schema, self._origin, self._typed = schema, origin, typed

    def convert(self, values: Any) -> Any:
        return self._section(self._schema, values, "")

    def error(self, key: str, cause: str) -> BreaksmoothError:
        for other, name, value in self._typed:
            if other == key and value is not None:
                for mentioned, option, _ in self._typed:
                    cause = cause.replace(mentioned, option)
                return BreaksmoothError(f"{name}: {cause}")
        for other, name, value in self._typed:
            cause = cause if value is None else cause.replace(other, name)
        return BreaksmoothError(f"{self._origin(key)}: {key}: {cause}")

    def _unknown(self, key: str, siblings: list[str]) -> BreaksmoothError:
        name = key.rpartition(".")[2]
        elsewhere = [other for other in _all_keys(self._schema) if other.rpartition(".")[2] == name]
        hint = f"did you mean '{elsewhere[0]}'?" if elsewhere else suggestion(name, siblings)
        return self.error(key, f"unknown key; {hint}")

    def _mapping(self, values: Any, key: str) -> Mapping[str, Any]:
        if values is not None and not isinstance(values, Mapping):
            raise self.error(key, "expected indented 'key: value' lines under it")
        return values or {}

    def _section(self, schema: Any, values: Any, key: str) -> Any:
        rules = {field.name: field.metadata for field in fields(schema)}
        converted = {}
        for name, value in self._mapping(values, key).items():
            inner = f"{key}.{name}" if key else name
            if name not in rules:
                raise self._unknown(inner, list(rules))
            converted[name] = self._value(_hints(schema)[name], value, inner, rules[name])
        return schema(**converted)

    def _value(self, kind: Any, value: Any, key: str, rules: Mapping[str, Any]) -> Any:
        if get_origin(kind) is UnionType:
            if "word" in rules and str(value).lower() == rules["word"]:
                return rules["word"]
            return None if value is None else self._value(get_args(kind)[0], value, key, rules)
        if is_dataclass(kind):
            return self._section(kind, value, key)
        if get_origin(kind) is dict:
            return {
                self._value(str, name, f"{key}.{name}", {"pattern": NAME_PATTERN}): self._value(
                    get_args(kind)[1], item, f"{key}.{name}", rules
                )
                for name, item in self._mapping(value, key).items()
            }
        if get_origin(kind) is tuple:
            item_kind = get_args(kind)[0]
            if isinstance(value, str) and item_kind is float and re.search(r"[,\s]", value):
                raise self.error(key, f"'{value}' is ambiguous; write a list as [30, 80] and a fraction as 0.5")
            items = value.tolist() if hasattr(value, "tolist") else value
            items = items if isinstance(items, list | tuple | range) else [] if items is None else [items]
            converted = [self._value(item_kind, item, key, rules) for item in items]
            return tuple(converted if rules.get("repeats") else dict.fromkeys(converted))
        try:
            return _obeying(_scalar(kind, value), rules)
        except ValueError as error:
            raise self.error(key, str(error)) from None
