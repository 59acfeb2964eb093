"""What one pass over a recording's sound leaves for the segment model: a few numbers for each step of 20 ms."""

from __future__ import annotations

from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from breaksmooth.acoustic import network as net
from breaksmooth.acoustic.network import Network
from breaksmooth.acoustic.signal_types import STEPS_A_CELL, decode_types
from breaksmooth.arrays import Array
from breaksmooth.features.framing import Rows
from breaksmooth.features.spectral import BANDS, PITCH, VOICING
from breaksmooth.formats.stored import load_arrays, save_arrays

_CHUNK = 4096
# Summed band magnitudes of noise at about one 16-bit step. Nothing quieter is speech.
_AUDIBLE = 2e-4
_LOG_ODDS_BOUND = 9.0
_LOW_BANDS = 8


@dataclass(frozen=True)
class Evidence:
    """``speech`` and ``word_boundary`` are log-odds. ``loudness`` and ``brightness`` are logarithms of magnitude.

    ``types`` has one signal type for each cell of four steps; ``frame_count`` is the length in 10 ms frames.
    """

    speech: Array
    word_boundary: Array
    loudness: Array
    brightness: Array
    pitch: Array
    voicing: Array
    types: Array
    frame_count: int

    def save(self, path: Path) -> None:
        save_arrays(path, "evidence", vars(self))

    @classmethod
    def load(cls, path: Path) -> Evidence:
        stored = load_arrays(path, "evidence")
        stored["frame_count"] = int(stored["frame_count"])
        return cls(**{field.name: stored[field.name] for field in fields(cls)})


def hear(network: Network, spectrum: Rows, start: int, stop: int) -> tuple[Array, Array]:
    """Evidence's first six tracks for steps [start, stop), and each cell's posteriors. ``start`` opens a cell."""
    first, last = max(0, start - net.REACH - net.LEVEL_BEFORE), min(len(spectrum), stop + net.REACH + net.LEVEL_AFTER)
    rows = spectrum[first:last]
    rows = np.pad(rows, ((0, -len(rows) % net.POOL), (0, 0)), mode="edge") if len(rows) % net.POOL else rows
    peaks = net.local_peaks(rows)
    seen = slice(max(0, start - net.REACH) - first, stop + net.REACH - first + -stop % net.POOL)
    logits = network.logits(net.network_inputs(rows[seen], peaks[seen]))
    own = slice(start - first, stop - first + -stop % net.POOL)
    scores = logits[:, own.start - seen.start : own.stop - seen.start]
    rows, inaudible = rows[own], peaks[own] < _AUDIBLE
    shares = np.exp(np.maximum(scores[:-1] - scores[:-1].max(axis=0), -30))
    shares[: net.SILENCE, inaudible] = 1e-20
    shares /= shares.sum(axis=0)
    spoken = np.log(shares[: net.MUSIC].sum(axis=0) / shares[net.MUSIC :].sum(axis=0))
    floor = 1e-4 * peaks[own] + 1e-12
    low, high = (np.einsum("ij->i", rows[:, part]) + floor for part in (slice(_LOW_BANDS), slice(_LOW_BANDS, BANDS)))
    spoken = np.clip(spoken, -_LOG_ODDS_BOUND, _LOG_ODDS_BOUND)
    tracks = np.stack([spoken, scores[-1], np.log(low + high), np.log(high / low), rows[:, PITCH], rows[:, VOICING]])
    return tracks[:, : stop - start], np.einsum("tcs->ct", shares.reshape(len(shares), -1, STEPS_A_CELL)) / STEPS_A_CELL


def assemble(network: Network, tracks: Array, posteriors: Array, frame_count: int) -> Evidence:
    speech, word_boundary, loudness, brightness, pitch, voicing = tracks
    types = decode_types(posteriors, network.bigram)
    return Evidence(speech, word_boundary, loudness, brightness, pitch, voicing, types, frame_count)


def gather_evidence(network: Network, spectrum: Rows, frame_count: int) -> Evidence:
    tracks = np.empty((6, len(spectrum)), np.float32)
    posteriors = np.empty((-(-len(spectrum) // STEPS_A_CELL), len(net.SIGNAL_TYPES)), np.float32)
    for start in range(0, len(spectrum), _CHUNK):
        stop = min(start + _CHUNK, len(spectrum))
        tracks[:, start:stop], posteriors[start // STEPS_A_CELL : -(-stop // STEPS_A_CELL)] = hear(
            network, spectrum, start, stop
        )
    return assemble(network, tracks, posteriors, frame_count)
