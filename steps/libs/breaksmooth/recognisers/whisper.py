"""Whisper through faster-whisper: greedy, with its own voice detector off."""

from __future__ import annotations

from typing import Any

from breaksmooth.arrays import Array
from breaksmooth.config.load import resolve_path
from breaksmooth.config.schema import ComputeSettings, RecognitionSettings
from breaksmooth.errors import BreaksmoothError, import_extra, suggestion
from breaksmooth.formats.writing import join_words
from breaksmooth.pretrained.devices import ctranslate2_device, thread_count
from breaksmooth.recognisers.interface import Recogniser, Transcript
from breaksmooth.timeline import Word
from breaksmooth.transcripts.passages import passages_of
from breaksmooth.transcripts.readers.whisper import WORD_SLACK
from breaksmooth.transcripts.readers.word_lists import StatedWord, entries_of

# Text that compresses this well repeats itself; the figure is Whisper's.
_LOOPING = 2.4


class Whisper(Recogniser):
    def __init__(self, settings: RecognitionSettings, compute: ComputeSettings) -> None:
        library, model = import_extra("faster_whisper", "whisper"), str(resolve_path(str(settings.model)))
        self._language = settings.language
        device = ctranslate2_device(compute, "whisper")
        try:
            self._model = library.WhisperModel(
                model, device=device, compute_type="int8", cpu_threads=thread_count(compute)
            )
        except Exception as error:  # the library and the model hub raise many unrelated types
            cause = str(error).partition("\n")[0]
            if "model.bin" in cause:
                cause = "it is not in faster-whisper's format; give a name such as 'small', or a converted folder"
            raise BreaksmoothError(f"recognition.model: cannot load the Whisper model '{model}': {cause}") from None
        if self._language not in (known := self._model.supported_languages):
            advice = "it is English only" if len(known) == 1 else suggestion(self._language, known)
            raise BreaksmoothError(f"recognition.language: the model '{model}' has no '{self._language}'; {advice}")

    def _pieces(self, samples: Array, word_times: bool) -> Any:
        def decoded(**more: Any) -> list[Any]:
            options = {"beam_size": 1, "temperature": 0.0, "condition_on_previous_text": False, **more}
            return list(self._model.transcribe(samples, self._language, word_timestamps=word_times, **options)[0])

        # Whisper's own cure for a loop is to sample, which would give other words in each run.
        pieces = decoded()
        looped = any(piece.compression_ratio > _LOOPING for piece in pieces)
        return decoded(no_repeat_ngram_size=4, repetition_penalty=1.2) if looped else pieces

    def text(self, samples: Array) -> str:
        return " ".join("".join(piece.text for piece in self._pieces(samples, word_times=False)).split())

    def __call__(self, samples: Array) -> Transcript:
        found = [word for piece in self._pieces(samples, word_times=True) for word in piece.words if word.word.strip()]
        entries = entries_of([StatedWord(word.word, float(word.start), float(word.end)) for word in found])
        # Whisper's pieces are parts of words, as the "-eight" of "sixty-eight" is.
        passages = passages_of(entries, WORD_SLACK, has_lines=False)
        words = tuple(
            Word(each.start, each.end, join_words(each.words) + " " * each.words[-1].endswith(" ")) for each in passages
        )
        return Transcript(join_words(word.text for word in words), words)
