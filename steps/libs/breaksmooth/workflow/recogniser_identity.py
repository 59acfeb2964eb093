"""Everything about a recogniser that its results depend on, to name cached results by."""

from __future__ import annotations

from typing import Any

from breaksmooth.config.load import resolve_path
from breaksmooth.config.schema import RecognitionSettings
from breaksmooth.jobs.commands import command_fingerprint, command_words
from breaksmooth.recognisers.engines import library_version, require_built_in
from breaksmooth.workflow.stamps import fingerprint


def recogniser_identity(settings: RecognitionSettings) -> list[Any]:
    model = settings.model and fingerprint(resolve_path(settings.model))
    chosen = {key: getattr(settings, key) for key in ("engine", "model", "language", "command")}
    if settings.command:
        return [chosen, model, command_fingerprint(command_words(settings.command, "recognition.command"))]
    return [chosen, model, library_version(settings.engine)]


def listener_identity(settings: RecognitionSettings) -> list[Any]:
    """For the second pass, where given words take the recogniser's place, unless they have no times."""
    if settings.ctm or settings.words:
        return [settings.language, settings.engine, settings.model]
    require_built_in(settings.engine, ", or give its words in recognition.words")
    return recogniser_identity(settings)
