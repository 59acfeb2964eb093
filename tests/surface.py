"""Prints the public surface of whichever Breaksmooth is on the path, as JSON."""

import argparse
import dataclasses
import inspect
import json
import typing

import breaksmooth
from breaksmooth.cli.main import build_parser
from breaksmooth.config.schema import Config


def parameters(function):
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def python_names():
    found = {}
    for name in breaksmooth.__all__:
        member = getattr(breaksmooth, name)
        found[name] = [] if name.endswith("Error") else parameters(member)
        for inner, value in vars(member).items():
            if not inner.startswith("_") and (inspect.isfunction(value) or isinstance(value, property)):
                found[f"{name}.{inner}"] = parameters(getattr(value, "fget", value))
    return found


def commands(parser=None, words=()):
    """For each command, a sample of the values of each flag, and of its positional arguments."""
    found, own = {}, {"required": [], "flags": {}, "positional": []}
    for action in (parser or build_parser())._actions:
        usual = "16000" if (words, action.dest) == (("wav",), "rate") else "1"
        sample = [] if action.nargs == 0 else [str(next(iter(action.choices))) if action.choices else usual]
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                found |= commands(inner, (*words, name))
        elif not action.option_strings:
            own["positional"] += sample * (2 if action.nargs in ("+", "*") else 1)
        elif not isinstance(action, argparse._HelpAction):
            own["required"] += [action.option_strings[0], *sample] * action.required
            choices = [[str(each)] for each in list(action.choices or [])[:8]]
            own["flags"] |= dict.fromkeys(action.option_strings, choices or [sample])
    return found or {" ".join(words): own}


def config_keys(schema=Config, prefix=""):
    """Each key's default, and the choices and extremes that it takes."""
    found, hints = {}, typing.get_type_hints(schema)
    for field in dataclasses.fields(schema):
        kind, inner = hints[field.name], typing.get_args(hints[field.name])
        if dataclasses.is_dataclass(kind):
            found |= config_keys(kind, f"{prefix}{field.name}.")
        elif typing.get_origin(kind) is dict and dataclasses.is_dataclass(inner[1]):
            found |= config_keys(inner[1], f"{prefix}{field.name}.NAME.")
        else:
            rules, default = field.metadata, {} if field.default is dataclasses.MISSING else field.default
            values = [*rules.get("choices", ()), *(rules[end] for end in ("low", "high") if end in rules)]
            found[prefix + field.name] = {"default": default, "values": values}
    return found


if __name__ == "__main__":
    sections = {"python": python_names(), "commands": commands(), "config": config_keys()}
    lines = (
        f'"{name}": {{\n' + ",\n".join(f' "{key}": {json.dumps(value)}' for key, value in own.items()) + "\n}"
        for name, own in sections.items()
    )
    print("{" + ",\n".join(lines) + "}")
