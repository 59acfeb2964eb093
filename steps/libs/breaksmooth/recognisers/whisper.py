"""Whisper through faster-whisper: greedy, with its own voice detector off."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.config.schema import ComputeSettings, RecognitionSettings
from breaksmooth.errors import BreaksmoothError, import_extra
from breaksmooth.formats.writing import join_words
from breaksmooth.pretrained.devices import ctranslate2_device, thread_count
from breaksmooth.pretrained.whisper_model import EXTRA, loadable_whisper
from breaksmooth.recognisers.interface import Hypothesis, Recogniser
from breaksmooth.timeline import FRAME_RATE, Word
from breaksmooth.transcripts.passages import passages_of
from breaksmooth.transcripts.readers.whisper import WORD_SLACK_SECONDS
from breaksmooth.transcripts.readers.word_lists import StatedWord, entries_of

# Text that compresses this well repeats itself; the figure is Whisper's.
_LOOPING = 2.4
_GREEDY = {"beam_size": 1, "temperature": 0.0, "condition_on_previous_text": False}
# Whisper's own cure for a loop is to sample, which would give other words in each run.
_AGAINST_LOOPS = {"no_repeat_ngram_size": 4, "repetition_penalty": 1.2}
# tiny.en's words have a mean probability over 0.8 in English, and under 0.5 in other languages.
_LEAST_ENGLISH_CONFIDENCE = 0.6
_WINDOW_FRAMES = 30 * FRAME_RATE
# It tells a clip's language better with some silence after it, as in its training. A whole window is slow.
_SILENT_FRAMES = 2 * FRAME_RATE


class Whisper(Recogniser):
    # It always hears 30 s.
    piece_frames = 2500
    clips_a_call = 1
    word_slack = WORD_SLACK_SECONDS

    def __init__(self, settings: RecognitionSettings, compute: ComputeSettings, side_by_side: bool = False) -> None:
        library = import_extra("faster_whisper", EXTRA)
        name = str(settings.model)
        loadable = loadable_whisper(name, "recognition.model")
        device = ctranslate2_device(compute, EXTRA)
        self.calls_at_once = thread_count(compute) if side_by_side and device == "cpu" else 1
        try:
            self._model = library.WhisperModel(
                loadable,
                device=device,
                compute_type="int8",
                cpu_threads=thread_count(compute) // self.calls_at_once,
                num_workers=self.calls_at_once,
            )
        except Exception as error:  # the library and the model hub raise many unrelated types
            cause = str(error).partition("\n")[0]
            raise BreaksmoothError(f"recognition.model: cannot load the Whisper model '{name}': {cause}") from None
        self._language = settings.language_code
        known = self._model.supported_languages
        self.is_multilingual = len(known) > 1
        if not self.is_multilingual:
            self.least_english_confidence = _LEAST_ENGLISH_CONFIDENCE
        if self._language not in known:
            advice = "give its code, such as de, fr or zh"
            if not self.is_multilingual:
                advice = "it is English only; take one such as openai/whisper-base"
            raise BreaksmoothError(f"recognition.language: the model '{name}' has no '{settings.language}'; {advice}")

    def _segments(self, samples: Array, language: str, word_times: bool) -> list[Any]:
        def decoded(options: dict[str, Any]) -> list[Any]:
            segments, _ = self._model.transcribe(samples, language, word_timestamps=word_times, **options)
            return list(segments)

        segments = decoded(_GREEDY)
        if any(segment.compression_ratio > _LOOPING for segment in segments):
            return decoded(_GREEDY | _AGAINST_LOOPS)
        return segments

    def untimed(self, samples: Array) -> Hypothesis:
        segments = self._segments(samples, self._language, word_times=False)
        return Hypothesis(" ".join("".join(segment.text for segment in segments).split()))

    def _hypothesis(self, samples: Array, language: str) -> Hypothesis:
        segments = self._segments(samples, language, word_times=True)
        timed_words = [word for segment in segments for word in segment.words if word.word.strip()]
        entries = entries_of([StatedWord(word.word, float(word.start), float(word.end)) for word in timed_words])
        words = []
        # Whisper's words may be parts of ours, as the "-eight" of "sixty-eight" is.
        for passage in passages_of(entries, WORD_SLACK_SECONDS, has_lines=False):
            space = " " if passage.words[-1].endswith(" ") else ""
            words.append(Word(passage.start, passage.end, join_words(passage.words) + space))
        confidence = float(np.mean([word.probability for word in timed_words])) if timed_words else 0.0
        return Hypothesis(join_words(word.text for word in words), tuple(words), confidence=confidence)

    def __call__(self, samples: Array) -> Hypothesis:
        return self._hypothesis(samples, self._language)

    def together(self, clips: Sequence[Array], language: str | None = None) -> list[Hypothesis]:
        return [self._hypothesis(clip, language or self._language) for clip in clips]

    def language_chances(self, samples: Array) -> dict[str, float]:
        log_mel = np.pad(self._model.feature_extractor(samples), ((0, 0), (0, _SILENT_FRAMES)))
        (chances,) = self._model.model.detect_language(self._model.encode(log_mel[:, :_WINDOW_FRAMES]))
        return {token.strip("<|>"): chance for token, chance in chances}
