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
    """The model's files. A later stage refuses results that were made before one of these changed."""
    if settings.engine == "kaldi":
        return KaldiModel.read(settings).files()
    return weight_files(settings.model)


def _fingerprint_of_model(model: str | None) -> str | None:
    if not model:
        return None
    path = resolve_path(model)
    return model_fingerprint(path) if path.is_dir() else quick_digest(path)


def recogniser_identity(settings: RecognitionSettings) -> list[Any]:
    """Values for ``digest``, which change whenever the recogniser's hypotheses might."""
    settings = engine_in_use(settings)
    choices = {
        "engine": settings.engine,
        "model": settings.model,
        "language": settings.language,
        "command": settings.command,
    }
    if settings.command:
        words = command_words(settings.command, "recognition.command")
        return [choices, command_fingerprint(words), command_model_fingerprints(words, settings.model)]
    if settings.engine == "kaldi":
        return [choices, files_fingerprint(recogniser_files(settings)), settings.lm_weight, settings.beam]
    return [choices, _fingerprint_of_model(settings.model), library_version(settings.engine)]


def second_pass_identity(config: Config) -> list[Any]:
    """The same for the second pass. There a user's transcript takes the recogniser's place, unless it has no times."""
    settings = config.recognition
    extras: list[Any] = []
    if config.transcript.punctuate:
        extras.append(recogniser_identity(punctuator_of(config)))
    if config.transcript.punctuator or engine_named(engine_in_use(settings).engine).detects_language:
        extras.append(["language is named", settings.names_a_language])
    if settings.ctm or settings.words:
        return [settings.language, settings.engine, settings.model, asdict(config.transcript), *extras]
    require_built_in(settings.engine, ", or give its words in recognition.words")
    return [*recogniser_identity(settings), *extras]
