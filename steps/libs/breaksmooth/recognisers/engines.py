"""The built-in recognisers, by their names in recognition.engine."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from importlib import metadata
from importlib.util import find_spec
from typing import NamedTuple

from breaksmooth.config.load import resolve_path
from breaksmooth.config.schema import DEFAULT_WHISPER, ComputeSettings, Config, RecognitionSettings
from breaksmooth.errors import BreaksmoothError, import_extra
from breaksmooth.pretrained.devices import ONE_THREAD
from breaksmooth.recognisers.interface import Recogniser
from breaksmooth.recognisers.kaldi.engine import Kaldi
from breaksmooth.recognisers.moonshine.engine import Moonshine
from breaksmooth.recognisers.sphinx import Sphinx
from breaksmooth.recognisers.whisper import Whisper


class _Engine(NamedTuple):
    load: Callable[[RecognitionSettings, ComputeSettings, bool], Recogniser]
    module: str
    distribution: str
    extra: str


_ENGINES = {
    "moonshine": _Engine(Moonshine, "onnxruntime", "moonshine-voice", "asr"),
    "pocketsphinx": _Engine(Sphinx, "pocketsphinx", "pocketsphinx", "asr"),
    "whisper": _Engine(Whisper, "faster_whisper", "faster-whisper", "whisper"),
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


def engine_in_use(settings: RecognitionSettings) -> RecognitionSettings:
    """Whisper takes the place of Moonshine, the default, for another language or a model that is not Moonshine's."""
    if settings.engine != "moonshine":
        return settings
    if settings.model:
        is_moonshine = any(resolve_path(settings.model).glob("*.ort"))
        return settings if is_moonshine else replace(settings, engine="whisper")
    if settings.language_code == "en":
        return settings
    return replace(settings, engine="whisper", model=DEFAULT_WHISPER)


def load_recogniser(
    settings: RecognitionSettings, compute: ComputeSettings = ONE_THREAD, side_by_side: bool = False
) -> Recogniser:
    """``side_by_side`` is for the many pieces of a whole recording: the threads then take a call each."""
    settings = engine_in_use(settings)
    require_built_in(settings.engine)
    if settings.engine == _KALDI:
        return Kaldi(settings)
    library_version(settings.engine)
    return _ENGINES[settings.engine].load(settings, compute, side_by_side)


def punctuator_of(config: Config) -> RecognitionSettings:
    """The recogniser whose marks are carried over to words that have none."""
    own = config.recognition
    default = RecognitionSettings(language=own.language, force_english=own.force_english)
    if config.transcript.punctuator:
        return replace(default, engine="whisper", model=config.transcript.punctuator)
    return own if own.engine in ("moonshine", "whisper") else default
