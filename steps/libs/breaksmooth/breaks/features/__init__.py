"""The segment model's features for one recording. Each is computed only if a model asks for it.

``table.py`` lists them, and says how to add one. Anything about the speaker is measured against the minutes nearby,
not against the whole recording.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from breaksmooth.acoustic.evidence import Evidence
from breaksmooth.acoustic.sentence_network import SentenceNetwork
from breaksmooth.arrays import Array
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.breaks.features.table import FUNCTIONS, input_names
from breaksmooth.breaks.pauses import find_pauses, word_gaps
from breaksmooth.breaks.turns import speaker_changes
from breaksmooth.breaks.word_sequence import WordSequence
from breaksmooth.config.feature_names import SEGMENT_FEATURES
from breaksmooth.features.framing import Rows

# Below these log-odds of a sentence's end, a gap between words is not worth searching.
_LEAST_END_ODDS = -3.0
# An echo blurs the gaps between words, so a change of speaker is sought at much fainter ones too.
_FAINT_GAP_ODDS = -2.5
# Where the head is sure that a sentence goes on, a change of voice is seldom another speaker.
_TRUST_IN_THE_ENCODER = 3.0

# From the starts and ends of breaks, in frames, to the log-odds that a sentence ends at each.
EndOdds = Callable[[Array, Array], Array]


class SearchFeatures(Protocol):
    """What the search reads of BreakFeatures, where each member is described. A stream supplies its own."""

    candidates: Candidates
    speaker_changes: Array

    @property
    def sound_in_pause(self) -> Array: ...

    @property
    def sentence_rate(self) -> Array: ...

    @property
    def words_before(self) -> Array: ...

    def matrix(self, names: tuple[str, ...], first: Array, last: Array) -> Array: ...


class BreakFeatures:
    """A recording's candidates and their features.

    ``speaker_changes`` says of each candidate whether another speaker takes over there. To try out a feature that is
    not in the table, set an attribute of its name to an array with a number for each candidate.
    """

    def __init__(
        self,
        evidence: Evidence,
        candidates: Candidates,
        spectrum: Rows | None = None,
        word_sequence: WordSequence | None = None,
        sentence_network: SentenceNetwork | None = None,
        encoder_odds: Array | None = None,
    ) -> None:
        """An input may be None if no feature that is asked for depends on it."""
        self.candidates = candidates
        self.speaker_changes = np.zeros(len(candidates), bool)
        # The inputs, and then whatever has been computed from them.
        self._values: dict[str, Any] = {
            "evidence": evidence,
            "candidates": candidates,
            "spectrum": spectrum,
            "word_sequence": word_sequence,
            "sentence_network": sentence_network,
            "encoder_odds": encoder_odds,
        }

    @classmethod
    def at_pauses(
        cls,
        evidence: Evidence,
        spectrum: Rows | None,
        word_sequence: WordSequence | None,
        limit_frames: int | None,
        network: SentenceNetwork | None = None,
        encoder_odds: EndOdds | None = None,
        voices: Array | None = None,
    ) -> BreakFeatures:
        """Finds a recording's candidates: every pause, and these points inside speech.

        - With a ``word_sequence``, every boundary between its words.
        - Without one, the gaps between words at which ``network`` finds that a sentence may end, and those at which
          the speaker changes. The latter need ``voices``, the voice network's (cell, dimension + 1).
        - Wherever else is needed to keep speech within ``limit_frames``.

        ``spectrum`` is (step, column), and is read only by SPECTRUM_FEATURES.
        """
        candidates = find_pauses(evidence)
        if word_sequence is not None:
            candidates = word_sequence.with_word_boundaries(candidates)
        if limit_frames is not None:
            candidates = candidates.no_further_apart_than(limit_frames)

        guesses_gaps = word_sequence is None and (network is not None or voices is not None)
        clear_gaps = word_gaps(evidence, candidates) if guesses_gaps else candidates.starts[:0]
        offered_gaps = clear_gaps
        if guesses_gaps and voices is not None:
            offered_gaps = word_gaps(evidence, candidates, _FAINT_GAP_ODDS)
        candidates = candidates.with_cuts_at(offered_gaps)
        is_gap = np.isin(candidates.starts, offered_gaps, kind="table")

        head_odds = encoder_odds(candidates.starts, candidates.ends) if encoder_odds else None
        features = cls(evidence, candidates, spectrum, word_sequence, network, head_odds)
        if voices is not None:
            features.speaker_changes = features._voice_changes(voices, is_gap)
        if word_sequence is not None and word_sequence.turn_starts:
            features.speaker_changes |= features.value("at_stated_turn")
        if not guesses_gaps:
            return features

        is_kept = ~is_gap | features.speaker_changes
        if network:
            is_clear_gap = np.isin(candidates.starts, clear_gaps, kind="table")
            is_kept |= is_clear_gap & (features.value("end_odds") > _LEAST_END_ODDS)
        return features._subset(is_kept)

    def _voice_changes(self, voices: Array, is_gap: Array) -> Array:
        if self.value("sentence_network") is None:
            # All that is known is that speakers seldom change without a pause.
            end_odds = np.where(is_gap, _LEAST_END_ODDS, 0.0)
        else:
            end_odds = self.value("end_odds")
        trust = 1.0 if self.value("encoder_odds") is None else _TRUST_IN_THE_ENCODER
        return speaker_changes(voices, self.candidates, end_odds, trust)

    def _subset(self, is_kept: Array) -> BreakFeatures:
        """With some of the candidates. What the networks said of them is kept; the rest depends on their neighbours."""
        candidates = Candidates(self.candidates.starts[is_kept], self.candidates.ends[is_kept], self.candidates.ratios)
        network = self.value("sentence_network")
        subset = type(self)(
            self.value("evidence"), candidates, self.value("spectrum"), self.value("word_sequence"), network
        )
        subset.speaker_changes = self.speaker_changes[is_kept]
        if network is not None:
            subset._values["sentence_odds"] = self.value("sentence_odds")[is_kept]
        if self.value("encoder_odds") is not None:
            subset._values["encoder_odds"] = self.value("encoder_odds")[is_kept]
        return subset

    def value(self, name: str) -> Any:
        """An input, or an entry of the table other than a segment feature. It is computed once."""
        if name not in self._values:
            self._values[name] = self._compute(name)
        return self._values[name]

    def _compute(self, name: str, **arguments: Array) -> Any:
        function = FUNCTIONS[name]
        for input_name in input_names(function):
            if input_name not in arguments:
                arguments[input_name] = self.value(input_name)
        return function(**arguments)

    def _column(self, name: str, first: Array, last: Array) -> Array:
        if name in SEGMENT_FEATURES:
            return self._compute(name, first=first, last=last)
        is_on_trial = name in vars(self)
        per_candidate = getattr(self, name) if is_on_trial else self.value(name)
        return per_candidate[last]

    def matrix(self, names: tuple[str, ...], first: Array, last: Array) -> Array:
        """The named features of some segments, as (..., feature).

        ``first`` and ``last`` are the indices of the candidates that open and close each segment, in any shapes that
        broadcast together.
        """
        columns = [self._column(name, first, last) for name in names]
        return np.stack(np.broadcast_arrays(*columns), axis=-1)

    @property
    def words_before(self) -> Array:
        """For each candidate, the number of words before it."""
        return self.value("words_before")

    @property
    def at_word_boundary(self) -> Array:
        """For each candidate, whether it is the one that stands for the boundary between its two words."""
        return self.value("at_word_boundary")

    @property
    def sound_in_pause(self) -> Array:
        """For each candidate, the seconds of music or noise in it."""
        return self.value("sound_in_pause")

    @property
    def sentence_rate(self) -> Array:
        """For each candidate, the log of the sentence ends a second that are expected nearby."""
        return self.value("sentence_rate")
