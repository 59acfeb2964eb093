"""The built-in recognisers, by their names in recognition.engine."""

from __future__ import annotations

from collections.abc import Callable
from importlib import metadata
from importlib.util import find_spec
from typing import NamedTuple

from breaksmooth.config.schema import ComputeSettings, Config, RecognitionSettings
from breaksmooth.errors import BreaksmoothError, import_extra
from breaksmooth.pretrained.devices import ONE_THREAD
from breaksmooth.recognisers import moonshine, sphinx, whisper
from breaksmooth.recognisers.interface import Recogniser
from breaksmooth.recognisers.kaldi.engine import Kaldi


class _Engine(NamedTuple):
    load: Callable[[RecognitionSettings, ComputeSettings], Recogniser]
    module: str
    distribution: str
    extra: str


_ENGINES = {
    "moonshine": _Engine(moonshine.Moonshine, "onnxruntime", "moonshine-voice", "asr"),
    "pocketsphinx": _Engine(sphinx.Sphinx, "pocketsphinx", "pocketsphinx", "asr"),
    "whisper": _Engine(whisper.Whisper, "faster_whisper", "faster-whisper", "whisper"),
}
# Kaldi is a set of programs, and needs no extra.
_KALDI = "kaldi"


def require_built_in(engine: str, otherwise: str = "") -> None:
    if engine not in (*_ENGINES, _KALDI):
        choices = " or ".join((*_ENGINES, _KALDI))
        raise BreaksmoothError(f"this needs a built-in recogniser; set recognition.engine to {choices}{otherwise}")


def library_version(engine: str) -> str:
    """Also checks that the engine is installed, so that this fails before any job starts."""
    _, module, distribution, extra = _ENGINES[engine]
    if not find_spec(module):
        import_extra(module, extra)
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        import_extra(distribution.replace("-", "_"), extra)
        return "unknown"


def load_recogniser(settings: RecognitionSettings, compute: ComputeSettings = ONE_THREAD) -> Recogniser:
    require_built_in(settings.engine)
    if settings.engine == _KALDI:
        return Kaldi(settings)
    library_version(settings.engine)
    return _ENGINES[settings.engine].load(settings, compute)


def punctuator_of(config: Config) -> RecognitionSettings:
    """The recogniser whose marks are carried over to words that have none."""
    language = config.recognition.language
    if config.transcript.punctuator:
        return RecognitionSettings("whisper", config.transcript.punctuator, language)
    if config.recognition.engine in ("moonshine", "whisper"):
        return config.recognition
    return RecognitionSettings("moonshine", language=language)
