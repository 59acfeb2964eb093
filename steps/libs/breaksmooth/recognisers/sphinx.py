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

# The number after a word's second or later pronunciation, as in "the(2)".
_VARIANT = re.compile(r"\(\d+\)$")
# How silences and noises begin, as <sil> and [NOISE] do.
_FILLER_OPENINGS = "<[("


def make_decoder(**options: Any) -> Any:
    """A silent pocketsphinx.Decoder, with these of its own options."""
    return import_extra("pocketsphinx", "asr").Decoder(loglevel="FATAL", **options)


def _as_word(segment: Any) -> Word:
    """A segment of pocketsphinx's includes its last frame."""
    return Word(
        start=segment.start_frame / FRAME_RATE,
        end=(segment.end_frame + 1) / FRAME_RATE,
        text=_VARIANT.sub("", segment.word),
        confidence=min(1.0, segment.prob),
    )


def run_decoder(decoder: Any, samples: Array, level: bool = False) -> list[Word]:
    """The best path's words, without silences and noises, in seconds from the start of the mono 16 kHz samples.

    ``level`` first brings the peak to half of full scale.
    """
    if not len(samples):
        return []
    if level:
        samples = samples / (2 * abs(samples).max() + 1e-6)
    # Otherwise its noise estimate carries over, and a result would depend on what was decoded before.
    decoder.reinit_feat()
    decoder.start_utt()
    decoder.process_raw(to_int16(samples).tobytes(), full_utt=True)
    decoder.end_utt()
    segments = decoder.seg() or ()
    return [_as_word(segment) for segment in segments if segment.word[0] not in _FILLER_OPENINGS]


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
