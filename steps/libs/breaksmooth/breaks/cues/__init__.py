"""The segment model's features. Each is worked out only if a model asks for it.

A boundary feature is a number for each candidate; a segment feature is a function of the two candidates around
a segment. Anything about the speaker is measured against the minutes nearby, not against the whole recording.
"""

from __future__ import annotations

import numpy as np

from breaksmooth.acoustic.evidence import Evidence
from breaksmooth.acoustic.sentence_network import SentenceNetwork
from breaksmooth.arrays import Array
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.breaks.cues.change import ChangeCues
from breaksmooth.breaks.cues.prosody import ProsodyCues
from breaksmooth.breaks.cues.sentences import SentenceCues
from breaksmooth.breaks.cues.words import WordCues
from breaksmooth.breaks.heard import Heard
from breaksmooth.breaks.pauses import find_pauses, word_gaps
from breaksmooth.features.framing import Rows

# Below these odds, a gap between words is not worth searching.
_LEAST_ODDS = -3.0


class Cues(SentenceCues, WordCues, ProsodyCues, ChangeCues):
    @classmethod
    def at_pauses(
        cls,
        evidence: Evidence,
        spectrum: Rows | None,
        heard: Heard | None,
        limit: int | None,
        network: SentenceNetwork | None = None,
    ) -> Cues:
        """Also between words, if they are known or the network hears a sentence end there, and wherever else is
        needed to keep speech under ``limit`` frames.
        """
        found = find_pauses(evidence)
        found = found if heard is None else heard.with_word_boundaries(found)
        found = found if limit is None else found.no_further_apart_than(limit)
        if heard is not None or network is None:
            return cls(evidence, found, spectrum, heard, network)
        gaps = word_gaps(evidence, found)
        found = found.with_cuts_at(gaps)
        odds = network.odds(evidence, found.starts, found.ends)
        kept = (odds > _LEAST_ODDS) | np.isin(found.starts, gaps, invert=True, kind="table")
        cues = cls(evidence, Candidates(found.starts[kept], found.ends[kept], found.ratios), spectrum, None, network)
        cues.sentence_odds = odds[kept]
        return cues

    def matrix(self, names: tuple[str, ...], first: Array, last: Array) -> Array:
        """The named features of each segment, along a last axis."""
        features = (getattr(self, name) for name in names)
        columns = [each(first, last) if callable(each) else each[last] for each in features]
        return np.stack(np.broadcast_arrays(*columns), axis=-1)
