"""pocketsphinx with its US English model."""

from __future__ import annotations

import re
from typing import Any

from breaksmooth.arrays import Array
from breaksmooth.audio.pcm import to_int16
from breaksmooth.config.schema import ComputeSettings, RecognitionSettings
from breaksmooth.errors import BreaksmoothError, import_extra
from breaksmooth.recognisers.interface import Hypothesis, Recogniser
from breaksmooth.timeline import FRAME_RATE, Word


def make_decoder(**options: Any) -> Any:
    return import_extra("pocketsphinx", "asr").Decoder(loglevel="FATAL", **options)


def run_decoder(decoder: Any, samples: Array, level: bool = False) -> list[Word]:
    """The best path's words, without silences and noises. ``level`` first brings the peak to half of full scale."""
    if not len(samples):
        return []
    samples = samples / (2 * abs(samples).max() + 1e-6) if level else samples
    # Otherwise its noise estimate carries over, and a result would depend on what was decoded before.
    decoder.reinit_feat()
    decoder.start_utt()
    decoder.process_raw(to_int16(samples).tobytes(), full_utt=True)
    decoder.end_utt()
    return [
        Word(
            each.start_frame / FRAME_RATE,
            (each.end_frame + 1) / FRAME_RATE,
            re.sub(r"\(\d+\)$", "", each.word),
            min(1.0, each.prob),
        )
        for each in decoder.seg() or ()
        if each.word[0] not in "<[("
    ]


class Sphinx(Recogniser):
    # Its words' mean posterior is over 0.6 in clear English, and about 0.3 in other languages.
    least_english_confidence = 0.4

    def __init__(self, settings: RecognitionSettings, _compute: ComputeSettings, _side_by_side: bool) -> None:
        if settings.model or settings.language_code != "en":
            raise BreaksmoothError("the pocketsphinx engine has only its US English model; whisper has others")
        self._decoder = make_decoder()

    def __call__(self, samples: Array) -> Hypothesis:
        words = run_decoder(self._decoder, samples)
        confidence = sum(word.confidence or 0.0 for word in words) / max(1, len(words))
        return Hypothesis(" ".join(word.text for word in words), tuple(words), confidence=confidence)
