"""Evidence for the latest stretch of a stream. Its last seconds are revised as more audio comes."""

from __future__ import annotations

import numpy as np

from breaksmooth.acoustic import network as net
from breaksmooth.acoustic.evidence import Evidence, NetworkOutput, assemble, hear, joined
from breaksmooth.acoustic.signal_types import CELL_FRAMES, STEPS_A_CELL
from breaksmooth.arrays import Array
from breaksmooth.features.spectral import COLUMNS, FRAMES_A_STEP, STEP_SAMPLES, spectral_rows
from breaksmooth.timeline import FRAME_SAMPLES

# Steps of audio to analyse again, because a row looks back that far.
_OVERLAP = 12


class LiveEvidence:
    """``origin`` is the frame of the stream at which the evidence and the spectrum begin."""

    def __init__(self, network: net.Network, kept_frames: int) -> None:
        self.origin, self.spectrum = 0, np.zeros((0, COLUMNS), np.float32)
        self._network, self._kept_cells = network, kept_frames // CELL_FRAMES
        self._tail = np.zeros(0, np.float32)
        self._heard = NetworkOutput()

    def _forget(self) -> None:
        held = self._heard.posteriors.shape[1]
        cells = max(0, held - self._kept_cells)
        self.origin += cells * CELL_FRAMES
        self.spectrum, self._heard = self.spectrum[cells * STEPS_A_CELL :], self._heard.cells(cells, held)

    def extend(self, samples: Array) -> Evidence:
        """Takes whole cells, but for the last call."""
        self._forget()
        known, sound = len(self.spectrum), np.concatenate([self._tail, samples])
        # The last row was made without the samples that follow it.
        revised = min(1, known)
        rows = np.concatenate(list(spectral_rows([sound])))[len(self._tail) // STEP_SAMPLES - revised :]
        self.spectrum, self._tail = (
            np.concatenate([self.spectrum[: known - revised], rows]),
            sound[-_OVERLAP * STEP_SAMPLES :],
        )
        start = max(0, known - net.CONTEXT_AFTER)
        latest = hear(self._network, self.spectrum, start, len(self.spectrum))
        self._heard = joined([self._heard.cells(0, start // STEPS_A_CELL), latest])
        return assemble(self._network, self._heard, known * FRAMES_A_STEP + len(samples) // FRAME_SAMPLES)
