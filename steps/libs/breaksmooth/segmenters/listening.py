"""A recording's words, with times and punctuation, for the segment model.

It is recognised once, in pieces that are cut at the surest sentence ends. A recogniser ends every clip with a full
stop, so each piece runs on into the next, and the words that were heard twice are dropped from the earlier.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from functools import cached_property

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.audio.pcm import SpooledAudio
from breaksmooth.breaks.baselines import at_surest
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.breaks.heard import GRADED, Heard, marks_of
from breaksmooth.config.schema import ComputeSettings, RecognitionSettings
from breaksmooth.pretrained.devices import ONE_THREAD
from breaksmooth.progress import Progress
from breaksmooth.recognisers.engines import load_recogniser
from breaksmooth.recognisers.forced_alignment import Aligner
from breaksmooth.recognisers.interface import Transcript
from breaksmooth.timeline import FRAME_RATE, Span, Word
from breaksmooth.transcripts.fitting import SpeechAxis, fit_words
from breaksmooth.transcripts.passages import Passage
from breaksmooth.transcripts.readers.whisper import WORD_SLACK

# Frames. Moonshine punctuates long pieces better, but at a cost that grows with the square. Whisper always hears 30 s.
_PIECES = {"whisper": 2500}
_PIECE, _PADDING, _RUN_ON, _LONG_GAP = 2200, 30, (120, 280), 200
_MOST_REPEATED = 24
_TAG = re.compile(r"<.*>|\[.*\]|\{.*\}|\W+")


def _run_on(places: Candidates, odds: Array, cut: int) -> int:
    """The frame up to which the piece before a cut is heard."""
    if cut == len(places) - 1 or places.ends[cut] - places.starts[cut] >= _LONG_GAP:
        return 0
    first, last = np.searchsorted(places.starts, places.ends[cut] + np.array(_RUN_ON))
    return int(places.starts[first + odds[first:last].argmax()] + 5 if last > first else places.ends[cut] + _RUN_ON[0])


def _letters(words: Sequence[str]) -> str:
    return "".join(filter(str.isalnum, "".join(words).lower()))


def _cased_like(model: str, word: str) -> str:
    return word[:1].lower() + word[1:] if model.islower() else word


def words_heard_twice(words: Sequence[str], following: Sequence[str], share: float) -> int:
    """How many of the last words open the following piece. ``share`` of the speech is in both."""
    opening, expected = _letters(following), share * len(_letters(words))

    def fit(count: int) -> float:
        tail = _letters(words[len(words) - count :])
        blocks = SequenceMatcher(None, tail, opening[: len(tail)], autojunk=False).get_matching_blocks()
        first = 2 * (count > 0 and _letters(words[-count:][:1]) == _letters(following[:1]))
        return (
            2 * sum(block.size for block in blocks if block.size >= min(3, len(tail)))
            + first
            - len(tail)
            - 0.3 * abs(len(tail) - expected)
        )

    return max(range(min(len(words), _MOST_REPEATED) + 1), key=fit)


class Listener:
    def __init__(self, settings: RecognitionSettings, compute: ComputeSettings = ONE_THREAD) -> None:
        self._recogniser, self._english = load_recogniser(settings, compute), settings.language == "en"
        self._piece, self._times_are_rough = _PIECES.get(settings.engine, _PIECE), settings.engine == "whisper"

    @cached_property
    def _aligner(self) -> Aligner:
        return Aligner(quick=True)

    def _transcripts(self, audio: SpooledAudio, clips: Sequence[Span]) -> Iterator[Transcript]:
        progress = Progress("recognise", len(clips))
        batch = self._recogniser.clips_a_call
        for at in range(0, len(clips), batch):
            yield from self._recogniser.together([audio.cut(clip) for clip in clips[at : at + batch]])
            progress.update(min(len(clips), at + batch))
        progress.close()

    def _timed(self, audio: SpooledAudio, piece: Span, texts: list[str], stated: Sequence[Word]) -> list[Passage]:
        start, end = (edge / FRAME_RATE for edge in piece)
        if stated:
            words = [replace(word, start=word.start + start, end=word.end + start) for word in stated]
        elif self._english:
            words = self._aligner(audio, piece, texts)
        else:
            return [Passage(start, end, tuple(texts), WORD_SLACK)] if texts else []
        slack = WORD_SLACK if self._times_are_rough else 0.04
        return [
            Passage(min(word.start, end), min(word.end, end), (text,), slack)
            for word, text in zip(words, texts, strict=False)
        ]

    def __call__(self, audio: SpooledAudio, places: Candidates, odds: Array, axis: SpeechAxis) -> Heard:
        path = at_surest(places, odds, self._piece)
        pieces = places.padded_spans(path, _PADDING)
        cuts = (np.searchsorted(places.starts, [end for _, end in pieces], "right") - 1).tolist()
        clips = [(start, max(end, _run_on(places, odds, cut))) for (start, end), cut in zip(pieces, cuts, strict=False)]
        transcripts = list(self._transcripts(audio, clips))
        texts = [each.tokens for each in transcripts]
        passages, chances = list[Passage](), list[tuple[float, float]]()
        for index, (piece, clip, transcript) in enumerate(zip(pieces, clips, transcripts, strict=True)):
            own = texts[index]
            if clip != piece and index + 1 < len(texts):
                start, cut, end = axis.place(np.array([*piece, clip[1]]) / FRAME_RATE)
                count = words_heard_twice(own, texts[index + 1], (end - cut) / max(1, end - start))
                # Only the earlier piece knows whether the next word has a capital.
                if count and texts[index + 1] and _letters([own[-count]]) == _letters(texts[index + 1][:1]):
                    texts[index + 1][0] = _cased_like(own[-count], texts[index + 1][0])
                own = own[: len(own) - count]
            passages += self._timed(audio, piece, own, transcript.words)
            chances += transcript.chances[: len(own)]
        words = [word for word in fit_words(passages, axis) if word.text]
        if not chances:
            return Heard.from_written([word for word in words if not _TAG.fullmatch(word.text)], self._english)
        return Heard(words, marks_of([word.text for word in words], chances), GRADED, self._english)
