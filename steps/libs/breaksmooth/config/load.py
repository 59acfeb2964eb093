"""A Config from a YAML file and from overrides such as smoothing.alpha=30."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any

from breaksmooth.config.checks import conflicts
from breaksmooth.config.convert import Converter
from breaksmooth.config.options import OPTION_KEYS, Option
from breaksmooth.config.recognisers import DEFAULT_ENGINE, MULTILINGUAL_ENGINE, engine_named
from breaksmooth.config.schema import Config, RecognitionSettings
from breaksmooth.errors import BreaksmoothError, located

MAX_CONFIG_BYTES = 1 << 20
# ${NAME} or ${NAME:-default}
_VARIABLE = re.compile(r"\$\{(?P<name>\w+)(?::-(?P<default>[^}]*))?\}")


def _assigned_value(key: str, text: str) -> Any:
    if text in ("", "null"):
        return None
    if text.startswith(("[", "{")):
        from breaksmooth.formats.yaml_file import parse_yaml

        return parse_yaml(text, f"--set {key}")
    return text


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """KEY=VALUE from the command line. A value is text unless it is a YAML list or mapping, or null."""
    overrides: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise BreaksmoothError(f"--set {assignment}: expected KEY=VALUE, such as smoothing.alpha=30")
        overrides[key] = _assigned_value(key, text)
    return overrides


def _merge(
    values: dict[str, Any], layer: Mapping[str, Any], source: str, origins: dict[str, str], prefix: str = ""
) -> None:
    """Lays one source of settings over ``values``, and notes in ``origins`` where each dotted key came from.

    ``prefix`` is the key of the section that is being merged, with a dot after it.
    """
    # Only a mapping from a YAML file has them.
    lines = getattr(layer, "lines", {})
    for key, value in layer.items():
        line = lines.get(key)
        origin = f"{source}:{line}" if line else source
        # In a file, the names of sets may hold dots; elsewhere a dot steps into a section.
        if line and prefix.count(".") == 1:
            name = str(key)
            inner_key = ""
        else:
            name, _, inner_key = str(key).partition(".")
        origins[prefix + name] = origin
        if not inner_key and not isinstance(value, Mapping):
            values[name] = value
            continue
        if not isinstance(values.get(name), dict):
            values[name] = {}
        if inner_key:
            _merge(values[name], {inner_key: value}, origin, origins, f"{prefix}{name}.")
        else:
            _merge(values[name], value, source, origins, f"{prefix}{name}.")


def _read_settings(path: Path) -> Mapping[str, Any]:
    from breaksmooth.formats.yaml_file import read_yaml

    settings = read_yaml(path, MAX_CONFIG_BYTES) or {}
    if not isinstance(settings, Mapping):
        raise located(path, None, "expected 'key: value' lines, with a space after each colon")
    return settings


def _experiment_name(path: Path) -> str:
    """The config file's own name, made to fit NAME_PATTERN."""
    return re.sub(r"[^A-Za-z0-9_.+-]+|JOB", "_", path.stem).strip("_.+-") or "default"


def _settle_language(recognition: dict[str, Any], language_is_overridden: bool) -> None:
    """English is the default language, so whether it was named has to be kept as a setting of its own."""
    language = recognition.get("language")
    if not isinstance(language, str):
        return
    if language.lower() == "auto":
        recognition["language"] = "en"
        recognition["force_english"] = False
        if str(recognition.get("engine", DEFAULT_ENGINE)).lower() == DEFAULT_ENGINE:
            recognition["engine"] = MULTILINGUAL_ENGINE
    elif RecognitionSettings(language=language).language_code == "en":
        # A file that lists every default must not cancel a language that is named on the command line.
        if language_is_overridden:
            recognition.pop("force_english", None)
        recognition.setdefault("force_english", True)


def _settle_model(recognition: dict[str, Any]) -> None:
    default_model = engine_named(str(recognition.get("engine")).lower()).default_model
    if default_model and not recognition.get("model"):
        recognition["model"] = default_model


def load_config(
    path: Path | None = None,
    overrides: Mapping[str, Any] | None = None,
    source: str = "--set",
    options: Sequence[Option] = (),
) -> Config:
    """The defaults, under a YAML file, under ``overrides`` by dotted key, under the ``options`` that have a value.

    ``source`` is what messages call the overrides.
    """
    overrides = overrides or {}
    values: dict[str, Any] = {}
    origins: dict[str, str] = {}
    if path is not None:
        values["name"] = _experiment_name(path)
        _merge(values, _read_settings(path), str(path), origins)
    if "audio.rate" in overrides and isinstance(values.get("audio"), dict):
        # A file that lists every default must not cancel a rate that is named on the command line.
        values["audio"].pop("convert_all", None)
    language_origin_in_file = origins.get("recognition.language")
    _merge(values, overrides, source, origins)
    _merge(values, {option.key: option.value for option in options if option.value is not None}, source, origins)

    audio = values.get("audio")
    if isinstance(audio, dict) and audio.get("rate") is not None:
        audio.setdefault("convert_all", True)
    recognition = values.get("recognition")
    if isinstance(recognition, dict):
        language_is_overridden = origins.get("recognition.language") != language_origin_in_file
        _settle_language(recognition, language_is_overridden)
        _settle_model(recognition)

    converter = Converter(Config, lambda key: origins.get(key, str(path or source)), options)
    config: Config = converter.convert(values)
    conflict = next(conflicts(config), None)
    if conflict:
        raise converter.error(conflict.key, conflict.cause)
    return config


def from_dict(values: Mapping[str, Any]) -> Config:
    """The inverse of dataclasses.asdict."""
    config: Config = Converter(Config, lambda _: "stored settings").convert(values)
    return config


def _leaves(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Every dotted key at or under ``key``, with its value. A dictionary also gives the list of its names."""
    if is_dataclass(value):
        for name, inner in vars(value).items():
            yield from _leaves(f"{key}.{name}" if key else name, inner)
    elif isinstance(value, dict):
        yield key, sorted(value)
        for name, inner in value.items():
            yield from _leaves(f"{key}.{name}", inner)
    elif isinstance(value, tuple):
        yield key, list(value)
    else:
        yield key, value


def flattened(config: Config, prefixes: Iterable[str] | None = None) -> dict[str, Any]:
    """The settings at or under the given dotted keys, as JSON would return them."""
    wanted = ("",) if prefixes is None else tuple(f"{prefix}." for prefix in prefixes)
    return {key: value for key, value in _leaves("", config) if f"{key}.".startswith(wanted)}


def resolve_path(value: str) -> Path:
    """Expands ~, ${NAME} and ${NAME:-default}. Relative paths start at the working directory."""

    def expand(match: re.Match[str]) -> str:
        name = match["name"]
        expanded = os.environ.get(name) or match["default"]
        if expanded is None:
            raise BreaksmoothError(f"the path {value} needs the environment variable {name}, which is not set")
        return expanded

    return Path(os.path.expanduser(_VARIABLE.sub(expand, value)))


def single_alpha(config: Config, default: float) -> float:
    """For one segmentation. Only the recipe can sweep a list of them."""
    alphas = config.smoothing.alpha or (default,)
    if len(alphas) > 1:
        raise BreaksmoothError(
            f"smoothing.alpha lists {len(alphas)} values, but one segmentation takes one; "
            f"choose it, as in --set smoothing.alpha={alphas[0]:g}"
        )
    return alphas[0]


def configured(config: str | os.PathLike[str] | None, settings: Mapping[str, Any] | None, **keywords: Any) -> Config:
    """The settings of a call from Python. ``keywords`` are those of OPTION_KEYS; None means not given."""
    options = [Option(OPTION_KEYS[name], name, value) for name, value in keywords.items()]
    path = None if config is None else Path(config)
    return load_config(path, settings, "settings", options)
