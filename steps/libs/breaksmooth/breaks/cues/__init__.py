"""The segment model's features. Each is worked out only if a model asks for it.

A boundary feature is a number for each candidate; a segment feature is a function of the two candidates around
a segment. Anything about the speaker is measured against the minutes nearby, not against the whole recording.
"""

from __future__ import annotations

import numpy as np

from breaksmooth.acoustic.evidence import Evidence
from breaksmooth.arrays import Array
from breaksmooth.breaks.cues.change import ChangeCues
from breaksmooth.breaks.cues.prosody import ProsodyCues
from breaksmooth.breaks.cues.timing import TimingCues
from breaksmooth.breaks.cues.words import WordCues
from breaksmooth.breaks.heard import Heard
from breaksmooth.breaks.pauses import find_pauses
from breaksmooth.features.framing import Rows


class Cues(TimingCues, ProsodyCues, ChangeCues, WordCues):
    @classmethod
    def at_pauses(cls, evidence: Evidence, spectrum: Rows | None, heard: Heard | None, limit: int) -> Cues:
        """Also between words, if they are known, and wherever else is needed to keep speech under ``limit`` frames."""
        pauses = find_pauses(evidence)
        candidates = pauses if heard is None else heard.with_word_boundaries(pauses)
        return cls(evidence, candidates.no_further_apart_than(limit), spectrum, heard)

    def matrix(self, names: tuple[str, ...], first: Array, last: Array) -> Array:
        """The named features of each segment, along a last axis."""
        features = (getattr(self, name) for name in names)
        columns = [each(first, last) if callable(each) else each[last] for each in features]
        return np.stack(np.broadcast_arrays(*columns), axis=-1)
