"""A Config from a YAML file and from overrides such as smoothing.alpha=30."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, is_dataclass
from pathlib import Path
from typing import Any

from breaksmooth.config.convert import Converter, Typed
from breaksmooth.config.options import OPTION_KEYS
from breaksmooth.config.schema import DEFAULT_WHISPER, Config, RecognitionSettings
from breaksmooth.errors import BreaksmoothError, located, suggestion

MAX_CONFIG_BYTES = 1 << 20
_VARIABLE = re.compile(r"\$\{(\w+)(?::-([^}]*))?\}")


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """KEY=VALUE from the command line. A value is text unless it is a YAML list or mapping, or null."""
    overrides: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, value = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise BreaksmoothError(f"--set {assignment}: expected KEY=VALUE, such as smoothing.alpha=30")
        overrides[key] = None if value in ("", "null") else value
        if value.startswith(("[", "{")):
            from breaksmooth.formats.yaml_file import parse_yaml

            overrides[key] = parse_yaml(value, f"--set {key}")
    return overrides


def _merge(
    values: dict[str, Any], layer: Mapping[str, Any], source: str, origins: dict[str, str], at: str = ""
) -> None:
    """Lays one source of settings over the others, noting where each key came from."""
    for key, value in layer.items():
        line = getattr(layer, "lines", {}).get(key)
        where = f"{source}:{line}" if line else source
        # The names of sets may hold dots; elsewhere a dot steps into a section.
        name, _, rest = (str(key), "", "") if line and at.count(".") == 1 else str(key).partition(".")
        origins[at + name] = where
        if rest or isinstance(value, Mapping):
            if not isinstance(values.get(name), dict):
                values[name] = {}
            inner, origin = ({rest: value}, where) if rest else (value, source)
            _merge(values[name], inner, origin, origins, f"{at}{name}.")
        else:
            values[name] = value


def _check_together(config: Config, converter: Converter) -> None:
    for role, names in asdict(config.sets).items():
        for name in (name for name in names if name not in config.data):
            raise converter.error(f"sets.{role}", f"'{name}' is not under data; {suggestion(name, config.data)}")
    for key in (f"data.{name}" for name, corpus in config.data.items() if not corpus.path):
        raise converter.error(key, "needs a path")
    for key in (f"detectors.{name}" for name, detector in config.detectors.items() if not detector.path):
        raise converter.error(key, "needs a path")
    recognition, translation = config.recognition, config.translation
    if recognition.engine == "kaldi" and not recognition.model:
        raise converter.error("recognition.engine", "kaldi needs recognition.model: the folder that holds final.mdl")
    if (recognition.engine == "command") != bool(recognition.command):
        key = "recognition.command" if recognition.command else "recognition.engine"
        raise converter.error(key, "'engine: command' and recognition.command go together; set both")
    if translation.command and translation.apertium and not translation.optional:
        raise converter.error("translation.command", "set this or translation.apertium, not both")
    if translation.model and translation.apertium and not translation.optional:
        raise converter.error("translation.model", "set this or translation.apertium, not both")
    if config.smoothing.alpha == ():
        raise converter.error("smoothing.alpha", "needs at least one value")
    if config.smoothing.min_duration > config.smoothing.delta / 2:
        raise converter.error("smoothing.min_duration", "must be at most half of smoothing.delta")
    if config.subtitles.min_duration > config.subtitles.max_duration / 2:
        raise converter.error("subtitles.min_duration", "must be at most half of subtitles.max_duration")
    if not config.segment_model.features:
        raise converter.error("segment_model.features", "needs at least one feature")
    if 2 * (config.smoothing.padding or 0) > config.smoothing.delta - 0.5:
        raise converter.error("smoothing.padding", "leaves no room for speech within smoothing.delta")


def _settle_recognition(recognition: dict[str, Any], language_is_overridden: bool) -> None:
    """English is the default language, so whether it was named has to be kept as a setting of its own."""
    language = recognition.get("language")
    if isinstance(language, str) and language.lower() == "auto":
        recognition["language"] = "en"
        recognition["force_english"] = False
        if recognition.get("engine", "moonshine") == "moonshine":
            recognition["engine"] = "whisper"
    elif isinstance(language, str) and RecognitionSettings(language=language).language_code == "en":
        # A file that lists every default must not cancel a language that is named on the command line.
        if language_is_overridden:
            recognition.pop("force_english", None)
        recognition.setdefault("force_english", True)
    if str(recognition.get("engine")).lower() == "whisper" and not recognition.get("model"):
        recognition["model"] = DEFAULT_WHISPER


def load_config(
    path: Path | None = None, overrides: Mapping[str, Any] | None = None, source: str = "--set", typed: Typed = ()
) -> Config:
    values: dict[str, Any] = {}
    origins: dict[str, str] = {}
    if path is not None:
        from breaksmooth.formats.yaml_file import read_yaml

        written = read_yaml(path, MAX_CONFIG_BYTES) or {}
        if not isinstance(written, Mapping):
            raise located(path, None, "expected 'key: value' lines, with a space after each colon")
        values["name"] = re.sub(r"[^A-Za-z0-9_.+-]+|JOB", "_", path.stem).strip("_.+-") or "default"
        _merge(values, written, str(path), origins)
    if "audio.rate" in (overrides or {}) and isinstance(values.get("audio"), dict):
        # A file that lists every default must not cancel a rate that is named on the command line.
        values["audio"].pop("convert_all", None)
    language_origin = origins.get("recognition.language")
    _merge(values, overrides or {}, source, origins)
    _merge(values, {key: value for key, _, value in typed if value is not None}, source, origins)
    audio = values.get("audio")
    if isinstance(audio, dict) and audio.get("rate") is not None:
        audio.setdefault("convert_all", True)
    if isinstance(values.get("recognition"), dict):
        _settle_recognition(values["recognition"], origins.get("recognition.language") != language_origin)
    converter = Converter(Config, lambda key: origins.get(key, str(path or source)), typed)
    config: Config = converter.convert(values)
    _check_together(config, converter)
    return config


def from_dict(values: Mapping[str, Any]) -> Config:
    """The inverse of dataclasses.asdict."""
    config: Config = Converter(Config, lambda _: "stored settings").convert(values)
    return config


def _leaves(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    if is_dataclass(value):
        for name, inner in vars(value).items():
            yield from _leaves(f"{key}.{name}" if key else name, inner)
    elif isinstance(value, dict):
        yield key, sorted(value)
        for name, inner in value.items():
            yield from _leaves(f"{key}.{name}", inner)
    else:
        yield key, list(value) if isinstance(value, tuple) else value


def flattened(config: Config, prefixes: Iterable[str] | None = None) -> dict[str, Any]:
    """The settings at or under the given dotted keys, as JSON would return them."""
    wanted = ("",) if prefixes is None else tuple(f"{prefix}." for prefix in prefixes)
    return {key: value for key, value in _leaves("", config) if f"{key}.".startswith(wanted)}


def resolve_path(value: str) -> Path:
    """Expands ~, ${NAME} and ${NAME:-default}. Relative paths start at the working directory."""

    def expand(match: re.Match[str]) -> str:
        expanded = os.environ.get(match[1]) or match[2]
        if expanded is None:
            raise BreaksmoothError(f"the path {value} needs the environment variable {match[1]}, which is not set")
        return expanded

    return Path(os.path.expanduser(_VARIABLE.sub(expand, value)))


def single_alpha(config: Config, default: float) -> float:
    alphas = config.smoothing.alpha or (default,)
    if len(alphas) > 1:
        raise BreaksmoothError(
            f"smoothing.alpha lists {len(alphas)} values, but one segmentation takes one; "
            f"choose it, as in --set smoothing.alpha={alphas[0]:g}"
        )
    return alphas[0]


def configured(config: str | os.PathLike[str] | None, settings: Mapping[str, Any] | None, **keywords: Any) -> Config:
    """The settings of a call from Python."""
    typed = [(OPTION_KEYS[name], name, value) for name, value in keywords.items()]
    return load_config(None if config is None else Path(config), settings, "settings", typed)
