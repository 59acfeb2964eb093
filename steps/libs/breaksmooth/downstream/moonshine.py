"""Moonshine, run directly: its own interface cuts the audio again, which would hide the segmenter under test."""

from __future__ import annotations

import math
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.config.load import resolve_path
from breaksmooth.config.schema import RecognitionSettings
from breaksmooth.downstream.transcript import Transcript
from breaksmooth.errors import BreaksmoothError, import_extra, located
from breaksmooth.timeline import SAMPLE_RATE

_FILES = ("encoder_model.ort", "decoder_model_merged.ort", "tokenizer.bin")
_START, _END = 1, 2
_TOKENS_A_SECOND = 6.5
# It invents text for clips well over 30 s, and its convolutions need a few frames.
_LONGEST, _SHORTEST = 32 * SAMPLE_RATE, SAMPLE_RATE // 10


def _vocabulary(data: bytes) -> list[bytes]:
    tokens, at = [], 0
    while at < len(data):
        length, at = (data[at], at + 1) if data[at] < 128 else (data[at] - 128 + 128 * data[at + 1], at + 2)
        tokens.append(data[at : at + length])
        at += length
    return tokens


def _model_folder(settings: RecognitionSettings) -> Path:
    if settings.model:
        return resolve_path(settings.model)
    if settings.language != "en":
        raise BreaksmoothError("the built-in Moonshine model is English; for other languages use the whisper engine")
    # Found without importing the package, which wants a sound card.
    package = find_spec("moonshine_voice")
    return Path(str(package and package.origin)).parent / "assets" / "tiny-en"


class Moonshine:
    def __init__(self, settings: RecognitionSettings) -> None:
        runtime, folder = import_extra("onnxruntime", "asr"), _model_folder(settings)
        if missing := [name for name in _FILES if not (folder / name).is_file()]:
            raise located(folder, None, f"not a Moonshine model: it has no {missing[0]}")
        options = runtime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 3
        self._encoder, self._decoder = (runtime.InferenceSession(str(folder / name), options) for name in _FILES[:2])
        self._tokens = _vocabulary((folder / _FILES[2]).read_bytes())
        self._memories = [each for each in self._decoder.get_inputs() if each.name.startswith("past_key_values")]

    def __call__(self, samples: Array) -> Transcript:
        pieces = np.array_split(samples, max(1, math.ceil(len(samples) / _LONGEST)))
        return Transcript(" ".join(word for piece in pieces for word in self._decode(piece).split()))

    def _decode(self, samples: Array) -> str:
        if len(samples) < _SHORTEST or not samples.any():
            return ""
        mask = np.ones((1, len(samples)), np.int64)
        (states,) = self._encoder.run(None, {"input_values": samples[None], "attention_mask": mask})
        inputs: dict[str, Any] = {"encoder_attention_mask": mask, "encoder_hidden_states": states}
        inputs |= {each.name: np.zeros((1, each.shape[1], 0, each.shape[3]), np.float32) for each in self._memories}
        tokens = [_START]
        for position in range(math.ceil(_TOKENS_A_SECOND * len(samples) / SAMPLE_RATE) + 2):
            inputs |= {"input_ids": np.array([tokens[-1:]]), "use_cache_branch": np.array([position > 0])}
            logits, *memories = self._decoder.run(None, inputs)
            if (token := int(logits[0, -1].argmax())) == _END:
                break
            tokens.append(token)
            # The encoder's keys and values are computed in the first step only.
            for each, memory in zip(self._memories, memories, strict=True):
                if position == 0 or ".decoder." in each.name:
                    inputs[each.name] = memory
        pieces = [self._tokens[token] for token in tokens if token > _END and not self._tokens[token].startswith(b"<<")]
        return b"".join(pieces).decode("utf-8", "ignore").replace("\u2581", " ")
