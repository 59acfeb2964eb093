"""Several segment models over one recording, each where the words give it something to go by.

A written mark, or its absence, is trusted in a punctuated stretch. At a dot that may be an abbreviation's, the sound
votes. Words without marks only add to what the sound says, so that they cannot cut much worse than it does alone.

The constants were chosen on lectures/dev and readings/dev.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.breaks.features import BreakFeatures, SearchFeatures
from breaksmooth.breaks.segment_model import LengthPrior, SegmentModel
from breaksmooth.breaks.word_sequence import GRADED, WordSequence
from breaksmooth.recognisers.language_model import has_language_model
from breaksmooth.transcripts.sentence_ends import DOT_ODDS
from breaksmooth.transcripts.stated import EDITED

# Subtitles have mostly been edited, so a full stop, and the lack of one, move the logit further than a recogniser's.
_SUBTITLE_STOP_BONUS = 4.0
_SUBTITLE_NO_STOP_PENALTY = 3.0
# How much of the bare words' model is believed where it differs from the sound's.
_BARE_WEIGHT = 0.35
# For less of a recording than this, the language model is not worth loading.
_LEAST_BARE_SHARE = 0.1
# What is assumed until the file shows otherwise: the share of sentences that end with a line, worth so many sentences.
_PRIOR_SHARE_OF_SENTENCES = 0.9
_PRIOR_SENTENCES = 4
# Where fewer sentences end with a line, or fewer lines with a sentence, the lines were cut by their length.
_LEAST_SHARE_OF_SENTENCES = 0.5
_LEAST_SHARE_OF_LINES = 0.25
# What a line's end adds to the log-odds, by the share of lines that end sentences. Many end at pauses inside them.
_SHARES_OF_LINES = (0.6, 0.9)
_LINE_ODDS = (1.0, 3.5)
# How often those shares and the odds are estimated from each other.
_LINE_ROUNDS = 8
# A dot of doubtful meaning is at least this likely to end a sentence if it ends a line.
_CHANCE_AT_A_LINE_END = 0.7


class WordModels(NamedTuple):
    """The segment models that a blend chooses among."""

    # For a recogniser's probabilities of marks.
    graded: SegmentModel
    # For words without marks.
    bare: SegmentModel
    # For written marks.
    written: SegmentModel
    # For the sound alone.
    sound: SegmentModel
    # For the sound, with Whisper's encoder.
    encoder: SegmentModel | None = None


class WeightedModel(NamedTuple):
    model: SegmentModel
    # For each candidate.
    weights: Array


@dataclass(frozen=True)
class Blend:
    """A weighted sum of models, which the search uses as it does one. ``added_odds`` is for each candidate."""

    parts: list[WeightedModel]
    added_odds: Array

    @property
    def features(self) -> tuple[str, ...]:
        return tuple(name for part in self.parts for name in part.model.features)

    @property
    def lengths(self) -> LengthPrior | None:
        """The duration prior of the model with the most weight."""
        heaviest = max(self.parts, key=lambda part: part.weights.sum())
        return heaviest.model.lengths

    def logits(self, features: SearchFeatures, first: Array, last: Array) -> Array:
        """As ``SegmentModel.logits``."""
        logits = self.added_odds[last]
        for model, weights in self.parts:
            logits = logits + weights[last] * model.logits(features, first, last)
        return logits


class _Punctuation(NamedTuple):
    """What the text shows at each candidate."""

    # It is in a stretch without marks.
    is_bare: Array
    # It follows a dot that may or may not end a sentence. Such a candidate is not bare.
    is_doubtful: Array
    ends_line: Array
    # The probability, by the text alone, that a sentence ends.
    end_chances: Array


def _punctuation_at_candidates(word_sequence: WordSequence, features: BreakFeatures) -> _Punctuation:
    previous_word = features.words_before - 1
    ends_line = np.isin(previous_word, word_sequence.line_ends) & features.at_word_boundary
    if word_sequence.words:
        is_bare = word_sequence.is_bare[previous_word.clip(0)]
        end_chances = word_sequence.end_chances[previous_word.clip(0)]
    else:
        is_bare = np.ones(len(previous_word), bool)
        end_chances = np.zeros(len(previous_word))
    if word_sequence.source == GRADED:
        is_doubtful = np.zeros(len(previous_word), bool)
    else:
        is_doubtful = (end_chances > 0) & (end_chances < 1) & features.at_word_boundary
    return _Punctuation(is_bare & ~is_doubtful, is_doubtful, ends_line, end_chances)


def _model_for_marks(models: WordModels, source: str) -> SegmentModel:
    if source == GRADED:
        return models.graded
    if source == EDITED:
        return models.written.trusting_marks(_SUBTITLE_STOP_BONUS, _SUBTITLE_NO_STOP_PENALTY)
    return models.written


def _can_use_bare_model(word_sequence: WordSequence, is_bare: Array) -> bool:
    if not word_sequence.english or not word_sequence.has_word_times or is_bare.mean() < _LEAST_BARE_SHARE:
        return False
    # Without the language model, it would take every gap for an unlikely one.
    return has_language_model()


def _weighted_models(models: WordModels, word_sequence: WordSequence, punctuation: _Punctuation) -> list[WeightedModel]:
    """Those that have any weight. At each candidate, the weights add up to 1."""
    is_unmarked = punctuation.is_bare | punctuation.is_doubtful
    parts = [WeightedModel(_model_for_marks(models, word_sequence.source), np.where(is_unmarked, 0.0, 1.0))]
    if models.encoder:
        # It has heard the words for itself, and a language model only made it worse.
        parts.append(WeightedModel(models.encoder, np.where(punctuation.is_bare, 1.0, 0.0)))
        parts.append(WeightedModel(models.sound, np.where(punctuation.is_doubtful, 1.0, 0.0)))
    else:
        bare_weights = np.zeros(len(is_unmarked))
        if _can_use_bare_model(word_sequence, punctuation.is_bare):
            bare_weights[punctuation.is_bare] = _BARE_WEIGHT
        parts.append(WeightedModel(models.bare, bare_weights))
        parts.append(WeightedModel(models.sound, np.where(is_unmarked, 1 - bare_weights, 0.0)))
    return [part for part in parts if part.weights.any()]


def _dot_odds(punctuation: _Punctuation) -> Array:
    """For each candidate, what a doubtful dot adds to the sound's log-odds."""
    least_chances = np.where(punctuation.ends_line, _CHANCE_AT_A_LINE_END, 0.0)
    chances = np.maximum(punctuation.end_chances, least_chances)[punctuation.is_doubtful]
    odds = np.zeros(len(punctuation.is_doubtful))
    odds[punctuation.is_doubtful] = DOT_ODDS + np.log(chances / (1 - chances))
    return odds


def _line_odds(logits: Array, ends_line: Array) -> Array:
    """What a line's end, or the lack of one, adds to each logit. The file's habits are learnt from the logits."""
    odds = np.zeros(len(logits))
    for _ in range(_LINE_ROUNDS):
        posteriors = 0.5 + 0.5 * np.tanh((logits + odds) / 2)
        # The expected number of sentences that end with a line.
        agreeing = posteriors[ends_line].sum()
        prior_agreeing = _PRIOR_SENTENCES * _PRIOR_SHARE_OF_SENTENCES
        share_of_sentences = (agreeing + prior_agreeing) / (posteriors.sum() + _PRIOR_SENTENCES)
        share_of_lines = agreeing / max(1, ends_line.sum())
        if share_of_sentences < _LEAST_SHARE_OF_SENTENCES or share_of_lines < _LEAST_SHARE_OF_LINES:
            return np.zeros(len(logits))
        at_a_line_end = np.interp(share_of_lines, _SHARES_OF_LINES, _LINE_ODDS)
        inside_a_line = np.log(1 - share_of_sentences)
        odds = np.where(ends_line, at_a_line_end, inside_a_line)
    return odds


def blended(models: WordModels, word_sequence: WordSequence, features: BreakFeatures) -> Blend:
    """The blend for one recording. ``features`` must have been made with the same words."""
    punctuation = _punctuation_at_candidates(word_sequence, features)
    parts = _weighted_models(models, word_sequence, punctuation)
    added_odds = _dot_odds(punctuation)
    inner_bare = np.flatnonzero(punctuation.is_bare[1:-1]) + 1
    if word_sequence.line_ends and len(inner_bare):
        logits = Blend(parts, added_odds).logits(features, inner_bare, inner_bare)
        added_odds[inner_bare] += _line_odds(logits, punctuation.ends_line[inner_bare])
    return Blend(parts, added_odds)
