"""What Whisper's encoder makes of a recording's speech: one vector for each cell of 80 ms.

The encoder is nearly all of the accurate preset's time, so it hears little twice and nothing that is not needed.
Long pauses are shortened, and windows meet inside running speech, where a short overlap is enough.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from threading import Lock

import numpy as np

from breaksmooth.acoustic.signal_types import CELL_FRAMES, STEPS_A_CELL
from breaksmooth.arrays import Array, moving_average
from breaksmooth.audio.pcm import SpooledAudio
from breaksmooth.features.framing import Rows, SpooledRows
from breaksmooth.features.whisper_mel import WINDOW_SAMPLES, encoder_input, mel_powers
from breaksmooth.formats.stored import load_arrays, save_arrays
from breaksmooth.pretrained.whisper_encoder import WhisperEncoder
from breaksmooth.progress import Progress
from breaksmooth.timeline import FRAME_SAMPLES, Span

# The width of Whisper base's encoder.
CHANNELS = 512
# States are kept as signed bytes, with this many to a standard deviation.
UNIT = 24
_BYTE_BOUND = 127

# Of a pause, this much is kept next to the speech on either side.
_PAUSE_EDGE_CELLS = 2
# Without its overlaps, a window is 8 to 12 s. Longer ones are slower, and no better.
_SHORTEST_WINDOW_CELLS = 100
_LONGEST_WINDOW_CELLS = 150
# What is encoded with it on either side, for context.
_OVERLAP_CELLS = 6
# Windows meet as far as they can from any pause within this reach.
_PAUSE_REACH_CELLS = 12
# More than half of the spectrum's analysis window.
_SAMPLE_MARGIN_FRAMES = 2


@dataclass(frozen=True)
class EncoderStates:
    """The encoder's output for one recording."""

    # The indices of the cells that were encoded, in order.
    cells: Array
    # int8 (row, channel), with a row for each of those cells. They are 20 MB an hour, so may be on disk.
    values: Rows
    # The fingerprint of the encoder.
    encoder: str

    def rows_at(self, frames: Array) -> Array:
        """The row of ``values`` for each frame, or the next one if the frame was left out."""
        return np.searchsorted(self.cells, frames // CELL_FRAMES).clip(max=len(self.cells) - 1)

    def save(self, path: Path) -> None:
        save_arrays(path, "encoder-states", {"cells": self.cells, "values": self.values[:], "encoder": self.encoder})

    @classmethod
    def load(cls, path: Path) -> EncoderStates:
        stored = load_arrays(path, "encoder-states")
        return cls(stored["cells"], stored["values"], str(stored["encoder"]))


def _window_edges(pause_shares: Array) -> list[int]:
    """The rows at which windows meet, with 0 and the number of rows, given how much of each row is pause."""
    row_count = len(pause_shares)
    nearness_to_pause = moving_average(moving_average(pause_shares, _PAUSE_REACH_CELLS), _PAUSE_REACH_CELLS // 2)
    # The last window may run over, so that no sliver is left.
    longest_last_cells = _LONGEST_WINDOW_CELLS + _SHORTEST_WINDOW_CELLS // 2
    edges = [0]
    while row_count - edges[-1] > longest_last_cells:
        earliest = edges[-1] + _SHORTEST_WINDOW_CELLS
        stop = edges[-1] + _LONGEST_WINDOW_CELLS
        edges.append(earliest + int(nearness_to_pause[earliest:stop].argmin()))
    return [*edges, row_count]


def _frame_spans(cells: Array) -> Iterator[Span]:
    """Each run of consecutive cells, as frames."""
    run_starts = np.flatnonzero(np.diff(cells) > 1) + 1
    for run in np.split(cells, run_starts):
        yield int(run[0]) * CELL_FRAMES, int(run[-1] + 1) * CELL_FRAMES


def _framed_samples(audio: SpooledAudio, start_frame: int, stop_frame: int) -> Array:
    """The samples for one analysis window centred on each of the frames, with zeros beyond the recording."""
    frame_count = stop_frame - start_frame
    recorded = audio.cut((start_frame - _SAMPLE_MARGIN_FRAMES, stop_frame + _SAMPLE_MARGIN_FRAMES))
    leading_zeros = max(0, _SAMPLE_MARGIN_FRAMES - start_frame) * FRAME_SAMPLES
    samples = np.zeros((frame_count + 2 * _SAMPLE_MARGIN_FRAMES) * FRAME_SAMPLES, np.float32)
    samples[leading_zeros : leading_zeros + len(recorded)] = recorded
    first_sample = _SAMPLE_MARGIN_FRAMES * FRAME_SAMPLES - WINDOW_SAMPLES // 2
    sample_count = (frame_count - 1) * FRAME_SAMPLES + WINDOW_SAMPLES
    return samples[first_sample : first_sample + sample_count]


def _standardised_bytes(step_states: Array) -> Array:
    """From (step, channel) to (cell, channel). Taking out the window's mean and spread takes out voice and room."""
    cell_states = step_states.reshape(-1, STEPS_A_CELL, step_states.shape[1]).mean(axis=1)
    deviations = (cell_states - cell_states.mean(axis=0)) / (cell_states.std(axis=0) + 1e-3)
    return np.rint(UNIT * deviations).clip(-_BYTE_BOUND, _BYTE_BOUND).astype(np.int8)


def _encoded_windows(
    encoder: WhisperEncoder, audio: SpooledAudio, cells: Array, pause_shares: Array
) -> Generator[Array, None, None]:
    """The states of ``cells``, a window at a time and in order, each as (row, channel)."""
    audio_lock = Lock()

    def encode_window(rows: tuple[int, int]) -> Array:
        start, stop = rows
        first_row = max(0, start - _OVERLAP_CELLS)
        spans = _frame_spans(cells[first_row : stop + _OVERLAP_CELLS])
        with audio_lock:
            pieces = [_framed_samples(audio, *span) for span in spans]
        powers = np.concatenate([mel_powers(piece) for piece in pieces])
        window_values = _standardised_bytes(encoder(encoder_input(powers)))
        return window_values[start - first_row : stop - first_row]

    windows = list(pairwise(_window_edges(pause_shares)))
    progress = Progress("windows through the encoder", len(windows))
    encoder.load()
    pool = ThreadPoolExecutor(encoder.threads)
    try:
        for done_count, values in enumerate(pool.map(encode_window, windows), 1):
            progress.update(done_count)
            yield values
    finally:
        # So that Ctrl-C does not wait for the rest of the recording.
        pool.shutdown(cancel_futures=True)
        progress.close()


def encode_speech(encoder: WhisperEncoder, audio: SpooledAudio, is_speech: Array) -> EncoderStates:
    """Runs the encoder over the speech and the edges of the pauses. ``is_speech`` has a boolean for each frame."""
    whole_cells = np.pad(is_speech, (0, -len(is_speech) % CELL_FRAMES))
    speech_shares = whole_cells.reshape(-1, CELL_FRAMES).mean(axis=1)
    cells = np.flatnonzero(moving_average(speech_shares, _PAUSE_EDGE_CELLS) > 0).astype(np.int32)
    if not len(cells):
        return EncoderStates(cells, np.empty((0, CHANNELS), np.int8), encoder.fingerprint)
    with closing(_encoded_windows(encoder, audio, cells, 1 - speech_shares[cells])) as windows:
        values = SpooledRows(windows, CHANNELS, np.int8)
    return EncoderStates(cells, values, encoder.fingerprint)
