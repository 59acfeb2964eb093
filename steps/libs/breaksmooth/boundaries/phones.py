"""Phone boundaries with no training: Ekštein's spectral moment movement tracking (SMMT), and spectral change.

Neither runs on 10 ms frames. Time is counted in the paper's microsegments, at a shift that each method sets.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from breaksmooth.arrays import Array, moving_average, neighbourhoods, peaks_of
from breaksmooth.config.schema import PhoneBoundarySettings
from breaksmooth.features.framing import SpooledRows, batches, chunks, frames_of, scaled_spectra
from breaksmooth.features.mel import mel_filters
from breaksmooth.timeline import SAMPLE_RATE

# The paper's microsegments of 16 ms.
_WINDOW_SAMPLES = 256
_BINS = _WINDOW_SAMPLES // 2 + 1
_PRE_EMPHASIS = np.float32(0.97)

# The local level is the strongest power this far on either side, taken over pools of microsegments.
_LEVEL_REACH_SECONDS = 1.5
_POOL_MICROSEGMENTS = 16
# About the power in one bin of noise at one 16-bit step. Nothing quieter counts as a change.
_MIN_FLOOR_POWER = 1e-11

# In the paper, microsegments overlap by half.
_SMMT_SHIFT_SAMPLES = 128
# A little weight at 0 Hz, so that the centre of a fading spectrum does not jump about.
_ANCHOR_DECIBELS = 100
# The tangent stays steep for a few microsegments; the steepest gets the boundary.
_SMMT_REACH_MICROSEGMENTS = 3

_CHANGE_SHIFT_SAMPLES = 80
_MEL_BANDS = 26
_LOWEST_HERTZ = 60
_HIGHEST_HERTZ = 7600
# The mean spectra of so many on each side of a boundary are compared.
_SIDE_MICROSEGMENTS = 5
# How far under the local level the floor lies.
_CHANGE_DEPTH_DECIBELS = 55
# A boundary is the strongest change this far on either side.
_CHANGE_REACH_MICROSEGMENTS = 3


def _power_spectra(blocks: Iterable[Array], shift_samples: int) -> Iterator[Array]:
    """Batches as (microsegment, bin)."""
    taper = np.hamming(_WINDOW_SAMPLES).astype(np.float32)
    for samples in batches(blocks, _WINDOW_SAMPLES + 1, shift_samples):
        emphasised = samples[1:] - _PRE_EMPHASIS * samples[:-1]
        windows = frames_of(emphasised, _WINDOW_SAMPLES, shift_samples)
        tapered = (windows - windows.mean(axis=1, keepdims=True)) * taper
        yield np.abs(scaled_spectra(tapered)) ** 2


def _floors(powers: SpooledRows, shift_samples: int, depth_decibels: float) -> Array:
    """For each microsegment, the power that lies so many decibels under the strongest nearby."""
    peaks = np.concatenate([rows.max(axis=1) for _, rows in chunks(powers)])
    pool_peaks = np.maximum.reduceat(peaks, np.arange(0, len(peaks), _POOL_MICROSEGMENTS))
    reach_pools = round(_LEVEL_REACH_SECONDS * SAMPLE_RATE / shift_samples / _POOL_MICROSEGMENTS)
    pool_levels = neighbourhoods(pool_peaks, reach_pools).max(axis=1)
    log_levels = np.repeat(np.log(pool_levels + 1e-20), _POOL_MICROSEGMENTS)[: len(peaks)]
    levels = np.exp(moving_average(log_levels, 2 * _POOL_MICROSEGMENTS))
    return np.maximum(levels * 10 ** (-depth_decibels / 10), _MIN_FLOOR_POWER).astype(np.float32)


def _centre_seconds(microsegments: Array, shift_samples: int) -> Array:
    return (microsegments * shift_samples + _WINDOW_SAMPLES / 2) / SAMPLE_RATE


def _refinement(settings: PhoneBoundarySettings) -> Array:
    """The matrix, as (bin, fine bin), that interpolates a spectrum to twice the resolution and then smooths it."""
    fine_bins = np.arange(2 * _BINS - 1)
    interpolation = np.array([np.interp(fine_bins / 2, np.arange(_BINS), row) for row in np.eye(_BINS)])
    distances = np.abs(np.subtract.outer(fine_bins, fine_bins))
    weights = distances <= settings.smoothing_width // 2
    if settings.smoothing == "gaussian":
        weights = np.exp(-8 * (distances / settings.smoothing_width) ** 2) * weights
    return (interpolation @ (weights / weights.sum(axis=0))).astype(np.float32)


def _gravity_centres(spectra: SpooledRows, settings: PhoneBoundarySettings) -> Array:
    """For each microsegment, in kilohertz. Components are decibels above the floor, and those below it are zero."""
    floors = _floors(spectra, _SMMT_SHIFT_SAMPLES, settings.depth)
    refinement = _refinement(settings)
    kilohertz = np.linspace(0, SAMPLE_RATE / 2000, refinement.shape[1], dtype=np.float32)
    centres = []
    for span, rows in chunks(spectra):
        components = 10 * np.log10(np.maximum(rows @ refinement / floors[span, None], 1))
        centres.append(components @ kilohertz / (components.sum(axis=1) + _ANCHOR_DECIBELS))
    return np.concatenate(centres)


def _smmt_boundaries(blocks: Iterable[Array], settings: PhoneBoundarySettings) -> Array:
    """The seconds at which the spectrum's centre of gravity moves most steeply."""
    spectra = SpooledRows(_power_spectra(blocks, _SMMT_SHIFT_SAMPLES), _BINS)
    if not len(spectra):
        return np.zeros(0)
    reach = settings.tangent_points // 2
    offsets = np.arange(-reach, reach + 1)
    least_squares_slope = offsets / (offsets @ offsets)
    slopes = neighbourhoods(_gravity_centres(spectra, settings), reach) @ least_squares_slope
    angles = np.degrees(np.arctan(np.abs(slopes)))
    peaks = peaks_of(angles, settings.angle, _SMMT_REACH_MICROSEGMENTS)
    return _centre_seconds(peaks, _SMMT_SHIFT_SAMPLES)


def _decibels_with_context(bands: SpooledRows, floors: Array, span: slice) -> Array:
    """The span's rows and a side's worth on either side. The first and last rows of the recording are repeated."""
    start = max(0, span.start - _SIDE_MICROSEGMENTS)
    stop = min(len(bands), span.stop + _SIDE_MICROSEGMENTS)
    decibels = 10 * np.log10(bands[start:stop] + floors[start:stop, None])
    missing_before = _SIDE_MICROSEGMENTS - (span.start - start)
    missing_after = _SIDE_MICROSEGMENTS - (stop - span.stop)
    return np.pad(decibels, ((missing_before, missing_after), (0, 0)), mode="edge")


def change_strength(blocks: Iterable[Array]) -> Array:
    """For each 5 ms of the blocks of samples, how far apart the mean log mel spectra on its sides are, in decibels."""
    filters, _ = mel_filters(_MEL_BANDS, _WINDOW_SAMPLES, _LOWEST_HERTZ, _HIGHEST_HERTZ)
    filters = filters.astype(np.float32)
    bands = SpooledRows((spectra @ filters for spectra in _power_spectra(blocks, _CHANGE_SHIFT_SAMPLES)), _MEL_BANDS)
    strength = np.zeros(len(bands), np.float32)
    if not len(bands):
        return strength
    floors = _floors(bands, _CHANGE_SHIFT_SAMPLES, _CHANGE_DEPTH_DECIBELS)
    side = _SIDE_MICROSEGMENTS
    for span, rows in chunks(bands):
        decibels = _decibels_with_context(bands, floors, span)
        count = len(rows)
        change = sum(decibels[side + lag :][:count] - decibels[side - lag :][:count] for lag in range(1, side + 1))
        strength[span] = np.sqrt(np.mean(np.square(change / side), axis=1))
    return strength


def _change_boundaries(blocks: Iterable[Array], settings: PhoneBoundarySettings) -> Array:
    """The seconds at which the spectrum changes most."""
    strength = change_strength(blocks)
    if not len(strength):
        return np.zeros(0)
    peaks = peaks_of(strength, settings.threshold, _CHANGE_REACH_MICROSEGMENTS)
    return _centre_seconds(peaks, _CHANGE_SHIFT_SAMPLES)


_METHODS = {"smmt": _smmt_boundaries, "change": _change_boundaries}


def find_phone_boundaries(blocks: Iterable[Array], settings: PhoneBoundarySettings) -> list[float]:
    """The boundaries in blocks of 16 kHz samples, in seconds and in order."""
    seconds = _METHODS[settings.method](blocks, settings)
    return list(seconds.round(3).tolist())
