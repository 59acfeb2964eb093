"""What every kind of feature starts from: the candidates in steps of 20 ms, and means of a track around them."""

from __future__ import annotations

import numpy as np

from breaksmooth.acoustic.evidence import Evidence
from breaksmooth.acoustic.sentence_network import SentenceNetwork
from breaksmooth.arrays import Array, Windows
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.breaks.word_sequence import WordSequence
from breaksmooth.features.framing import Rows
from breaksmooth.features.spectral import FRAMES_A_STEP, STEP_RATE

_LEVEL_WINDOW = 20 * STEP_RATE


class Places:
    def __init__(
        self,
        evidence: Evidence,
        candidates: Candidates,
        spectrum: Rows | None,
        heard: WordSequence | None,
        network: SentenceNetwork | None = None,
    ) -> None:
        self._network = network
        self.candidates, self._evidence, self._spectrum, self._heard = candidates, evidence, spectrum, heard
        self._starts, self._ends = candidates.starts // FRAMES_A_STEP, candidates.ends // FRAMES_A_STEP
        self._middles = (self._starts + self._ends) // 2
        self.speaker_changes = np.zeros(len(candidates), bool)
        self._spoken = evidence.speech > 0
        self._seconds = (self._ends - self._starts) / STEP_RATE

    def _nearby(self, track: Windows) -> Array:
        return track.mean(self._middles - _LEVEL_WINDOW, self._middles + _LEVEL_WINDOW)

    def _before(self, track: Windows, steps: int) -> Array:
        """The speech just before each candidate, against the speech nearby."""
        return track.mean(self._starts - steps, self._starts) - self._nearby(track)

    def _after(self, track: Windows, steps: int) -> Array:
        return track.mean(self._ends, self._ends + steps) - self._nearby(track)

    def _in_speech(self, track: Array) -> Windows:
        # A little weight everywhere, so that a window without speech still has a mean.
        return Windows(track, self._spoken + np.float32(1e-3))
