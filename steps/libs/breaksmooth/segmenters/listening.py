"""A recording's words, with times and punctuation, for the segment model.

A recogniser ends every clip with a full stop, so what it says at a cut is no evidence. The speech is therefore
recognised twice, cut in different places, and each word's marks are averaged over the passes that ran through it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.audio.pcm import SpooledAudio
from breaksmooth.breaks.baselines import at_longest_pauses
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.breaks.heard import Heard, marks_of
from breaksmooth.config.schema import RecognitionSettings
from breaksmooth.recognisers.engines import load_recogniser
from breaksmooth.recognisers.forced_alignment import Aligner
from breaksmooth.recognisers.interface import Recogniser, Transcript
from breaksmooth.recognisers.language_model import break_log_odds
from breaksmooth.scoring.edit_distance import align
from breaksmooth.scoring.words import spoken_words
from breaksmooth.timeline import FRAME_RATE, Span, Word

# Frames.
_PIECE, _PADDING = 2000, 30
_WEIGHT_AT_A_CUT = 0.01


def _tokens_and_marks(transcripts: Sequence[Transcript]) -> tuple[list[str], Array, Array]:
    """With the weight of each token's marks."""
    tokens: list[str] = []
    chances: list[tuple[float, float]] = []
    weights: list[float] = []
    for transcript in transcripts:
        own = transcript.text.split()
        tokens += own
        chances += transcript.chances
        weights += [1.0 if index < len(own) - 1 else _WEIGHT_AT_A_CUT for index in range(len(own))]
    return tokens, marks_of(tokens, chances), np.array(weights)


def _combined(words: list[Word], first: Sequence[Transcript], second: Sequence[Transcript]) -> Heard:
    (tokens, marks, weights), (others, other_marks, other_weights) = map(_tokens_and_marks, (first, second))
    spelt, other_spelt = (["".join(spoken_words(token)) for token in each] for each in (tokens, others))
    pairs = {at: other for at, other in align(spelt, other_spelt) if at is not None and other is not None}
    for at, other in pairs.items():
        # The same gap between words, even if the passes disagree on a word beside it.
        if pairs.get(at + 1) == other + 1 or spelt[at] == other_spelt[other]:
            share = other_weights[other] / (other_weights[other] + weights[at])
            marks[at] += share * (other_marks[other] - marks[at])
        beside_a_cut = weights[max(0, at - 1) : at + 1].min() < other_weights[max(0, other - 1) : other + 1].min()
        if beside_a_cut and spelt[at] == other_spelt[other]:
            words[at] = replace(words[at], text=others[other])
    return Heard(words, marks)


def with_language_model(heard: Heard, language: str) -> Heard:
    if language == "en":
        heard.marks[:, -1] = break_log_odds([word.text for word in heard.words])
    return heard


class Listener:
    def __init__(self, settings: RecognitionSettings) -> None:
        self._recogniser: Recogniser = load_recogniser(settings)
        self._punctuates, self._language = settings.engine != "pocketsphinx", settings.language

    @cached_property
    def _aligner(self) -> Aligner:
        return Aligner()

    def _timed(self, audio: SpooledAudio, piece: Span, transcript: Transcript) -> list[Word]:
        if not transcript.words:
            return self._aligner(audio, piece, transcript.text.split())
        offset = piece[0] / FRAME_RATE
        return [replace(word, start=word.start + offset, end=word.end + offset) for word in transcript.words]

    def __call__(self, audio: SpooledAudio, pauses: Candidates) -> Heard:
        pauses = pauses.no_further_apart_than(_PIECE)
        path = at_longest_pauses(pauses, _PIECE)
        pieces = pauses.padded_spans(path, _PADDING)
        first = {piece: self._recogniser(audio.cut(piece)) for piece in pieces}
        words = [word for piece in pieces for word in self._timed(audio, piece, first[piece])]
        if not self._punctuates:
            return with_language_model(Heard.from_written(words), self._language)
        others = pauses.padded_spans(at_longest_pauses(pauses, _PIECE, avoid=path), _PADDING)
        second = [first.get(piece) or self._recogniser(audio.cut(piece)) for piece in others]
        return with_language_model(_combined(words, list(first.values()), second), self._language)
