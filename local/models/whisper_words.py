"""Whisper's own words for a whole recording, as a user would get them from faster-whisper."""

from __future__ import annotations

from functools import cache
from importlib import metadata
from typing import Any

from breaksmooth.arrays import Array
from breaksmooth.pretrained.whisper_model import loadable_whisper
from models.sets import fingerprint, remembered

TINY = "openai/whisper-tiny"
BASE = "openai/whisper-base"
_OPTIONS: dict[str, Any] = {"word_timestamps": True, "language": "en"}
# Beam sizes: Whisper's fastest, and its default.
GREEDY = 1
BEAM = 5


def model_folder(name: str = TINY) -> str:
    """A folder that faster-whisper can load this model from."""
    return loadable_whisper(name, "the benchmark's Whisper")


@cache
def _model(name: str) -> Any:
    from faster_whisper import WhisperModel

    return WhisperModel(model_folder(name), device="cpu", compute_type="int8", cpu_threads=1)


def _transcribed(samples: Array, beam: int, model: str) -> dict[str, Any]:
    hypotheses, _ = _model(model).transcribe(samples, beam_size=beam, **_OPTIONS)
    segments = []
    for hypothesis in hypotheses:
        words = [vars(word) for word in hypothesis.words]
        segments.append({"start": hypothesis.start, "end": hypothesis.end, "text": hypothesis.text, "words": words})
    return {"segments": segments, "language": "en"}


def whisper_json(samples: Array, beam: int = GREEDY, model: str = TINY) -> Any:
    """The transcript of 16 kHz samples, in the layout of Whisper's JSON. It is kept from one run to the next."""
    key = (model, metadata.version("faster-whisper"), _OPTIONS, beam, fingerprint(samples))
    return remembered(lambda: _transcribed(samples, beam, model), *key)
