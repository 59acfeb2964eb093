"""Everything about a recogniser that its results depend on, to name cached results by."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import Any

from breaksmooth.config.load import resolve_path
from breaksmooth.config.recognisers import engine_named
from breaksmooth.config.schema import Config, RecognitionSettings
from breaksmooth.formats.stored import quick_digest
from breaksmooth.jobs.commands import command_fingerprint, command_words
from breaksmooth.pretrained.model_files import (
    command_model_fingerprints,
    files_fingerprint,
    model_fingerprint,
    weight_files,
)
from breaksmooth.recognisers.engines import engine_in_use, library_version, punctuator_of, require_built_in
from breaksmooth.recognisers.kaldi.model import KaldiModel


def recogniser_files(settings: RecognitionSettings) -> list[Path]:
    """A later stage refuses results that were made before one of these changed."""
    return KaldiModel.read(settings).files() if settings.engine == "kaldi" else weight_files(settings.model)


def recogniser_identity(settings: RecognitionSettings) -> list[Any]:
    settings = engine_in_use(settings)
    chosen = {key: getattr(settings, key) for key in ("engine", "model", "language", "command")}
    if settings.command:
        words = command_words(settings.command, "recognition.command")
        return [chosen, command_fingerprint(words), command_model_fingerprints(words, settings.model)]
    if settings.engine == "kaldi":
        return [chosen, files_fingerprint(recogniser_files(settings)), settings.lm_weight, settings.beam]
    model = None
    if settings.model:
        path = resolve_path(settings.model)
        model = model_fingerprint(path) if path.is_dir() else quick_digest(path)
    return [chosen, model, library_version(settings.engine)]


def listener_identity(config: Config) -> list[Any]:
    """For the second pass, where given words take the recogniser's place, unless they have no times."""
    settings = config.recognition
    more = [recogniser_identity(punctuator_of(config))] if config.transcript.punctuate else []
    if config.transcript.punctuator or engine_named(engine_in_use(settings).engine).detects_language:
        more.append(["language is named", settings.names_a_language])
    if settings.ctm or settings.words:
        return [settings.language, settings.engine, settings.model, asdict(config.transcript), *more]
    require_built_in(settings.engine, ", or give its words in recognition.words")
    return [*recogniser_identity(settings), *more]
