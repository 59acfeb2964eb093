"""The table of translators, and which of them the settings call for."""

from __future__ import annotations

from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any, NamedTuple

from breaksmooth.config.schema import Config, TranslationSettings
from breaksmooth.translation.interface import Translator


class Engine(NamedTuple):
    """What has to be known of a translator without importing it."""

    # As MODULE:CLASS, within breaksmooth.translation.
    class_name: str
    # True, or a value that is set, if the settings call for it.
    is_called_for: Callable[[TranslationSettings], object]
    # The extras that the recipe installs for it.
    extras: tuple[str, ...] = ()
    # Whether `breaksmooth fetch` has a model to download for it.
    downloads_model: bool = False


# The first that is called for is used.
ENGINES = {
    "command": Engine("command:CommandTranslator", lambda settings: settings.command),
    "model": Engine("neural:NeuralTranslator", lambda settings: settings.model, ("translate",), downloads_model=True),
    "apertium": Engine("apertium:Apertium", lambda settings: settings.apertium),
}


def chosen_engine(config: Config) -> str | None:
    """Its name in the table, or None if the settings call for no translator."""
    for name, engine in ENGINES.items():
        if engine.is_called_for(config.translation):
            return name
    return None


def translator_extras(config: Config) -> list[str]:
    """Those that the chosen translator needs, if there is one."""
    name = chosen_engine(config)
    return list(ENGINES[name].extras) if name else []


def downloads_translator(config: Config) -> bool:
    """Whether a translator is chosen whose model has to be fetched."""
    name = chosen_engine(config)
    return name is not None and ENGINES[name].downloads_model


def _chosen_class(config: Config) -> Any:
    engine = ENGINES[str(chosen_engine(config))]
    return resolve_name(f"breaksmooth.translation.{engine.class_name}")


def missing_part(config: Config) -> str | None:
    """What the chosen translator needs and is not installed."""
    return _chosen_class(config).missing(config)


def load_translator(config: Config) -> Translator:
    """The chosen one, with its settings checked."""
    return _chosen_class(config)(config)
