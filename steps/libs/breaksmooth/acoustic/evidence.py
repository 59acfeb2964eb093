"""What one pass over a recording's sound leaves for the segment model: a few numbers for each step of 20 ms."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from breaksmooth.acoustic import network as net
from breaksmooth.acoustic.network import Network
from breaksmooth.acoustic.signal_types import CELL_FRAMES, STEPS_A_CELL, decode_types
from breaksmooth.arrays import Array
from breaksmooth.features.framing import Rows, chunks
from breaksmooth.features.spectral import BANDS, COLUMNS, FRAMES_A_STEP, PITCH, VOICING
from breaksmooth.formats.stored import load_arrays, save_arrays
from breaksmooth.timeline import Span

_CHUNK = 4096
# Summed band magnitudes of noise at about one 16-bit step. Nothing quieter is speech.
_AUDIBLE = 2e-4
_LOG_ODDS_BOUND = 9.0
_KNOWN_ODDS = 5.0
_LOW_BANDS = 8
TIMBRES = 12
_COSINES = (np.cos(np.pi * np.outer(np.arange(1, TIMBRES + 1), np.arange(BANDS) + 0.5) / BANDS) / 8).astype(np.float32)


@dataclass(frozen=True)
class Evidence:
    """``speech`` and ``word_boundary`` are log-odds. ``loudness`` and ``brightness`` are logarithms of magnitude.

    ``timbre`` has cepstra for each two steps, as (cepstrum, time), and ``types`` one signal type for each cell of four.
    ``frame_count`` is the length in 10 ms frames.
    """

    speech: Array
    word_boundary: Array
    loudness: Array
    brightness: Array
    pitch: Array
    voicing: Array
    timbre: Array
    types: Array
    frame_count: int

    def corrected(self, missed: Sequence[Span], imagined: Sequence[Span]) -> Evidence:
        """For frames that are known from elsewhere to be speech, and not to be."""
        if not (missed or imagined):
            return self
        speech = self.speech.copy()
        types = self.types.copy()
        for start, end in imagined:
            speech[start // FRAMES_A_STEP : end // FRAMES_A_STEP] = -_KNOWN_ODDS
        for start, end in missed:
            speech[start // FRAMES_A_STEP : end // FRAMES_A_STEP] = _KNOWN_ODDS
            types[start // CELL_FRAMES : -(-end // CELL_FRAMES)] = net.NOISY_SPEECH
        return replace(self, speech=speech, types=types)

    def save(self, path: Path) -> None:
        save_arrays(path, "evidence", vars(self))

    @classmethod
    def load(cls, path: Path, spectrum: Rows) -> Evidence:
        """Version 1 has no timbre, which is then made from the spectrum that was stored with it."""
        stored = load_arrays(path, "evidence")
        if stored["version"] == 1:
            rows = _in_whole_cells(spectrum[:])
            stored["timbre"] = _timbre(net.network_inputs(rows, net.local_peaks(rows)))
        stored["frame_count"] = int(stored["frame_count"])
        return cls(**{field.name: stored[field.name] for field in fields(cls)})


class NetworkOutput(NamedTuple):
    """Part of a recording: Evidence's first six tracks, its timbre, and each cell's posteriors. Time is last."""

    tracks: Array = np.zeros((6, 0), np.float32)
    timbre: Array = np.zeros((TIMBRES, 0), np.float16)
    posteriors: Array = np.zeros((len(net.SIGNAL_TYPES), 0), np.float32)

    def cells(self, start: int, stop: int) -> NetworkOutput:
        return NetworkOutput(
            *(part[:, start * rate : stop * rate] for part, rate in zip(self, (STEPS_A_CELL, 2, 1), strict=True))
        )


def joined(parts: Iterable[NetworkOutput]) -> NetworkOutput:
    return NetworkOutput(*(np.concatenate(each, axis=1) for each in zip(NetworkOutput(), *parts, strict=True)))


def _in_whole_cells(rows: Array) -> Array:
    return np.pad(rows, ((0, -len(rows) % net.POOL), (0, 0)), mode="edge") if len(rows) % net.POOL else rows


def _timbre(inputs: Array) -> Array:
    cepstra = _COSINES @ inputs[:BANDS]
    return (cepstra[:, ::2] + cepstra[:, 1::2]).astype(np.float16)


def hear(network: Network, spectrum: Rows, start: int, stop: int) -> NetworkOutput:
    """Steps [start, stop), where ``start`` opens a cell."""
    first, last = max(0, start - net.CONTEXT_BEFORE), min(len(spectrum), stop + net.CONTEXT_AFTER)
    rows = _in_whole_cells(spectrum[first:last])
    peaks = net.local_peaks(rows)
    seen = slice(max(0, start - net.REACH) - first, stop + net.REACH - first + -stop % net.POOL)
    inputs = net.network_inputs(rows[seen], peaks[seen])
    own = slice(start - first, stop - first + -stop % net.POOL)
    inner = slice(own.start - seen.start, own.stop - seen.start)
    scores = network.logits(inputs)[:, inner]
    rows, inaudible = rows[own], peaks[own] < _AUDIBLE
    shares = np.exp(np.maximum(scores[:-1] - scores[:-1].max(axis=0), -30))
    shares[: net.SILENCE, inaudible] = 1e-20
    shares /= shares.sum(axis=0)
    spoken = np.log(shares[: net.MUSIC].sum(axis=0) / shares[net.MUSIC :].sum(axis=0))
    floor = 1e-4 * peaks[own] + 1e-12
    low, high = (np.einsum("ij->i", rows[:, part]) + floor for part in (slice(_LOW_BANDS), slice(_LOW_BANDS, BANDS)))
    spoken = np.clip(spoken, -_LOG_ODDS_BOUND, _LOG_ODDS_BOUND)
    tracks = np.stack([spoken, scores[-1], np.log(low + high), np.log(high / low), rows[:, PITCH], rows[:, VOICING]])
    posteriors = np.einsum("tcs->tc", shares.reshape(len(shares), -1, STEPS_A_CELL)) / STEPS_A_CELL
    return NetworkOutput(tracks[:, : stop - start], _timbre(inputs[:, inner]), posteriors)


def assemble(network: Network, heard: NetworkOutput, frame_count: int) -> Evidence:
    speech, word_boundary, loudness, brightness, pitch, voicing = heard.tracks
    types = decode_types(heard.posteriors.T, network.bigram)
    return Evidence(speech, word_boundary, loudness, brightness, pitch, voicing, heard.timbre, types, frame_count)


def _stretches(parts: Iterable[Array]) -> Iterator[tuple[Array, int, int]]:
    """Rows, with the start and stop of the next chunk in them, and all that it depends on at either side."""
    held, start = [np.zeros((0, COLUMNS), np.float32)], 0
    for part in parts:
        held.append(part)
        while sum(map(len, held)) >= start + _CHUNK + net.CONTEXT_AFTER:
            rows = np.concatenate(held)
            yield rows, start, start + _CHUNK
            held, start = [rows[start + _CHUNK - net.CONTEXT_BEFORE :]], net.CONTEXT_BEFORE
    rows = np.concatenate(held)
    for at in range(start, len(rows), _CHUNK):
        yield rows, at, min(at + _CHUNK, len(rows))


def run_network(network: Network, parts: Iterable[Array]) -> NetworkOutput:
    """As ``hear``, for a whole recording's spectral rows as they come, so that they need not be kept."""
    return joined(hear(network, *stretch) for stretch in _stretches(parts))


def gather_evidence(network: Network, spectrum: Rows, frame_count: int) -> Evidence:
    return assemble(network, run_network(network, (rows for _, rows in chunks(spectrum))), frame_count)
