"""Features of the words and their punctuation."""

from __future__ import annotations

import re

import numpy as np

from breaksmooth.arrays import Array, Windows
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.breaks.word_sequence import CAPITAL_AFTER, CLAUSE_END, SENTENCE_END, WordSequence
from breaksmooth.recognisers.language_model import break_log_odds, has_language_model

# The row of marks for a candidate that is not at a word boundary, or that has no word before it.
_UNKNOWN_MARKS = (-3.0, -3.0, 0.2)
# The log-odds of a sentence break where the language model has no say.
_USUAL_BREAK_ODDS = -4.0
_SEGMENT_CAP_WORDS = 60
# How far stops_nearby and stop_rate look on either side.
_NEARBY_REACH_WORDS = 8
_RATE_REACH_WORDS = 300
# Added to the stops a word before the logarithm, since there may be none.
_STOP_RATE_OFFSET = 0.01

_LINKING_WORDS = frozenset("and but or nor for so yet then".split())
_DEPENDENT_WORDS = frozenset(
    "which who whom whose that of to with as than said cried asked replied answered because".split()
)


def words_before(word_sequence: WordSequence, candidates: Candidates) -> Array:
    return word_sequence.count_before(candidates)


def at_word_boundary(words_before: Array, pause_seconds: Array) -> Array:
    """Of several candidates between the same two words, the longest is that boundary."""
    by_word_then_length = np.lexsort((pause_seconds, words_before))
    is_last_of_its_word = np.append(np.diff(words_before[by_word_then_length]) > 0, True)
    is_boundary = np.zeros(len(words_before), bool)
    is_boundary[by_word_then_length] = is_last_of_its_word
    return is_boundary


def at_stated_turn(word_sequence: WordSequence, words_before: Array, at_word_boundary: Array) -> Array:
    """For each candidate, whether the transcript has another speaker start there."""
    boundaries = np.flatnonzero(at_word_boundary)
    nearest = np.searchsorted(words_before[boundaries], word_sequence.turn_starts).clip(max=len(boundaries) - 1)
    is_turn = np.zeros(len(words_before), bool)
    is_turn[boundaries[nearest]] = True
    return is_turn


def candidate_marks(word_sequence: WordSequence, words_before: Array, at_word_boundary: Array) -> Array:
    """The marks of the word before each candidate, as (candidate, mark)."""
    marks = np.vstack([_UNKNOWN_MARKS, word_sequence.marks])[words_before]
    return np.where(at_word_boundary[:, None], marks, _UNKNOWN_MARKS)


def stop_posteriors(word_sequence: WordSequence) -> Windows:
    """For each word, the probability of a full stop after it."""
    return Windows(1 / (1 + np.exp(-word_sequence.sentence_end_odds)))


def words(words_before: Array, first: Array, last: Array) -> Array:
    """The log of the number of words in the segment."""
    return np.log1p(np.minimum(words_before[last] - words_before[first], _SEGMENT_CAP_WORDS))


def sentence_end(word_sequence: WordSequence, words_before: Array, at_word_boundary: Array) -> Array:
    """The English trigram model's log-odds of a sentence break between these two words."""
    odds = np.full(len(word_sequence.words) + 1, _USUAL_BREAK_ODDS)
    if word_sequence.english and has_language_model():
        odds[1:] = break_log_odds(word_sequence.texts)
    return np.where(at_word_boundary, odds[words_before], _USUAL_BREAK_ODDS)


def full_stop(candidate_marks: Array) -> Array:
    return candidate_marks[:, SENTENCE_END]


def clause_end(candidate_marks: Array) -> Array:
    return candidate_marks[:, CLAUSE_END]


def capital_after(candidate_marks: Array) -> Array:
    return candidate_marks[:, CAPITAL_AFTER]


def stops_nearby(stop_posteriors: Windows, words_before: Array) -> Array:
    """The full stops expected in the eight words on either side, without the one at the candidate itself."""
    previous_word = words_before - 1
    mean_before = stop_posteriors.mean(previous_word - _NEARBY_REACH_WORDS, previous_word)
    mean_after = stop_posteriors.mean(words_before, words_before + _NEARBY_REACH_WORDS)
    return _NEARBY_REACH_WORDS * (mean_before + mean_after)


def stop_rate(stop_posteriors: Windows, words_before: Array) -> Array:
    """The log of the full stops a word. It is low for a speaker whose sentences are long."""
    rate = stop_posteriors.mean(words_before - _RATE_REACH_WORDS, words_before + _RATE_REACH_WORDS)
    return np.log(rate + _STOP_RATE_OFFSET)


def _next_word_in(vocabulary: frozenset[str], texts: list[str], words_before: Array, at_word_boundary: Array) -> Array:
    """1 at each word boundary that a word of the vocabulary follows, and otherwise 0."""
    listed_texts = {text for text in set(texts) if re.sub(r"\W", "", text.lower()) in vocabulary}
    is_listed = [text in listed_texts for text in texts]
    # No word follows the last.
    is_listed.append(False)
    return (np.array(is_listed)[words_before] & at_word_boundary).astype(float)


def linking_word_after(word_sequence: WordSequence, words_before: Array, at_word_boundary: Array) -> Array:
    """1 if the next word is like "but"."""
    return _next_word_in(_LINKING_WORDS, word_sequence.texts, words_before, at_word_boundary)


def dependent_word_after(word_sequence: WordSequence, words_before: Array, at_word_boundary: Array) -> Array:
    """1 if the next word is like "which"."""
    return _next_word_in(_DEPENDENT_WORDS, word_sequence.texts, words_before, at_word_boundary)
