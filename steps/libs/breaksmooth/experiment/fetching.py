"""`breaksmooth fetch`: the pretrained models that some settings call for, made ready for use without a network."""

from __future__ import annotations

from collections.abc import Iterator

from breaksmooth.config.recognisers import engine_named
from breaksmooth.config.schema import Config
from breaksmooth.experiment.plan import gathers_states
from breaksmooth.recognisers.engines import engine_in_use, load_recogniser, punctuator_of
from breaksmooth.segmenters.analysis import checked_encoder
from breaksmooth.translation.engines import downloads_translator, load_translator


def fetch_models(config: Config) -> Iterator[str]:
    """Yields each model's name once it is at hand. Settings that call for none get the accurate preset's encoder."""
    recognition = engine_in_use(config.recognition)
    recognises = engine_named(recognition.engine).downloads_model
    translates = downloads_translator(config)
    needs_encoder = config.preset == "accurate" or gathers_states(config)
    needs_another_model = recognises or translates or config.transcript.punctuator
    if needs_encoder or not needs_another_model:
        yield checked_encoder(config).name
    if recognises:
        load_recogniser(recognition)
        yield str(recognition.model)
    if config.transcript.punctuator:
        load_recogniser(punctuator_of(config))
        yield config.transcript.punctuator
    if translates:
        yield load_translator(config).name
