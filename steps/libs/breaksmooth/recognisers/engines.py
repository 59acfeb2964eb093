"""Chooses and loads a built-in recogniser. Their table is in config/recognisers.py."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from importlib import metadata
from importlib.util import find_spec
from pkgutil import resolve_name

from breaksmooth.config.load import resolve_path
from breaksmooth.config.recognisers import DEFAULT_ENGINE, ENGINES, MULTILINGUAL_ENGINE, engine_named
from breaksmooth.config.schema import ComputeSettings, Config, RecognitionSettings
from breaksmooth.errors import BreaksmoothError, import_extra
from breaksmooth.pretrained.devices import ONE_THREAD
from breaksmooth.recognisers.interface import Recogniser


def require_built_in(engine: str, otherwise: str = "") -> None:
    """Raises an error for any other engine. ``otherwise`` ends its message with another way out."""
    if engine not in ENGINES:
        choices = " or ".join(ENGINES)
        raise BreaksmoothError(f"this needs a built-in recogniser; set recognition.engine to {choices}{otherwise}")


def library_version(engine: str) -> str | None:
    """None if it has no library. Also checks that the engine is installed, so that this fails before any job starts."""
    library = ENGINES[engine].library
    if library is None:
        return None
    if not find_spec(library.module):
        import_extra(library.module, library.extra)
    try:
        return metadata.version(library.distribution)
    except metadata.PackageNotFoundError:
        import_extra(library.distribution.replace("-", "_"), library.extra)
        return "unknown"


def engine_in_use(settings: RecognitionSettings) -> RecognitionSettings:
    """Whisper takes the place of Moonshine, the default, for another language or a model that is not Moonshine's."""
    if settings.engine != DEFAULT_ENGINE:
        return settings
    if settings.model:
        is_moonshine = any(resolve_path(settings.model).glob("*.ort"))
        return settings if is_moonshine else replace(settings, engine=MULTILINGUAL_ENGINE)
    if settings.language_code == "en":
        return settings
    return replace(settings, engine=MULTILINGUAL_ENGINE, model=ENGINES[MULTILINGUAL_ENGINE].default_model)


def recogniser_extras(recognisers: Iterable[RecognitionSettings]) -> list[str]:
    """What to install for them. The default engine's extra is always first, since it has the aligner too."""
    names = [DEFAULT_ENGINE, *(engine_in_use(settings).engine for settings in recognisers)]
    libraries = [engine_named(name).library for name in names]
    return list(dict.fromkeys(library.extra for library in libraries if library))


def load_recogniser(
    settings: RecognitionSettings, compute: ComputeSettings = ONE_THREAD, side_by_side: bool = False
) -> Recogniser:
    """``side_by_side`` is for the many pieces of a whole recording: the threads then take a call each."""
    settings = engine_in_use(settings)
    require_built_in(settings.engine)
    # For its check that the library is installed.
    library_version(settings.engine)
    recogniser_class = resolve_name(f"breaksmooth.recognisers.{ENGINES[settings.engine].class_name}")
    return recogniser_class(settings, compute, side_by_side)


def punctuator_of(config: Config) -> RecognitionSettings:
    """The recogniser whose marks are carried over to words that have none."""
    recognition = config.recognition
    default = RecognitionSettings(language=recognition.language, force_english=recognition.force_english)
    if config.transcript.punctuator:
        return replace(default, engine=MULTILINGUAL_ENGINE, model=config.transcript.punctuator)
    return recognition if engine_named(recognition.engine).writes_marks else default
