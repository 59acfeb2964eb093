"""The rules that bind several settings together. Each setting's own range is in schema.py."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict
from typing import NamedTuple

from breaksmooth.config.recognisers import engine_named
from breaksmooth.config.schema import Config, RecognitionSettings, TranslationSettings
from breaksmooth.errors import suggestion

# What the longest segment must have left for speech, once it is padded on both sides.
_LEAST_SPEECH_SECONDS = 0.5


class Conflict(NamedTuple):
    """The dotted key to blame, and why."""

    key: str
    cause: str


def _data_conflicts(config: Config) -> Iterator[Conflict]:
    for role, names in asdict(config.sets).items():
        for name in names:
            if name not in config.data:
                yield Conflict(f"sets.{role}", f"'{name}' is not under data; {suggestion(name, config.data)}")
    for name, corpus in config.data.items():
        if not corpus.path:
            yield Conflict(f"data.{name}", "needs a path")
    for name, detector in config.detectors.items():
        if not detector.path:
            yield Conflict(f"detectors.{name}", "needs a path")


def _recognition_conflicts(settings: RecognitionSettings) -> Iterator[Conflict]:
    required_model = engine_named(settings.engine).required_model
    if required_model and not settings.model:
        yield Conflict("recognition.engine", f"{settings.engine} needs recognition.model: {required_model}")
    set_both = "'engine: command' and recognition.command go together; set both"
    if settings.engine == "command" and not settings.command:
        yield Conflict("recognition.engine", set_both)
    if settings.command and settings.engine != "command":
        yield Conflict("recognition.command", set_both)


def _translation_conflicts(settings: TranslationSettings) -> Iterator[Conflict]:
    if settings.optional or not settings.apertium:
        return
    if settings.command:
        yield Conflict("translation.command", "set this or translation.apertium, not both")
    if settings.model:
        yield Conflict("translation.model", "set this or translation.apertium, not both")


def _search_conflicts(config: Config) -> Iterator[Conflict]:
    smoothing = config.smoothing
    if smoothing.alpha == ():
        yield Conflict("smoothing.alpha", "needs at least one value")
    if smoothing.min_duration > smoothing.delta / 2:
        yield Conflict("smoothing.min_duration", "must be at most half of smoothing.delta")
    if config.subtitles.min_duration > config.subtitles.max_duration / 2:
        yield Conflict("subtitles.min_duration", "must be at most half of subtitles.max_duration")
    if not config.segment_model.features:
        yield Conflict("segment_model.features", "needs at least one feature")
    if 2 * (smoothing.padding or 0) > smoothing.delta - _LEAST_SPEECH_SECONDS:
        yield Conflict("smoothing.padding", "leaves no room for speech within smoothing.delta")


def conflicts(config: Config) -> Iterator[Conflict]:
    """Every rule that the settings break."""
    yield from _data_conflicts(config)
    yield from _recognition_conflicts(config.recognition)
    yield from _translation_conflicts(config.translation)
    yield from _search_conflicts(config)
