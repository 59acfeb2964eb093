"""Checks nested mappings against a schema of dataclasses, and converts their values."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from functools import cache
from os import PathLike
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

from breaksmooth.config.options import Option
from breaksmooth.config.schema import NAME_PATTERN
from breaksmooth.errors import BreaksmoothError, suggestion
from breaksmooth.formats.text import parse_number

_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
# Such as 1,000, which may be a thousand, a decimal or a list.
_AMBIGUOUS_NUMBER = r"[1-9]\d{0,2},\d{3}"
_hints = cache(get_type_hints)
# What ``schema._setting`` says of a field.
_Rules = Mapping[str, Any]


def _all_keys(schema: Any, prefix: str = "") -> list[str]:
    keys = []
    for name, kind in _hints(schema).items():
        if is_dataclass(kind):
            keys += _all_keys(kind, f"{prefix}{name}.")
        else:
            keys.append(prefix + name)
    return keys


def _last_name(key: str) -> str:
    return key.rpartition(".")[2]


def _as_items(value: Any) -> Sequence[Any]:
    """Where a list is expected, an array, a single value or None will do."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if value is None:
        return []
    if isinstance(value, list | tuple | range):
        return value
    return [value]


def _scalar(kind: type, value: Any) -> Any:
    if value is None:
        raise ValueError("needs a value")
    if isinstance(value, list | tuple | Mapping):
        raise ValueError("takes a single value")
    if kind is str:
        return str(value.__fspath__() if isinstance(value, PathLike) else value)
    if kind is bool:
        if str(value).lower() not in _BOOLEANS:
            raise ValueError(f"must be true or false, not '{value}'")
        return _BOOLEANS[str(value).lower()]
    if re.fullmatch(_AMBIGUOUS_NUMBER, str(value)):
        raise ValueError(f"'{value}' is ambiguous; write a decimal point, no separator, or a list in [ ]")
    number = parse_number(value)
    if kind is int and not number.is_integer():
        raise ValueError(f"must be a whole number, not {value}")
    return kind(number)


def _checked(value: Any, rules: _Rules) -> Any:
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
    """Makes an instance of ``schema``, a dataclass, from nested mappings.

    For messages, ``origin`` says where a dotted key was set, and ``options`` are those that stand for keys.
    """

    def __init__(self, schema: Any, origin: Callable[[str], str], options: Sequence[Option] = ()) -> None:
        self._schema = schema
        self._origin = origin
        self._options = options

    def convert(self, values: Any) -> Any:
        """Raises the ``error`` of the first key that is unknown or has a wrong value."""
        return self._section(self._schema, values, "")

    def error(self, key: str, cause: str) -> BreaksmoothError:
        """In the user's own terms: a key that was set by an option is called by that option's name."""
        used_options = [option for option in self._options if option.value is not None]
        culprit = next((option for option in used_options if option.key == key), None)
        for option in self._options if culprit else used_options:
            cause = cause.replace(option.key, option.name)
        if culprit:
            return BreaksmoothError(f"{culprit.name}: {cause}")
        return BreaksmoothError(f"{self._origin(key)}: {key}: {cause}")

    def _unknown(self, key: str, siblings: list[str]) -> BreaksmoothError:
        name = _last_name(key)
        namesakes = [other for other in _all_keys(self._schema) if _last_name(other) == name]
        hint = f"did you mean '{namesakes[0]}'?" if namesakes else suggestion(name, siblings)
        return self.error(key, f"unknown key; {hint}")

    def _mapping(self, values: Any, key: str) -> Mapping[str, Any]:
        if values is not None and not isinstance(values, Mapping):
            raise self.error(key, "expected indented 'key: value' lines under it")
        return values or {}

    def _section(self, schema: Any, values: Any, key: str) -> Any:
        rules = {field.name: field.metadata for field in fields(schema)}
        converted = {}
        for name, value in self._mapping(values, key).items():
            inner_key = f"{key}.{name}" if key else name
            if name not in rules:
                raise self._unknown(inner_key, list(rules))
            converted[name] = self._value(_hints(schema)[name], value, inner_key, rules[name])
        return schema(**converted)

    def _optional(self, kind: Any, value: Any, key: str, rules: _Rules) -> Any:
        if "word" in rules and str(value).lower() == rules["word"]:
            return rules["word"]
        if value is None:
            return None
        return self._value(get_args(kind)[0], value, key, rules)

    def _dictionary(self, kind: Any, values: Any, key: str, rules: _Rules) -> dict[str, Any]:
        """Its names are the user's own, as those of the sets under data are."""
        _, item_kind = get_args(kind)
        converted = {}
        for name, item in self._mapping(values, key).items():
            inner_key = f"{key}.{name}"
            checked_name = self._value(str, name, inner_key, {"pattern": NAME_PATTERN})
            converted[checked_name] = self._value(item_kind, item, inner_key, rules)
        return converted

    def _tuple(self, kind: Any, value: Any, key: str, rules: _Rules) -> tuple[Any, ...]:
        """An item that is repeated counts once, unless the rules allow ``repeats``."""
        item_kind = get_args(kind)[0]
        if isinstance(value, str) and item_kind is float and re.search(r"[,\s]", value):
            raise self.error(key, f"'{value}' is ambiguous; write a list as [30, 80] and a fraction as 0.5")
        items = [self._value(item_kind, item, key, rules) for item in _as_items(value)]
        if rules.get("repeats"):
            return tuple(items)
        return tuple(dict.fromkeys(items))

    def _value(self, kind: Any, value: Any, key: str, rules: _Rules) -> Any:
        """``kind`` is the field's annotation."""
        if get_origin(kind) is UnionType:
            return self._optional(kind, value, key, rules)
        if is_dataclass(kind):
            return self._section(kind, value, key)
        if get_origin(kind) is dict:
            return self._dictionary(kind, value, key, rules)
        if get_origin(kind) is tuple:
            return self._tuple(kind, value, key, rules)
        try:
            return _checked(_scalar(kind, value), rules)
        except ValueError as error:
            raise self.error(key, str(error)) from None
