"""Mel bands and pitch from one spectrum: 40 ms of audio for each step of 20 ms."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.features.framing import BATCH_FRAMES, SpooledRows, batches, frames_of, scaled_spectra
from breaksmooth.features.mel import mel_filters
from breaksmooth.timeline import FRAME_RATE, FRAME_SAMPLES, SAMPLE_RATE

FRAMES_A_STEP = 2
STEP_RATE = FRAME_RATE // FRAMES_A_STEP
STEP_SAMPLES = FRAME_SAMPLES * FRAMES_A_STEP
WINDOW = 2 * STEP_SAMPLES
BANDS = 32
# The columns after the bands' magnitudes. Pitch is in octaves above 1 Hz. Steadiness compares the harmonics with
# those 40 and 120 ms earlier: notes hold still, and speech does not.
PITCH, VOICING, STEADINESS = BANDS, BANDS + 1, slice(BANDS + 2, BANDS + 4)
COLUMNS = BANDS + 4
# With less voicing than this, the pitch means nothing.
LEAST_VOICING = 0.17

_LAGS = (2, 6)
_HARMONIC_BINS = slice(2, 66)
_PITCHES = np.linspace(np.log2(62), np.log2(480), 64, dtype=np.float32)
_BATCHES_AT_ONCE = 4


@cache
def _tables() -> tuple[Array, list[tuple[slice, slice, Array]], Array]:
    # A periodic Hann window keeps a DC offset out of every bin that is used.
    taper = np.hanning(WINDOW + 1)[:-1]
    # Each pitch's comb rewards its harmonics and punishes the gaps between them, the lowest most.
    hertz = np.fft.rfftfreq(WINDOW, 1 / SAMPLE_RATE)[_HARMONIC_BINS, None]
    harmonic = hertz / 2.0**_PITCHES
    weights = (harmonic > 0.4) / np.sqrt(np.maximum(harmonic, 1))
    combs = np.cos(2 * np.pi * harmonic) * weights
    # Smooth spectra must score nothing, whatever their tilt.
    for pitch in range(len(_PITCHES)):
        smooth = weights[:, pitch, None] * np.vander(np.log(hertz[:, 0]), 3)
        combs[:, pitch] -= smooth @ np.linalg.lstsq(smooth, combs[:, pitch])[0]
    # Most weights are zero, so each half of the bands is given only the bins that it covers.
    whole, filters = mel_filters(BANDS, WINDOW, 60, 7600)[0].astype(np.float32), []
    for own in (slice(BANDS // 2), slice(BANDS // 2, BANDS)):
        used = np.flatnonzero(whole[:, own].any(axis=1))
        filters.append((slice(used[0], used[-1] + 1), own, whole[used, own]))
    return (
        np.tile(taper.astype(np.float32), (BATCH_FRAMES, 1)),
        filters,
        (combs / np.linalg.norm(combs, axis=0)).astype(np.float32),
    )


def _centred(blocks: Iterable[Array]) -> Iterator[Array]:
    """Repeats the first and last sample, so that window t is centred on step t and every sample has a step."""
    count, last = 0, np.float32(0)
    for block in filter(len, blocks):
        if not count:
            yield np.full(STEP_SAMPLES // 2, block[0])
        yield block
        count, last = count + len(block), block[-1]
    yield np.full(STEP_SAMPLES // 2 + -count % STEP_SAMPLES, last)


def _norms(rows: Array) -> Array:
    return np.sqrt(np.einsum("ij,ij->i", rows, rows) + np.float32(1e-20))


def _best_pitch(salience: Array) -> tuple[Array, Array]:
    """The pitch, refined by a parabola through the best comb and its neighbours, and that comb's score."""
    rows, best = np.arange(len(salience)), np.clip(salience.argmax(axis=1), 1, len(_PITCHES) - 2)
    below, peak, above = (salience[rows, best + offset] for offset in (-1, 0, 1))
    shift = np.clip((above - below) / (2 * np.maximum(2 * peak - above - below, 1e-6)), -1, 1)
    return _PITCHES[best] + shift * (_PITCHES[1] - _PITCHES[0]), peak


def spectral_rows(blocks: Iterable[Array]) -> Iterator[Array]:
    taper, filters, combs = _tables()
    tapered = np.empty((BATCH_FRAMES, WINDOW), np.float32)
    spectra: Array = np.empty((BATCH_FRAMES, WINDOW // 2 + 1), np.complex64)
    bands = np.empty((BATCH_FRAMES * _BATCHES_AT_ONCE, BANDS), np.float32)
    harmonics = np.empty((len(bands), combs.shape[0]), np.float32)
    earlier, filled = np.zeros((max(_LAGS), len(_PITCHES)), np.float32), 0

    def finish() -> Array:
        nonlocal earlier
        salience = harmonics[:filled] @ combs
        salience *= 1 / _norms(harmonics[:filled])[:, None]
        shapes = np.concatenate([earlier, salience])
        earlier, norms, now = shapes[-max(_LAGS) :], _norms(shapes), slice(-filled, None)
        steadiness = [
            np.einsum("ij,ij->i", shapes[now], shapes[then]) / (norms[now] * norms[then])
            for then in (slice(-filled - lag, -lag) for lag in _LAGS)
        ]
        return np.column_stack([bands[:filled], *_best_pitch(salience), *steadiness])

    for samples in batches(_centred(blocks), WINDOW, STEP_SAMPLES, BATCH_FRAMES):
        frames = frames_of(samples, WINDOW, STEP_SAMPLES)
        count = len(frames)
        # A copy and one flat product are quicker than a product for each of the overlapping rows.
        tapered[:count] = frames
        tapered[:count] *= taper[:count]
        magnitudes = np.abs(scaled_spectra(tapered[:count], spectra[:count]))
        for bins, own, weights in filters:
            np.matmul(magnitudes[:, bins], weights, out=bands[filled : filled + count, own])
        np.sqrt(magnitudes[:, _HARMONIC_BINS], out=harmonics[filled : filled + count])
        filled += count
        if filled == len(bands):
            yield finish()
            filled = 0
    if filled:
        yield finish()


def analyse_spectrum(blocks: Iterable[Array]) -> SpooledRows:
    return SpooledRows(spectral_rows(blocks), COLUMNS)
