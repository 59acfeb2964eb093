"""Features of a recogniser's words and punctuation."""

from __future__ import annotations

import re
from functools import cached_property

import numpy as np

from breaksmooth.arrays import Array, Windows
from breaksmooth.breaks.features.places import Places
from breaksmooth.breaks.word_sequence import UNKNOWN_MARKS
from breaksmooth.recognisers.language_model import break_log_odds, has_language_model

_USUAL_BREAK_ODDS = -4.0
_LINKING_WORDS = frozenset("and but or nor for so yet then".split())
_DEPENDENT_WORDS = frozenset(
    "which who whom whose that of to with as than said cried asked replied answered because".split()
)


class WordCues(Places):
    @cached_property
    def words_before(self) -> Array:
        assert self._heard is not None
        return self._heard.count_before(self.candidates)

    def words(self, first: Array, last: Array) -> Array:
        return np.log1p(np.minimum(self.words_before[last] - self.words_before[first], 60))

    @cached_property
    def at_word_boundary(self) -> Array:
        """Of several candidates between the same two words, the longest is that boundary."""
        order = np.lexsort((self._seconds, self.words_before))
        leads = np.zeros(len(order), bool)
        leads[order] = np.append(np.diff(self.words_before[order]) > 0, True)
        return leads

    def at_turns(self) -> Array:
        """For each candidate, whether a transcript has another speaker start there."""
        assert self._heard is not None
        turns = np.zeros(len(self.candidates), bool)
        leads = np.flatnonzero(self.at_word_boundary)
        nearest = np.searchsorted(self.words_before[leads], self._heard.turn_starts).clip(max=len(leads) - 1)
        turns[leads[nearest]] = True
        return turns

    @cached_property
    def _marks(self) -> Array:
        assert self._heard is not None
        marks = np.vstack([UNKNOWN_MARKS, self._heard.marks])[self.words_before]
        return np.where(self.at_word_boundary[:, None], marks, UNKNOWN_MARKS)

    @cached_property
    def sentence_end(self) -> Array:
        assert self._heard is not None
        odds = np.full(len(self._heard.words) + 1, _USUAL_BREAK_ODDS)
        if self._heard.english and has_language_model():
            odds[1:] = break_log_odds([word.text for word in self._heard.words])
        return np.where(self.at_word_boundary, odds[self.words_before], _USUAL_BREAK_ODDS)

    @cached_property
    def full_stop(self) -> Array:
        return self._marks[:, 0]

    @cached_property
    def clause_end(self) -> Array:
        return self._marks[:, 1]

    @cached_property
    def capital_after(self) -> Array:
        return self._marks[:, 2]

    @cached_property
    def _stops(self) -> Windows:
        assert self._heard is not None
        return Windows(1 / (1 + np.exp(-self._heard.marks[:, 0])))

    @cached_property
    def stops_nearby(self) -> Array:
        """The full stops expected in the eight words on either side."""
        at = self.words_before
        return 8 * (self._stops.mean(at - 9, at - 1) + self._stops.mean(at, at + 8))

    @cached_property
    def stop_rate(self) -> Array:
        """Low for a speaker whose sentences are long."""
        return np.log(self._stops.mean(self.words_before - 300, self.words_before + 300) + 0.01)

    def _next_word_in(self, chosen: frozenset[str]) -> Array:
        assert self._heard is not None
        is_chosen = {text: re.sub(r"\W", "", text.lower()) in chosen for text in set(self._heard.texts)}
        found = [is_chosen[text] for text in self._heard.texts]
        return (np.array([*found, False])[self.words_before] & self.at_word_boundary).astype(float)

    @cached_property
    def linking_word_after(self) -> Array:
        return self._next_word_in(_LINKING_WORDS)

    @cached_property
    def dependent_word_after(self) -> Array:
        return self._next_word_in(_DEPENDENT_WORDS)
