"""What a recogniser returns, and the choice of recogniser."""

from __future__ import annotations

from dataclasses import dataclass
from importlib import metadata
from typing import Any, Protocol

from breaksmooth.arrays import Array
from breaksmooth.config.schema import RecognitionSettings
from breaksmooth.errors import BreaksmoothError, import_extra
from breaksmooth.timeline import Word

# Each built-in engine's module, distribution and extra.
_LIBRARIES = {
    "moonshine": ("onnxruntime", "moonshine-voice", "asr"),
    "pocketsphinx": ("pocketsphinx", "pocketsphinx", "asr"),
    "whisper": ("faster_whisper", "faster-whisper", "whisper"),
}


@dataclass(frozen=True)
class Transcript:
    """Word times, where the recogniser gives them, are from the start of the samples.

    ``chances``, if given, are the probabilities of a sentence's end and of a clause's end after each word of the text.
    """

    text: str
    words: tuple[Word, ...] = ()
    chances: tuple[tuple[float, float], ...] = ()


class Recogniser(Protocol):
    def __call__(self, samples: Array) -> Transcript: ...


def require_built_in(engine: str, otherwise: str = "") -> None:
    if engine not in _LIBRARIES:
        choices = " or ".join(_LIBRARIES)
        raise BreaksmoothError(f"this needs a built-in recogniser; set recognition.engine to {choices}{otherwise}")


def library_version(engine: str) -> str:
    """Also checks that the engine is installed, so that this fails before any job starts."""
    module, distribution, extra = _LIBRARIES[engine]
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        import_extra(module, extra)
        import_extra(distribution.replace("-", "_"), extra)
        return "unknown"


def load_recogniser(settings: RecognitionSettings) -> Recogniser:
    from breaksmooth.downstream import moonshine, sphinx, whisper

    engines: dict[str, Any] = {
        "moonshine": moonshine.Moonshine,
        "pocketsphinx": sphinx.Sphinx,
        "whisper": whisper.Whisper,
    }
    require_built_in(settings.engine)
    library_version(settings.engine)
    return engines[settings.engine](settings)
