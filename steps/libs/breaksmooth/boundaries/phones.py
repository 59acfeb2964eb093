"""Phone boundaries with no training: Ekštein's spectral moment movement tracking, and spectral change."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from breaksmooth.arrays import Array, moving_average, neighbourhoods, peaks_of
from breaksmooth.config.schema import PhoneBoundarySettings
from breaksmooth.features.framing import SpooledRows, batches, chunks, frames_of, scaled_spectra
from breaksmooth.features.mel import mel_filters
from breaksmooth.timeline import SAMPLE_RATE

# The paper's microsegments of 16 ms, which overlap by half.
_WINDOW, _SMMT_SHIFT = 256, 128
_CHANGE_SHIFT = 80
_BANDS = 26
# Frames on each side of a boundary whose mean spectra are compared.
_SIDE = 5
_CHANGE_DEPTH = 55
_CHANGE_REACH = 3
_LEVEL_SECONDS = 1.5
# About the power in one bin of noise at one 16-bit step. Nothing quieter counts as a change.
_LEAST_FLOOR = 1e-11


def _spectra(blocks: Iterable[Array], shift: int) -> Iterator[Array]:
    taper = np.hamming(_WINDOW).astype(np.float32)
    for samples in batches(blocks, _WINDOW + 1, shift):
        frames = frames_of(samples[1:] - np.float32(0.97) * samples[:-1], _WINDOW, shift)
        yield np.abs(scaled_spectra((frames - frames.mean(axis=1, keepdims=True)) * taper)) ** 2


def _floors(rows: SpooledRows, shift: int, depth: float) -> Array:
    """For each frame, the power that lies ``depth`` decibels under the strongest nearby."""
    peaks, size = np.concatenate([part.max(axis=1) for _, part in chunks(rows)]), 16
    coarse = np.maximum.reduceat(peaks, np.arange(0, len(peaks), size))
    nearby = neighbourhoods(coarse, round(_LEVEL_SECONDS * SAMPLE_RATE / shift / size)).max(axis=1)
    levels = moving_average(np.repeat(np.log(nearby + 1e-20), size)[: len(peaks)], 2 * size)
    return np.maximum(np.exp(levels) * 10 ** (-depth / 10), _LEAST_FLOOR).astype(np.float32)


def _refinement(settings: PhoneBoundarySettings) -> Array:
    """The matrix that interpolates a spectrum to twice the resolution, and then smooths it."""
    bins = _WINDOW // 2 + 1
    interpolation = np.array([np.interp(np.arange(2 * bins - 1) / 2, np.arange(bins), row) for row in np.eye(bins)])
    offsets = np.abs(np.subtract.outer(np.arange(2 * bins - 1), np.arange(2 * bins - 1)))
    shape = np.exp(-8 * (offsets / settings.smoothing_width) ** 2) if settings.smoothing == "gaussian" else 1
    weights = shape * (offsets <= settings.smoothing_width // 2)
    return (interpolation @ (weights / weights.sum(axis=0))).astype(np.float32)


def gravity_centres(spectra: SpooledRows, settings: PhoneBoundarySettings) -> Array:
    """In kilohertz. Components are decibels above the threshold, and those below it are zero."""
    floors, refinement = _floors(spectra, _SMMT_SHIFT, settings.depth), _refinement(settings)
    positions, centres = np.linspace(0, SAMPLE_RATE / 2000, refinement.shape[1], dtype=np.float32), []
    for span, rows in chunks(spectra):
        components = 10 * np.log10(np.maximum(rows @ refinement / floors[span, None], 1))
        # A little weight at 0 Hz, so that the centre of a fading spectrum does not jump about.
        centres.append(components @ positions / (components.sum(axis=1) + 100))
    return np.concatenate(centres)


def smmt(blocks: Iterable[Array], settings: PhoneBoundarySettings) -> Array:
    spectra = SpooledRows(_spectra(blocks, _SMMT_SHIFT), _WINDOW // 2 + 1)
    if not len(spectra):
        return np.zeros(0)
    reach = settings.tangent_points // 2
    offsets = np.arange(-reach, reach + 1)
    slopes = neighbourhoods(gravity_centres(spectra, settings), reach) @ (offsets / (offsets @ offsets))
    # The tangent stays steep for a few microsegments; the steepest gets the mark.
    marks = peaks_of(np.degrees(np.arctan(np.abs(slopes))), settings.angle, 3)
    return (marks * _SMMT_SHIFT + _WINDOW / 2) / SAMPLE_RATE


def change_strength(blocks: Iterable[Array]) -> Array:
    """For each 5 ms, how far apart the mean log mel spectra before and after it are, in decibels."""
    filters = mel_filters(_BANDS, _WINDOW, 60, 7600)[0].astype(np.float32)
    bands = SpooledRows((spectra @ filters for spectra in _spectra(blocks, _CHANGE_SHIFT)), _BANDS)
    strength = np.zeros(len(bands), np.float32)
    floors = _floors(bands, _CHANGE_SHIFT, _CHANGE_DEPTH) if len(bands) else strength
    for span, _ in chunks(bands):
        seen = slice(max(0, span.start - _SIDE), min(len(bands), span.stop + _SIDE))
        levels = 10 * np.log10(bands[seen] + floors[seen, None])
        levels = np.pad(
            levels, ((_SIDE - (span.start - seen.start), _SIDE - (seen.stop - span.stop)), (0, 0)), mode="edge"
        )
        count = span.stop - span.start
        change = sum(levels[_SIDE + lag :][:count] - levels[_SIDE - lag :][:count] for lag in range(1, _SIDE + 1))
        strength[span] = np.sqrt(np.mean(np.square(change / _SIDE), axis=1))
    return strength


def spectral_change(blocks: Iterable[Array], settings: PhoneBoundarySettings) -> Array:
    strength = change_strength(blocks)
    marks = peaks_of(strength, settings.threshold, _CHANGE_REACH) if len(strength) else strength
    return (marks * _CHANGE_SHIFT + _WINDOW / 2) / SAMPLE_RATE


def find_phone_boundaries(blocks: Iterable[Array], settings: PhoneBoundarySettings) -> list[float]:
    return list((smmt if settings.method == "smmt" else spectral_change)(blocks, settings).round(3).tolist())
