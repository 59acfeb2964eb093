"""The segment model's features. Each is worked out only if a model asks for it.

A boundary feature is a number for each candidate; a segment feature is a function of the two candidates around
a segment. Anything about the speaker is measured against the minutes nearby, not against the whole recording.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from breaksmooth.acoustic.evidence import Evidence
from breaksmooth.acoustic.sentence_network import SentenceNetwork
from breaksmooth.arrays import Array
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.breaks.features.change import ChangeCues
from breaksmooth.breaks.features.lexical import WordCues
from breaksmooth.breaks.features.prosody import ProsodyCues
from breaksmooth.breaks.features.sentences import SentenceCues
from breaksmooth.breaks.pauses import find_pauses, word_gaps
from breaksmooth.breaks.turns import speaker_changes
from breaksmooth.breaks.word_sequence import WordSequence
from breaksmooth.features.framing import Rows

# Below these odds, a gap between words is not worth searching.
_LEAST_ODDS = -3.0
# An echo blurs the gaps between words, so a change of speaker is sought at much fainter ones too.
_FAINT_GAP_ODDS = -2.5
# Where the head is sure that a sentence goes on, a change of voice is seldom another speaker.
_TRUST_IN_THE_ENCODER = 3.0
# From the starts and ends of breaks, in frames, to the log-odds that a sentence ends at each.
EndOdds = Callable[[Array, Array], Array]


class BreakFeatures(SentenceCues, WordCues, ProsodyCues, ChangeCues):
    @classmethod
    def at_pauses(
        cls,
        evidence: Evidence,
        spectrum: Rows | None,
        heard: WordSequence | None,
        limit: int | None,
        network: SentenceNetwork | None = None,
        encoder_odds: EndOdds | None = None,
        voices: Array | None = None,
    ) -> BreakFeatures:
        """Also between words, if they are known or a network hears a sentence end there, and wherever else is
        needed to keep speech under ``limit`` frames. With the voice network's vectors, also where the speaker changes.
        """
        found = find_pauses(evidence)
        found = found if heard is None else heard.with_word_boundaries(found)
        found = found if limit is None else found.no_further_apart_than(limit)
        guesses_gaps = heard is None and (network is not None or voices is not None)
        gaps = word_gaps(evidence, found) if guesses_gaps else found.starts[:0]
        offered = word_gaps(evidence, found, _FAINT_GAP_ODDS) if guesses_gaps and voices is not None else gaps
        cues = cls(evidence, found.with_cuts_at(offered), spectrum, heard, network)
        if encoder_odds:
            cues.encoder_odds = encoder_odds(cues.candidates.starts, cues.candidates.ends)
        is_gap = np.isin(cues.candidates.starts, offered, kind="table")
        if voices is not None:
            # Without a network, all that is known is that speakers seldom change without a pause.
            end_odds = cues.end_odds if network else _LEAST_ODDS * is_gap
            trust = _TRUST_IN_THE_ENCODER if encoder_odds else 1.0
            cues.speaker_changes = speaker_changes(voices, cues.candidates, end_odds, trust)
        if heard and heard.turn_starts:
            cues.speaker_changes |= cues.at_turns()
        if not guesses_gaps:
            return cues
        kept = ~is_gap | cues.speaker_changes
        if network:
            kept |= np.isin(cues.candidates.starts, gaps, kind="table") & (cues.end_odds > _LEAST_ODDS)
        return cues._only(kept)

    def _only(self, kept: Array) -> BreakFeatures:
        """With some of the candidates, and what the networks have said of them."""
        found = self.candidates
        fewer = Candidates(found.starts[kept], found.ends[kept], found.ratios)
        cues = type(self)(self._evidence, fewer, self._spectrum, self._heard, self._network)
        cues.speaker_changes = self.speaker_changes[kept]
        if self._network:
            cues.sentence_odds = self.sentence_odds[kept]
        if self.encoder_odds is not None:
            cues.encoder_odds = self.encoder_odds[kept]
        return cues

    def matrix(self, names: tuple[str, ...], first: Array, last: Array) -> Array:
        """The named features of each segment, along a last axis."""
        features = (getattr(self, name) for name in names)
        columns = [each(first, last) if callable(each) else each[last] for each in features]
        return np.stack(np.broadcast_arrays(*columns), axis=-1)
