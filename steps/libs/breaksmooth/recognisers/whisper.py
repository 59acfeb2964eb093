"""Whisper through faster-whisper: greedy, with its own voice detector off."""

from __future__ import annotations

from typing import Any

from breaksmooth.arrays import Array
from breaksmooth.config.load import resolve_path
from breaksmooth.config.schema import RecognitionSettings
from breaksmooth.errors import BreaksmoothError, import_extra
from breaksmooth.recognisers.interface import Recogniser, Transcript
from breaksmooth.timeline import Word


class Whisper(Recogniser):
    def __init__(self, settings: RecognitionSettings) -> None:
        library, model = import_extra("faster_whisper", "whisper"), str(resolve_path(str(settings.model)))
        self._language = settings.language
        try:
            self._model = library.WhisperModel(model, device="cpu", compute_type="int8", cpu_threads=1)
        except Exception as error:  # the library and the model hub raise many unrelated types
            cause = str(error).partition("\n")[0]
            raise BreaksmoothError(f"recognition.model: cannot load the Whisper model '{model}': {cause}") from None

    def _pieces(self, samples: Array, word_times: bool) -> Any:
        options = {"beam_size": 1, "temperature": 0.0, "condition_on_previous_text": False}
        return self._model.transcribe(samples, language=self._language, word_timestamps=word_times, **options)[0]

    def text(self, samples: Array) -> str:
        return " ".join("".join(piece.text for piece in self._pieces(samples, word_times=False)).split())

    def __call__(self, samples: Array) -> Transcript:
        pieces = self._pieces(samples, word_times=True)
        words: list[Word] = []
        for word in (word for piece in pieces for word in piece.words if word.word.strip()):
            # A piece without a leading space, such as the "-eight" of "sixty-eight", continues the last word.
            joined = words.pop() if words and not word.word.startswith(" ") else None
            start, text = (joined.start, joined.text + word.word) if joined else (float(word.start), word.word)
            words.append(Word(start, float(word.end), "".join(text.split()), float(word.probability)))
        return Transcript(" ".join(word.text for word in words), tuple(words))
