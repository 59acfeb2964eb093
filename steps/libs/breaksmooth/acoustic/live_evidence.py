"""Evidence for the latest stretch of a stream. Its last seconds are revised as more audio comes."""

from __future__ import annotations

import numpy as np

from breaksmooth.acoustic import network as net
from breaksmooth.acoustic.evidence import Evidence, assemble, hear
from breaksmooth.acoustic.signal_types import STEPS_A_CELL
from breaksmooth.arrays import Array
from breaksmooth.features.spectral import COLUMNS, FRAMES_A_STEP, STEP_SAMPLES, spectral_rows
from breaksmooth.timeline import FRAME_SAMPLES

CELL_FRAMES = STEPS_A_CELL * FRAMES_A_STEP
# Steps of audio to analyse again, because a row looks back that far.
_OVERLAP = 12


class LiveEvidence:
    """``origin`` is the frame of the stream at which the evidence and the spectrum begin."""

    def __init__(self, network: net.Network, kept_frames: int) -> None:
        self.origin, self.spectrum = 0, np.zeros((0, COLUMNS), np.float32)
        self._network, self._kept_cells = network, kept_frames // CELL_FRAMES
        self._tail = np.zeros(0, np.float32)
        self._tracks, self._posteriors = np.zeros((6, 0), np.float32), np.zeros((0, len(net.SIGNAL_TYPES)), np.float32)

    def _forget(self) -> None:
        cells = max(0, len(self._posteriors) - self._kept_cells)
        self.origin += cells * CELL_FRAMES
        self.spectrum, self._tracks = self.spectrum[cells * STEPS_A_CELL :], self._tracks[:, cells * STEPS_A_CELL :]
        self._posteriors = self._posteriors[cells:]

    def extend(self, samples: Array) -> Evidence:
        """Takes whole cells, but for the last call."""
        self._forget()
        known, joined = len(self.spectrum), np.concatenate([self._tail, samples])
        # The last row was made without the samples that follow it.
        revised = min(1, known)
        rows = np.concatenate(list(spectral_rows([joined])))[len(self._tail) // STEP_SAMPLES - revised :]
        self.spectrum, self._tail = (
            np.concatenate([self.spectrum[: known - revised], rows]),
            joined[-_OVERLAP * STEP_SAMPLES :],
        )
        start = max(0, known - net.CONTEXT_AFTER)
        tracks, posteriors = hear(self._network, self.spectrum, start, len(self.spectrum))
        self._tracks = np.concatenate([self._tracks[:, :start], tracks], axis=1)
        self._posteriors = np.concatenate([self._posteriors[: start // STEPS_A_CELL], posteriors])
        return assemble(
            self._network, self._tracks, self._posteriors, known * FRAMES_A_STEP + len(samples) // FRAME_SAMPLES
        )
