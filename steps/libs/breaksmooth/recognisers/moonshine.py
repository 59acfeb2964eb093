"""Moonshine, run directly: its own interface cuts the audio again, which would hide the segmenter under test."""

from __future__ import annotations

import math
import re
import string
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.config.load import resolve_path
from breaksmooth.config.schema import ComputeSettings, RecognitionSettings
from breaksmooth.errors import BreaksmoothError, import_extra, located
from breaksmooth.pretrained.devices import chosen_device, thread_count
from breaksmooth.recognisers.interface import Recogniser, Transcript
from breaksmooth.timeline import SAMPLE_RATE

_FILES = ("encoder_model.ort", "decoder_model_merged.ort", "tokenizer.bin")
_PROVIDERS = {"cpu": "CPUExecutionProvider", "cuda": "CUDAExecutionProvider"}
_START, _END = 1, 2
_TOKENS_A_SECOND = 6.5
# Samples for each of the encoder's states.
_STRIDE = 384
# It invents text for clips well over 30 s, and its convolutions need a few frames.
_LONGEST, _SHORTEST = 32 * SAMPLE_RATE, SAMPLE_RATE // 10
# Tokens that end a sentence, and that end a clause.
_MARKS = re.compile(r"""["')]*[.?!]"""), re.compile(r"""["')]*([,;:—]|--)""")
_Chances = tuple[float, float]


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


def _transcript(words: list[tuple[str, _Chances]]) -> Transcript:
    return Transcript(" ".join(text for text, _ in words), chances=tuple(chances for _, chances in words))


class Moonshine(Recogniser):
    def __init__(self, settings: RecognitionSettings, compute: ComputeSettings) -> None:
        runtime, folder = import_extra("onnxruntime", "asr"), _model_folder(settings)
        if missing := [name for name in _FILES if not (folder / name).is_file()]:
            raise located(folder, None, f"not a Moonshine model: it has no {missing[0]}")
        options = runtime.SessionOptions()
        options.intra_op_num_threads = thread_count(compute)
        options.inter_op_num_threads = 1
        # The encoder's and the decoder's threads would otherwise take the cores from each other while they wait.
        options.add_session_config_entry("session.force_spinning_stop", "1")
        options.log_severity_level = 3
        device = chosen_device(compute, "ONNX Runtime", lambda: _PROVIDERS["cuda"] in runtime.get_available_providers())
        self._encoder, self._decoder = (
            runtime.InferenceSession(str(folder / name), options, [_PROVIDERS[device]]) for name in _FILES[:2]
        )
        self._tokens = _vocabulary((folder / _FILES[2]).read_bytes())
        spelt = [token.decode("utf-8", "ignore") for token in self._tokens]
        self._marks = [[at for at, text in enumerate(spelt) if pattern.match(text)] for pattern in _MARKS]
        self._marks[0].append(_END)
        self._memories = [each for each in self._decoder.get_inputs() if each.name.startswith("past_key_values")]

    def __call__(self, samples: Array) -> Transcript:
        pieces = np.array_split(samples, max(1, math.ceil(len(samples) / _LONGEST)))
        return _transcript([word for piece in pieces for word in self._words(*self._decode([piece])[0])])

    def together(self, clips: Sequence[Array]) -> list[Transcript]:
        return [_transcript(self._words(*decoded)) for decoded in self._decode(clips)]

    def _words(self, tokens: list[int], chances: list[_Chances]) -> list[tuple[str, _Chances]]:
        """A word's chances are those of the step after its last letter."""
        pieces = [
            b"" if token <= _END or self._tokens[token].startswith(b"<<") else self._tokens[token] for token in tokens
        ]
        pieces = [piece.replace("\u2581".encode(), b" ") for piece in pieces]
        step_of = [step for step, piece in enumerate(pieces) for _ in piece]
        words = []
        for word in re.finditer(rb"\S+", b"".join(pieces)):
            last_letter = word.start() + max(0, len(word[0].rstrip(string.punctuation.encode())) - 1)
            after = chances[min(step_of[last_letter] + 1, len(chances) - 1)]
            words += [(text, after) for text in word[0].decode("utf-8", "ignore").split()]
        return words

    def _chances(self, logits: Array) -> _Chances:
        shares = np.exp(np.maximum(logits - logits.max(), -40))
        end, clause = (min(1.0, float(shares[marks].sum() / shares.sum())) for marks in self._marks)
        return end, clause

    def _first_inputs(self, clips: Sequence[Array]) -> dict[str, Array]:
        states = [
            self._encoder.run(None, {"input_values": clip[None], "attention_mask": np.ones((1, len(clip)), np.int64)})[
                0
            ][0]
            for clip in clips
        ]
        longest = max(map(len, states))
        # The decoder wants its mask in samples.
        mask = np.arange(max(map(len, clips))) < _STRIDE * np.array([[len(each)] for each in states])
        return {
            "encoder_attention_mask": mask.astype(np.int64),
            "encoder_hidden_states": np.stack([np.pad(each, ((0, longest - len(each)), (0, 0))) for each in states]),
            **{
                each.name: np.zeros((len(clips), each.shape[1], 0, each.shape[3]), np.float32)
                for each in self._memories
            },
        }

    def _decode(self, clips: Sequence[Array]) -> list[tuple[list[int], list[_Chances]]]:
        results: list[tuple[list[int], list[_Chances]]] = [([], []) for _ in clips]
        going = np.flatnonzero([len(clip) >= _SHORTEST and bool(clip.any()) for clip in clips])
        limits = np.ceil([_TOKENS_A_SECOND * len(clip) / SAMPLE_RATE + 2 for clip in clips])
        inputs = self._first_inputs([clips[index] for index in going.tolist()]) if len(going) else {}
        latest, position = np.full(len(going), _START), 0
        while len(going):
            step = {"input_ids": latest[:, None], "use_cache_branch": np.array([position > 0])}
            logits, *memories = self._decoder.run(None, inputs | step)
            # The encoder's keys and values are computed in the first step only.
            for each, memory in zip(self._memories, memories, strict=True):
                if position == 0 or ".decoder." in each.name:
                    inputs[each.name] = memory
            latest, position = logits[:, -1].argmax(axis=1), position + 1
            for index, token, own in zip(going, latest.tolist(), logits[:, -1], strict=True):
                results[index][0].extend([token] * (token != _END))
                results[index][1].append(self._chances(own))
            if not (unfinished := (latest != _END) & (position < limits[going])).all():
                going, latest = going[unfinished], latest[unfinished]
                inputs = {name: value[unfinished] for name, value in inputs.items()}
        return results
