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
OPTIONS: dict[str, Any] = {"word_timestamps": True, "language": "en"}
# Its fastest.
GREEDY = 1
# Its default.
BEAM = 5


def model_folder(name: str = TINY) -> str:
    return loadable_whisper(name, "the benchmark's Whisper")


@cache
def _model(name: str) -> Any:
    from faster_whisper import WhisperModel

    return WhisperModel(model_folder(name), device="cpu", compute_type="int8", cpu_threads=1)


def transcribed(samples: Array, beam: int, model: str) -> dict[str, Any]:
    """In the layout of Whisper's JSON."""
    found, _ = _model(model).transcribe(samples, beam_size=beam, **OPTIONS)
    segments = [
        {"start": each.start, "end": each.end, "text": each.text, "words": [vars(word) for word in each.words]}
        for each in found
    ]
    return {"segments": segments, "language": "en"}


def whisper_json(samples: Array, beam: int = GREEDY, model: str = TINY) -> Any:
    key = (model, metadata.version("faster-whisper"), OPTIONS, beam, fingerprint(samples))
    return remembered(lambda: transcribed(samples, beam, model), *key)
