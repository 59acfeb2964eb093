"""The Moonshine engine: finds the model, and decodes greedily."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.config.load import resolve_path
from breaksmooth.config.schema import ComputeSettings, RecognitionSettings
from breaksmooth.errors import import_extra, located
from breaksmooth.pretrained.devices import chosen_device, thread_count
from breaksmooth.progress import log
from breaksmooth.recognisers.interface import Hypothesis, MarkChances, Recogniser
from breaksmooth.recognisers.moonshine.decoder import Decoding, softmax
from breaksmooth.recognisers.moonshine.graph_decoder import GraphDecoding
from breaksmooth.recognisers.moonshine.vocabulary import END, START, Vocabulary
from breaksmooth.recognisers.moonshine.weights import DecoderWeights, read_weights
from breaksmooth.recognisers.moonshine.word_times import ALIGNMENT_HEADS, timed_words
from breaksmooth.timeline import SAMPLE_RATE

ENCODER_FILE = "encoder_model.ort"
DECODER_FILE = "decoder_model_merged.ort"
TOKENS_FILE = "tokenizer.bin"
_PROVIDERS = {"cpu": "CPUExecutionProvider", "cuda": "CUDAExecutionProvider"}
# More than anyone says. The limit ends a loop.
_TOKENS_A_SECOND = 6.5
# It invents text for clips well over 30 s.
_LONGEST_SAMPLES = 32 * SAMPLE_RATE
# Its convolutions need a few frames.
_SHORTEST_SAMPLES = SAMPLE_RATE // 10
_ERRORS_ONLY = 3


@dataclass
class _Decoded:
    """One clip's. Each list has an entry for each step; ``attention`` is empty if the decoder shows none."""

    tokens: list[int] = field(default_factory=list)
    probabilities: list[float] = field(default_factory=list)
    mark_chances: list[MarkChances] = field(default_factory=list)
    attention: list[Array] = field(default_factory=list)


def _model_folder(settings: RecognitionSettings) -> Path:
    if settings.model:
        return resolve_path(settings.model)
    # Found without importing the package, which wants a sound card.
    package = find_spec("moonshine_voice")
    return Path(str(package and package.origin)).parent / "assets" / "tiny-en"


def _most_tokens(clip: Array) -> int:
    return math.ceil(_TOKENS_A_SECOND * len(clip) / SAMPLE_RATE + 2)


class Moonshine(Recogniser):
    # It punctuates long pieces better, but at a cost that grows with the square.
    piece_frames = 2200
    clips_a_call = 8
    word_slack = 0.05
    times_overlaps = True
    # It is over 0.8 on the English dev sets, about 0.65 with noise as loud as the speech, and under 0.5 on others.
    least_english_confidence = 0.6

    def __init__(self, settings: RecognitionSettings, compute: ComputeSettings, side_by_side: bool = False) -> None:
        self._runtime = import_extra("onnxruntime", "asr")
        self._folder = _model_folder(settings)
        for name in (ENCODER_FILE, DECODER_FILE, TOKENS_FILE):
            if not (self._folder / name).is_file():
                raise located(self._folder, None, f"not a Moonshine model: it has no {name}")
        self._device = chosen_device(compute, "ONNX Runtime", self._has_cuda)
        self.calls_at_once = thread_count(compute) if side_by_side and self._device == "cpu" else 1
        self._threads_a_call = thread_count(compute) // self.calls_at_once
        self._encoder = self._session(ENCODER_FILE)
        self._vocabulary = Vocabulary(self._folder / TOKENS_FILE)
        self._weights = self._own_decoder() if side_by_side and not settings.model else None

    def _has_cuda(self) -> bool:
        return _PROVIDERS["cuda"] in self._runtime.get_available_providers()

    def _session(self, name: str) -> Any:
        options = self._runtime.SessionOptions()
        options.intra_op_num_threads = self._threads_a_call
        options.inter_op_num_threads = 1
        # The encoder's and the decoder's threads would otherwise take the cores from each other while they wait.
        options.add_session_config_entry("session.force_spinning_stop", "1")
        options.log_severity_level = _ERRORS_ONLY
        return self._runtime.InferenceSession(str(self._folder / name), options, [_PROVIDERS[self._device]])

    @cached_property
    def _graph(self) -> Any:
        return self._session(DECODER_FILE)

    def _own_decoder(self) -> DecoderWeights | None:
        try:
            return read_weights(self._folder / DECODER_FILE)
        except (ImportError, LookupError, ValueError) as error:
            log.info("Moonshine's weights cannot be read (%r), so its slower decoder is used", error)
            return None

    def __call__(self, samples: Array) -> Hypothesis:
        if len(samples) <= _LONGEST_SAMPLES:
            return self.together([samples])[0]
        pieces = [self(piece) for piece in np.array_split(samples, math.ceil(len(samples) / _LONGEST_SAMPLES))]
        text = " ".join(piece.text for piece in pieces if piece.text)
        return Hypothesis(text, chances=tuple(chances for piece in pieces for chances in piece.chances))

    def together(self, clips: Sequence[Array], language: str | None = None) -> list[Hypothesis]:
        hypotheses = [Hypothesis("")] * len(clips)
        audible = [index for index, clip in enumerate(clips) if len(clip) >= _SHORTEST_SAMPLES and clip.any()]
        if audible:
            for index, decoded in zip(audible, self._decode([clips[index] for index in audible]), strict=True):
                hypotheses[index] = self._hypothesis(decoded)
        return hypotheses

    def _hypothesis(self, decoded: _Decoded) -> Hypothesis:
        words = self._vocabulary.words(decoded.tokens)
        final_step = len(decoded.tokens) - 1
        return Hypothesis(
            text=" ".join(word.text for word in words),
            words=timed_words(words, decoded.attention) if decoded.attention else (),
            # A word's chances are those of the step after its last letter.
            chances=tuple(decoded.mark_chances[min(word.last_step + 1, final_step)] for word in words),
            confidence=_confidence(decoded),
        )

    def _encoded(self, clip: Array) -> Array:
        """As (state, channel)."""
        inputs = {"input_values": clip[None], "attention_mask": np.ones((1, len(clip)), np.int64)}
        (states,) = self._encoder.run(None, inputs)
        return states[0]

    def _decoding(self, clips: Sequence[Array]) -> Decoding | GraphDecoding:
        states = [self._encoded(clip) for clip in clips]
        longest = max(clips, key=len)
        if self._weights:
            return Decoding(self._weights, states, _most_tokens(longest))
        return GraphDecoding(self._graph, states, len(longest))

    def _decode(self, clips: Sequence[Array]) -> list[_Decoded]:
        decoding = self._decoding(clips)
        results = [_Decoded() for _ in clips]
        unfinished = np.arange(len(clips))
        limits = np.array([_most_tokens(clip) for clip in clips])
        tokens = np.full(len(clips), START)
        step_count = 0
        while len(unfinished):
            step = decoding.step(tokens)
            step_count += 1
            tokens = step.logits.argmax(axis=1)
            probabilities = softmax(step.logits)
            for row, clip in enumerate(unfinished.tolist()):
                result = results[clip]
                result.tokens.append(int(tokens[row]))
                result.probabilities.append(float(probabilities[row, tokens[row]]))
                result.mark_chances.append(self._vocabulary.mark_chances(probabilities[row]))
                if step.attention:
                    shares = [step.attention[row][layer][head] for layer, head in ALIGNMENT_HEADS]
                    result.attention.append(np.mean(shares, axis=0))
            goes_on = (tokens != END) & (step_count < limits[unfinished])
            if not goes_on.all():
                unfinished = unfinished[goes_on]
                tokens = tokens[goes_on]
                decoding.keep(goes_on)
        return results


def _confidence(decoded: _Decoded) -> float:
    """A token that repeats an earlier run of three counts as nothing, since the model is sure of a loop."""
    seen = set()
    total = 0.0
    for step, probability in enumerate(decoded.probabilities):
        run = tuple(decoded.tokens[max(0, step - 3) : step + 1])
        if run not in seen:
            total += probability
        seen.add(run)
    return total / len(decoded.probabilities)
