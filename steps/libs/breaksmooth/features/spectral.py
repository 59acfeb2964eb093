"""Mel bands and pitch from one spectrum: 40 ms of audio for each step of 20 ms."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.features.framing import BATCH_FRAMES, SpooledRows, batches, frames_of, scaled_spectra
from breaksmooth.features.mel import mel_filters
from breaksmooth.features.pitch import HARMONIC_BIN_COUNT, HARMONIC_BINS, PitchTracker
from breaksmooth.timeline import FRAME_RATE, FRAME_SAMPLES

FRAMES_A_STEP = 2
# Steps a second.
STEP_RATE = FRAME_RATE // FRAMES_A_STEP
STEP_SAMPLES = FRAME_SAMPLES * FRAMES_A_STEP
# In samples.
WINDOW_SAMPLES = 2 * STEP_SAMPLES

# A step's row starts with the magnitudes of so many mel bands. The columns below follow.
BANDS = 32
# In octaves above 1 Hz.
PITCH = BANDS
# How well the harmonics fit that pitch, up to 1.
VOICING = BANDS + 1
# How like the harmonics are to those 40 and 120 ms earlier: notes hold still, and speech does not.
STEADINESS = slice(BANDS + 2, BANDS + 4)
COLUMNS = BANDS + 4
# With less voicing than this, the pitch means nothing.
LEAST_VOICING = 0.17

_LOWEST_BAND_HERTZ = 60
_HIGHEST_BAND_HERTZ = 7600
# Spectra are made a batch at a time, and the pitch is found for four batches at once.
_BATCH_STEPS = BATCH_FRAMES
_GROUP_STEPS = 4 * _BATCH_STEPS


class _FilterGroup(NamedTuple):
    """Some mel bands, the FFT bins that they cover, and their weights as (bin, band)."""

    bands: slice
    bins: slice
    weights: Array


@cache
def _taper() -> Array:
    """As (step, sample): the same row for each step of a batch."""
    # A periodic Hann window keeps a DC offset out of every bin that is used.
    periodic_hann = np.hanning(WINDOW_SAMPLES + 1)[:-1].astype(np.float32)
    return np.tile(periodic_hann, (_BATCH_STEPS, 1))


@cache
def _filter_groups() -> list[_FilterGroup]:
    """Most weights are zero, so each half of the bands is given only the bins that it covers."""
    weights = mel_filters(BANDS, WINDOW_SAMPLES, _LOWEST_BAND_HERTZ, _HIGHEST_BAND_HERTZ).weights.astype(np.float32)
    groups = []
    for bands in (slice(0, BANDS // 2), slice(BANDS // 2, BANDS)):
        covered = np.flatnonzero(weights[:, bands].any(axis=1))
        bins = slice(covered[0], covered[-1] + 1)
        groups.append(_FilterGroup(bands, bins, weights[covered, bands]))
    return groups


def _centred(blocks: Iterable[Array]) -> Iterator[Array]:
    """Repeats the first and last sample, so that window t is centred on step t and every sample has a step."""
    margin_samples = (WINDOW_SAMPLES - STEP_SAMPLES) // 2
    sample_count = 0
    last_sample = np.float32(0)
    for block in filter(len, blocks):
        if not sample_count:
            yield np.full(margin_samples, block[0])
        yield block
        sample_count += len(block)
        last_sample = block[-1]
    rest_of_last_step = -sample_count % STEP_SAMPLES
    yield np.full(rest_of_last_step + margin_samples, last_sample)


class _RowBuilder:
    """Gathers a group of steps, batch by batch, in buffers that are used again and again."""

    def __init__(self) -> None:
        self.step_count = 0
        self._tapered = np.empty((_BATCH_STEPS, WINDOW_SAMPLES), np.float32)
        self._spectra: Array = np.empty((_BATCH_STEPS, WINDOW_SAMPLES // 2 + 1), np.complex64)
        self._bands = np.empty((_GROUP_STEPS, BANDS), np.float32)
        self._root_magnitudes = np.empty((_GROUP_STEPS, HARMONIC_BIN_COUNT), np.float32)
        self._pitch_tracker = PitchTracker(WINDOW_SAMPLES)

    def add(self, windows: Array) -> None:
        """``windows`` is (step, sample)."""
        count = len(windows)
        # A copy and one flat product are quicker than a product for each of the overlapping rows.
        tapered = self._tapered[:count]
        tapered[:] = windows
        tapered *= _taper()[:count]
        magnitudes = np.abs(scaled_spectra(tapered, out=self._spectra[:count]))

        steps = slice(self.step_count, self.step_count + count)
        for group in _filter_groups():
            np.matmul(magnitudes[:, group.bins], group.weights, out=self._bands[steps, group.bands])
        np.sqrt(magnitudes[:, HARMONIC_BINS], out=self._root_magnitudes[steps])
        self.step_count += count

    def take_rows(self) -> Array:
        """Those of the steps that were added since the last call."""
        steps = slice(0, self.step_count)
        self.step_count = 0
        tracks = self._pitch_tracker.follow(self._root_magnitudes[steps])
        return np.column_stack([self._bands[steps], tracks.pitch, tracks.voicing, *tracks.steadiness])


def spectral_rows(blocks: Iterable[Array]) -> Iterator[Array]:
    """From blocks of mono 16 kHz samples to float32 (step, ``COLUMNS``), some 20 seconds at a time."""
    builder = _RowBuilder()
    for samples in batches(_centred(blocks), WINDOW_SAMPLES, STEP_SAMPLES, _BATCH_STEPS):
        builder.add(frames_of(samples, WINDOW_SAMPLES, STEP_SAMPLES))
        if builder.step_count == _GROUP_STEPS:
            yield builder.take_rows()
    if builder.step_count:
        yield builder.take_rows()


def analyse_spectrum(blocks: Iterable[Array]) -> SpooledRows:
    """All of a recording's ``spectral_rows``, as one matrix of (step, ``COLUMNS``)."""
    return SpooledRows(spectral_rows(blocks), COLUMNS)
