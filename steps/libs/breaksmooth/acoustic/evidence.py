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

# The network runs on this much at once, to bound memory.
_CHUNK_STEPS = 4096
# Summed band magnitudes of noise at about one 16-bit step. Nothing quieter is speech.
_AUDIBLE_MAGNITUDE = 2e-4
# No step's log-odds of speech go beyond this.
SPEECH_ODDS_BOUND = 9.0
# Those of a step that is known from elsewhere to be speech.
_KNOWN_ODDS = 5.0
# The softmax follows a logit only this far under the best.
_LEAST_RELATIVE_LOGIT = -30
# What it gives each type but silence where nothing is audible. It keeps the log-odds finite.
_RULED_OUT_SHARE = 1e-20
# Brightness compares the rest of the bands with these.
_LOW_BANDS = 8
# Loudness and brightness are followed down to this share of the local peak.
_MAGNITUDE_FLOOR_SHARE = 1e-4
# Those of Evidence's fields that have a number for each step.
_TRACK_COUNT = 6

# Timbre is this many cepstra, without the zeroth, for each half of a cell.
TIMBRES = 12
HALVES_A_CELL = 2
_COSINES = (np.cos(np.pi * np.outer(np.arange(1, TIMBRES + 1), np.arange(BANDS) + 0.5) / BANDS) / 8).astype(np.float32)


@dataclass(frozen=True)
class Evidence:
    """The first six fields are the tracks, which have a number for each step."""

    # Log-odds.
    speech: Array
    # The log-odds that one word gives way to the next.
    word_boundary: Array
    # The log of the summed magnitudes of the bands.
    loudness: Array
    # The log of the high bands' magnitude over the low ones'.
    brightness: Array
    # Octaves above 1 Hz.
    pitch: Array
    # Under LEAST_VOICING, the pitch means nothing.
    voicing: Array
    # (cepstrum, half of a cell).
    timbre: Array
    # For each cell, an index into SIGNAL_TYPES.
    types: Array
    # The recording's length, in frames.
    frame_count: int

    def corrected(self, missed: Sequence[Span], imagined: Sequence[Span]) -> Evidence:
        """For spans of frames that are known from elsewhere to be speech (``missed``), and not to be."""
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
    """The evidence for part of a recording, before the signal types are decoded. By default it is empty."""

    # (track, step), in the order of Evidence's fields.
    tracks: Array = np.zeros((_TRACK_COUNT, 0), np.float32)
    # (cepstrum, half of a cell).
    timbre: Array = np.zeros((TIMBRES, 0), np.float16)
    # (signal type, cell).
    posteriors: Array = np.zeros((len(net.SIGNAL_TYPES), 0), np.float32)

    @property
    def cell_count(self) -> int:
        return self.posteriors.shape[1]

    def cells(self, start: int, stop: int) -> NetworkOutput:
        """The part for the cells [start, stop)."""
        return NetworkOutput(
            self.tracks[:, start * STEPS_A_CELL : stop * STEPS_A_CELL],
            self.timbre[:, start * HALVES_A_CELL : stop * HALVES_A_CELL],
            self.posteriors[:, start:stop],
        )


def concatenated(parts: Iterable[NetworkOutput]) -> NetworkOutput:
    """One after another in time."""
    # The empty one gives the shapes if there is no other.
    outputs = [NetworkOutput(), *parts]
    return NetworkOutput(
        np.concatenate([output.tracks for output in outputs], axis=1),
        np.concatenate([output.timbre for output in outputs], axis=1),
        np.concatenate([output.posteriors for output in outputs], axis=1),
    )


def _in_whole_cells(rows: Array) -> Array:
    """With the last step repeated to fill its cell."""
    missing_steps = -len(rows) % STEPS_A_CELL
    if not missing_steps:
        return rows
    return np.pad(rows, ((0, missing_steps), (0, 0)), mode="edge")


def _timbre(inputs: Array) -> Array:
    """From the network's (input, step) to (cepstrum, half of a cell)."""
    cepstra = _COSINES @ inputs[:BANDS]
    return (cepstra[:, ::2] + cepstra[:, 1::2]).astype(np.float16)


def _type_posteriors(type_logits: Array, is_inaudible: Array) -> Array:
    """The softmax of (signal type, step). An inaudible step is silence."""
    posteriors = np.exp(np.maximum(type_logits - type_logits.max(axis=0), _LEAST_RELATIVE_LOGIT))
    posteriors[: net.SILENCE, is_inaudible] = _RULED_OUT_SHARE
    posteriors /= posteriors.sum(axis=0)
    return posteriors


def _speech_odds(posteriors: Array) -> Array:
    # The types of speech are those before music.
    speech = posteriors[: net.MUSIC].sum(axis=0)
    nonspeech = posteriors[net.MUSIC :].sum(axis=0)
    return np.clip(np.log(speech / nonspeech), -SPEECH_ODDS_BOUND, SPEECH_ODDS_BOUND)


def _loudness_and_brightness(rows: Array, peaks: Array) -> tuple[Array, Array]:
    floor = _MAGNITUDE_FLOOR_SHARE * peaks + 1e-12
    low = np.einsum("ij->i", rows[:, :_LOW_BANDS]) + floor
    high = np.einsum("ij->i", rows[:, _LOW_BANDS:BANDS]) + floor
    return np.log(low + high), np.log(high / low)


def run_on_steps(network: Network, spectrum: Rows, start: int, stop: int) -> NetworkOutput:
    """The output for the steps [start, stop) of a spectrum, where ``start`` opens a cell."""
    # Three stretches, each inside the last: what the level depends on, what the network sees, and what is wanted.
    first_step = max(0, start - net.CONTEXT_BEFORE_STEPS)
    rows = _in_whole_cells(spectrum[first_step : min(len(spectrum), stop + net.CONTEXT_AFTER_STEPS)])
    whole_stop = stop + -stop % STEPS_A_CELL
    seen = slice(max(0, start - net.REACH_STEPS) - first_step, whole_stop + net.REACH_STEPS - first_step)
    wanted = slice(start - first_step, whole_stop - first_step)
    wanted_of_seen = slice(wanted.start - seen.start, wanted.stop - seen.start)

    peaks = net.local_peaks(rows)
    inputs = net.network_inputs(rows[seen], peaks[seen])
    logits = network.logits(inputs)[:, wanted_of_seen]
    posteriors = _type_posteriors(logits[: net.WORD_BOUNDARY], is_inaudible=peaks[wanted] < _AUDIBLE_MAGNITUDE)
    loudness, brightness = _loudness_and_brightness(rows[wanted], peaks[wanted])
    tracks = np.stack(
        [
            _speech_odds(posteriors),
            logits[net.WORD_BOUNDARY],
            loudness,
            brightness,
            rows[wanted, PITCH],
            rows[wanted, VOICING],
        ]
    )
    cell_posteriors = np.einsum("tcs->tc", posteriors.reshape(len(posteriors), -1, STEPS_A_CELL)) / STEPS_A_CELL
    return NetworkOutput(tracks[:, : stop - start], _timbre(inputs[:, wanted_of_seen]), cell_posteriors)


def assemble(network: Network, output: NetworkOutput, frame_count: int) -> Evidence:
    """Decodes the signal types, which completes the evidence for a recording of ``frame_count`` frames."""
    speech, word_boundary, loudness, brightness, pitch, voicing = output.tracks
    types = decode_types(output.posteriors.T, network.bigram)
    return Evidence(speech, word_boundary, loudness, brightness, pitch, voicing, output.timbre, types, frame_count)


def _chunks_in_context(parts: Iterable[Array]) -> Iterator[tuple[Array, int, int]]:
    """Rows, and the start and stop of the next chunk in them. They hold all that it depends on at either side."""
    held = [np.zeros((0, COLUMNS), np.float32)]
    start = 0
    for part in parts:
        held.append(part)
        while sum(map(len, held)) >= start + _CHUNK_STEPS + net.CONTEXT_AFTER_STEPS:
            rows = np.concatenate(held)
            stop = start + _CHUNK_STEPS
            yield rows, start, stop
            held = [rows[stop - net.CONTEXT_BEFORE_STEPS :]]
            start = net.CONTEXT_BEFORE_STEPS
    rows = np.concatenate(held)
    for chunk_start in range(start, len(rows), _CHUNK_STEPS):
        yield rows, chunk_start, min(chunk_start + _CHUNK_STEPS, len(rows))


def run_network(network: Network, parts: Iterable[Array]) -> NetworkOutput:
    """The output for a whole recording, from blocks of spectral rows (step, column) as they come. None is kept."""
    return concatenated(run_on_steps(network, rows, start, stop) for rows, start, stop in _chunks_in_context(parts))


def gather_evidence(network: Network, spectrum: Rows, frame_count: int) -> Evidence:
    """The evidence for a recording of ``frame_count`` frames, from its spectral rows (step, column)."""
    parts = (rows for _, rows in chunks(spectrum))
    return assemble(network, run_network(network, parts), frame_count)
