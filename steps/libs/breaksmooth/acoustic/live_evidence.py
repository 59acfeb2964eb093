"""Evidence for the latest stretch of a stream. Its last seconds are revised as more audio comes."""

from __future__ import annotations

import numpy as np

from breaksmooth.acoustic.evidence import Evidence, NetworkOutput, assemble, concatenated, run_on_steps
from breaksmooth.acoustic.network import CONTEXT_AFTER_STEPS, Network
from breaksmooth.acoustic.signal_types import CELL_FRAMES, STEPS_A_CELL
from breaksmooth.arrays import Array
from breaksmooth.features.spectral import COLUMNS, FRAMES_A_STEP, STEP_SAMPLES, spectral_rows
from breaksmooth.timeline import FRAME_SAMPLES

# Audio to analyse again, because a row looks back that far.
_OVERLAP_STEPS = 12


class LiveEvidence:
    """Keeps the newest audio's evidence, and up to ``kept_frames`` before that.

    ``spectrum`` has the spectral rows (step, column) of the same stretch, and ``origin`` is the frame of the stream at
    which both begin.
    """

    def __init__(self, network: Network, kept_frames: int) -> None:
        self.origin = 0
        self.spectrum = np.zeros((0, COLUMNS), np.float32)
        self._network = network
        self._kept_cells = kept_frames // CELL_FRAMES
        self._overlap_samples = np.zeros(0, np.float32)
        self._output = NetworkOutput()

    def _forget_oldest(self) -> None:
        dropped_cells = max(0, self._output.cell_count - self._kept_cells)
        self.origin += dropped_cells * CELL_FRAMES
        self.spectrum = self.spectrum[dropped_cells * STEPS_A_CELL :]
        self._output = self._output.cells(dropped_cells, self._output.cell_count)

    def _extend_spectrum(self, samples: Array) -> None:
        with_overlap = np.concatenate([self._overlap_samples, samples])
        rows = np.concatenate(list(spectral_rows([with_overlap])))
        # The last row was made without the samples that follow it.
        revised_steps = min(1, len(self.spectrum))
        final_rows = self.spectrum[: len(self.spectrum) - revised_steps]
        new_rows = rows[len(self._overlap_samples) // STEP_SAMPLES - revised_steps :]
        self.spectrum = np.concatenate([final_rows, new_rows])
        self._overlap_samples = with_overlap[-_OVERLAP_STEPS * STEP_SAMPLES :]

    def extend(self, samples: Array) -> Evidence:
        """Adds 16 kHz mono samples, and returns the evidence from ``origin`` to their end.

        They must fill whole cells, but for the last call.
        """
        self._forget_oldest()
        old_steps = len(self.spectrum)
        self._extend_spectrum(samples)
        first_revised_step = max(0, old_steps - CONTEXT_AFTER_STEPS)
        final = self._output.cells(0, first_revised_step // STEPS_A_CELL)
        latest = run_on_steps(self._network, self.spectrum, first_revised_step, len(self.spectrum))
        self._output = concatenated([final, latest])
        frame_count = old_steps * FRAMES_A_STEP + len(samples) // FRAME_SAMPLES
        return assemble(self._network, self._output, frame_count)
