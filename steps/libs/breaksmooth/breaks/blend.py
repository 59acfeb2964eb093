"""Several segment models over one recording, each where the words give it something to go by.

A written mark, or its absence, is trusted in a punctuated stretch. At a dot that may be an abbreviation's, the sound
votes. Words without marks only add to what the sound says, so that they cannot cut much worse than it does alone.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.breaks.features import BreakFeatures
from breaksmooth.breaks.segment_model import Lengths, SegmentModel
from breaksmooth.breaks.word_sequence import GRADED, WordSequence
from breaksmooth.recognisers.language_model import has_language_model
from breaksmooth.transcripts.sentence_ends import DOT_ODDS
from breaksmooth.transcripts.stated import EDITED

# The constants were chosen on lectures/dev and readings/dev.
# Subtitles have mostly been edited, so a full stop, and the lack of one, count for this much more than a recogniser's.
_TRUST_IN_SUBTITLES = (4.0, 3.0)
# How much of the bare words' model is believed where it differs from the sound's.
_BARE_WEIGHT = 0.35
# For less of a recording than this, the language model is not worth loading.
_LEAST_BARE_SHARE = 0.1
# What is assumed until the file shows otherwise: the share of sentences that end with a line, worth so many sentences.
_LINES_AT_ENDS = 0.9
_PRIOR_SENTENCES = 4
# Where fewer sentences end with a line, or fewer lines with a sentence, the lines were cut by their length.
_LEAST_SHARE_OF_SENTENCES = 0.5
_LEAST_SHARE_OF_LINES = 0.25
# What a line's end adds to the log-odds, by the share of lines that end sentences. Many end at pauses inside them.
_SHARES_OF_LINES = (0.6, 0.9)
_LINE_ODDS = (1.0, 3.5)
_LINE_ROUNDS = 8
# A dot of doubtful meaning is at least this likely to end a sentence if it ends a line.
_CHANCE_AT_A_LINE_END = 0.7


class WordModels(NamedTuple):
    """For a recogniser's probabilities of marks; for no marks; for written marks; for sound; and with the encoder."""

    graded: SegmentModel
    bare: SegmentModel
    written: SegmentModel
    sound: SegmentModel
    encoder: SegmentModel | None = None


@dataclass(frozen=True)
class Blend:
    """Each model has a weight at each candidate, and ``extra`` is added to the log-odds there."""

    parts: list[tuple[SegmentModel, Array]]
    extra: Array

    @property
    def features(self) -> tuple[str, ...]:
        return tuple(name for model, _ in self.parts for name in model.features)

    @property
    def lengths(self) -> Lengths | None:
        model, _ = max(self.parts, key=lambda part: part[1].sum())
        return model.lengths

    def logits(self, cues: BreakFeatures, first: Array, last: Array) -> Array:
        return sum((weights[last] * model.logits(cues, first, last) for model, weights in self.parts), self.extra[last])


def _line_odds(logits: Array, ends_line: Array) -> Array:
    """What a line's end, or the lack of one, says. The file's habits are learnt from it, by turns with the odds."""
    odds = np.zeros(len(logits))
    for _ in range(_LINE_ROUNDS):
        chances = 0.5 + 0.5 * np.tanh((logits + odds) / 2)
        agreeing = chances[ends_line].sum()
        share_of_sentences = (agreeing + _PRIOR_SENTENCES * _LINES_AT_ENDS) / (chances.sum() + _PRIOR_SENTENCES)
        share_of_lines = agreeing / max(1, ends_line.sum())
        if min(share_of_sentences / _LEAST_SHARE_OF_SENTENCES, share_of_lines / _LEAST_SHARE_OF_LINES) < 1:
            return np.zeros(len(logits))
        at_a_line_end = np.interp(share_of_lines, _SHARES_OF_LINES, _LINE_ODDS)
        odds = np.where(ends_line, at_a_line_end, np.log(1 - share_of_sentences))
    return odds


def blended(models: WordModels, heard: WordSequence, cues: BreakFeatures) -> Blend:
    word_before = (cues.words_before - 1).clip(0)
    ends_line = np.isin(cues.words_before - 1, heard.line_ends) & cues.at_word_boundary
    bare = heard.is_bare[word_before] if heard.words else np.ones(len(word_before), bool)
    chances = heard.end_chances[word_before] if heard.words else np.zeros(len(word_before))
    doubtful = (chances > 0) & (chances < 1) & cues.at_word_boundary & (heard.source != GRADED)
    bare &= ~doubtful
    if heard.source == GRADED:
        marked = models.graded
    elif heard.source == EDITED:
        marked = models.written.trusting_marks(*_TRUST_IN_SUBTITLES)
    else:
        marked = models.written
    weighted = [(marked, 1.0 * ~(bare | doubtful))]
    if models.encoder:
        # It has heard the words for itself, and a language model only made it worse.
        weighted += [(models.encoder, 1.0 * bare), (models.sound, 1.0 * doubtful)]
    else:
        # Without the language model, the bare words' model would take every gap for an unlikely one.
        is_usable = heard.english and heard.has_word_times and bare.mean() >= _LEAST_BARE_SHARE and has_language_model()
        believed = _BARE_WEIGHT * bare * is_usable
        weighted += [(models.bare, believed), (models.sound, doubtful - believed + bare)]
    extra = np.zeros(len(bare))
    doubts = np.maximum(chances, _CHANCE_AT_A_LINE_END * ends_line)[doubtful]
    extra[doubtful] = DOT_ODDS + np.log(doubts / (1 - doubts))
    blend = Blend([(model, weights) for model, weights in weighted if weights.any()], extra)
    if heard.line_ends and bare.any():
        inner = np.flatnonzero(bare[1:-1]) + 1
        extra[inner] += _line_odds(blend.logits(cues, inner, inner), ends_line[inner]) if len(inner) else 0
    return blend
