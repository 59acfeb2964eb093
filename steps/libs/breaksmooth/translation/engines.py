"""The translators, by the setting under translation that calls for each."""

from __future__ import annotations

from breaksmooth.config.schema import Config
from breaksmooth.translation.apertium import Apertium
from breaksmooth.translation.command import CommandTranslator
from breaksmooth.translation.interface import Translator
from breaksmooth.translation.neural import NeuralTranslator

# The first whose setting has a value is used.
_ENGINES: dict[str, type[CommandTranslator | NeuralTranslator | Apertium]] = {
    "command": CommandTranslator,
    "model": NeuralTranslator,
    "apertium": Apertium,
}


def chosen_engine(config: Config) -> str | None:
    return next((key for key in _ENGINES if getattr(config.translation, key)), None)


def missing_part(config: Config) -> str | None:
    """What the chosen translator needs and is not installed."""
    return _ENGINES[str(chosen_engine(config))].missing(config)


def load_translator(config: Config) -> Translator:
    return _ENGINES[str(chosen_engine(config))](config)
