"""What Whisper's encoder makes of a recording's speech: one vector for each cell of 80 ms.

The encoder is nearly all of the accurate preset's time, so it hears little twice and nothing that is not needed.
Long pauses are shortened, and windows meet inside running speech, where a short overlap is enough.
"""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from threading import Lock

import numpy as np

from breaksmooth.acoustic.signal_types import CELL_FRAMES, STEPS_A_CELL
from breaksmooth.arrays import Array, moving_average
from breaksmooth.audio.pcm import SpooledAudio
from breaksmooth.features.whisper_mel import WINDOW, encoder_input, mel_powers
from breaksmooth.formats.stored import load_arrays, save_arrays
from breaksmooth.pretrained.whisper_encoder import WhisperEncoder
from breaksmooth.progress import Progress
from breaksmooth.timeline import FRAME_SAMPLES

CHANNELS = 512
# States are kept as bytes, with this many to a standard deviation.
UNIT = 24

# Of a pause, this much is kept next to the speech on either side.
_PAUSE_EDGE_CELLS = 2
# A window's own part is 8 to 12 s. Longer ones are slower, and no better.
_SHORTEST_WINDOW_CELLS = 100
_LONGEST_WINDOW_CELLS = 150
_OVERLAP_CELLS = 6
# Windows meet as far as they can from any pause within this reach.
_PAUSE_REACH_CELLS = 12


@dataclass(frozen=True)
class EncoderStates:
    """``cells`` lists the recording's cells that were encoded, in order, and ``values`` is int8 (those cells, channel).

    ``encoder`` is the fingerprint of the encoder.
    """

    cells: Array
    values: Array
    encoder: str

    def rows_at(self, frames: Array) -> Array:
        """The row of ``values`` for each frame, or the next one if the frame was left out."""
        return np.searchsorted(self.cells, frames // CELL_FRAMES).clip(max=len(self.cells) - 1)

    def save(self, path: Path) -> None:
        save_arrays(path, "encoder-states", vars(self))

    @classmethod
    def load(cls, path: Path) -> EncoderStates:
        stored = load_arrays(path, "encoder-states")
        return cls(stored["cells"], stored["values"], str(stored["encoder"]))


def _window_edges(pause_shares: Array) -> list[int]:
    """From 0 to the number of cells, given how much of each cell is pause."""
    nearness = moving_average(moving_average(pause_shares, _PAUSE_REACH_CELLS), _PAUSE_REACH_CELLS // 2)
    edges = [0]
    while len(nearness) - edges[-1] > _LONGEST_WINDOW_CELLS + _SHORTEST_WINDOW_CELLS // 2:
        first = edges[-1] + _SHORTEST_WINDOW_CELLS
        edges.append(first + int(nearness[first : edges[-1] + _LONGEST_WINDOW_CELLS].argmin()))
    return [*edges, len(nearness)]


def _stretches(cells: Array) -> Iterator[tuple[int, int]]:
    """Each run of consecutive cells, as frames."""
    for run in np.split(cells, np.flatnonzero(np.diff(cells) > 1) + 1):
        yield int(run[0]) * CELL_FRAMES, int(run[-1] + 1) * CELL_FRAMES


def _framed_samples(audio: SpooledAudio, start: int, stop: int) -> Array:
    """The samples for one window centred on each of the frames [start, stop), with zeros beyond the recording."""
    margin = 2  # frames, which is more than half a window
    samples = np.zeros((stop - start + 2 * margin) * FRAME_SAMPLES, np.float32)
    found = audio.cut((start - margin, stop + margin))
    offset = max(0, margin - start) * FRAME_SAMPLES
    samples[offset : offset + len(found)] = found
    first = margin * FRAME_SAMPLES - WINDOW // 2
    return samples[first : first + (stop - start - 1) * FRAME_SAMPLES + WINDOW]


def _standardised_bytes(states: Array) -> Array:
    """From the encoder's steps to cells. Taking out the window's mean and spread takes out voice and room."""
    cells = states.reshape(-1, STEPS_A_CELL, states.shape[1]).mean(axis=1)
    deviations = (cells - cells.mean(axis=0)) / (cells.std(axis=0) + 1e-3)
    return np.rint(UNIT * deviations).clip(-127, 127).astype(np.int8)


def encode_speech(encoder: WhisperEncoder, audio: SpooledAudio, spoken: Array) -> EncoderStates:
    """``spoken`` says of each 10 ms frame whether it is speech."""
    speech_shares = np.pad(spoken, (0, -len(spoken) % CELL_FRAMES)).reshape(-1, CELL_FRAMES).mean(axis=1)
    cells = np.flatnonzero(moving_average(speech_shares, _PAUSE_EDGE_CELLS) > 0).astype(np.int32)
    values = np.empty((len(cells), CHANNELS), np.int8)
    if not len(cells):
        return EncoderStates(cells, values, encoder.fingerprint)
    reading = Lock()

    def encode_window(own: tuple[int, int]) -> None:
        start, stop = own
        first = max(0, start - _OVERLAP_CELLS)
        with reading:
            pieces = [_framed_samples(audio, *frames) for frames in _stretches(cells[first : stop + _OVERLAP_CELLS])]
        powers = np.concatenate([mel_powers(piece) for piece in pieces])
        values[start:stop] = _standardised_bytes(encoder(encoder_input(powers)))[start - first : stop - first]

    windows = list(pairwise(_window_edges(1 - speech_shares[cells])))
    progress = Progress("windows through the encoder", len(windows))
    encoder.load()
    pool = ThreadPoolExecutor(encoder.threads)
    try:
        for done, _ in enumerate(pool.map(encode_window, windows), 1):
            progress.update(done)
    finally:
        # So that Ctrl-C does not wait for the rest of the recording.
        pool.shutdown(cancel_futures=True)
        progress.close()
    return EncoderStates(cells, values, encoder.fingerprint)
