"""Voices that audiobooks lack, made by giving real speech another source: a whisper, a high voice, a tune.

The high voice counts as speech and the tune as music, so the vocoder's own sound tells the network nothing.
"""

from __future__ import annotations

import numpy as np
from numpy.random import Generator
from scipy import fft, ndimage

from breaksmooth.arrays import Array
from breaksmooth.features.spectral import FRAMES_A_STEP, LEAST_VOICING, PITCH, VOICING, spectral_rows
from breaksmooth.timeline import FRAME_RATE, SAMPLE_RATE
from breaksmooth.training.short_time import HOP, SIZE, analysed, synthesised

_HERTZ = np.fft.rfftfreq(SIZE, 1 / SAMPLE_RATE).astype(np.float32)
# Cepstra kept in an envelope: enough for formants, too few for harmonics.
_ENVELOPE_ORDER = 28


def _envelopes(samples: Array) -> Array:
    powers = ndimage.uniform_filter1d(np.abs(analysed(samples)) ** 2, 5, axis=1)
    cepstra = fft.dct(np.log(np.maximum(powers, 1e-10)), axis=1)[:, :_ENVELOPE_ORDER]
    return np.exp(fft.idct(cepstra, n=len(_HERTZ), axis=1) / 2)


def _pitch_and_voicing(samples: Array, frames: int) -> tuple[Array, Array]:
    rows = np.concatenate(list(spectral_rows([samples])))
    voiced = ndimage.median_filter(rows[:, VOICING], 3) > LEAST_VOICING
    steps, wanted = np.arange(len(rows)), np.arange(frames) / FRAMES_A_STEP
    known = steps[voiced] if voiced.any() else steps
    return np.interp(wanted, known, ndimage.median_filter(rows[known, PITCH], 5)), np.interp(wanted, steps, voiced)


def _voiced_with(generator: Generator, envelopes: Array, pitch: Array, voicing: Array) -> Array:
    """``pitch`` is in octaves above 1 Hz, and ``voicing`` the source's periodic share, for each frame."""
    length = len(envelopes) * HOP
    hertz = np.interp(np.arange(length) / HOP, np.arange(len(pitch)), 2.0**pitch)
    angle, harmonics = np.pi * (np.cumsum(hertz / SAMPLE_RATE) % 1) + 1e-4, np.floor(7600 / hertz)
    pulses = (np.sin((2 * harmonics + 1) * angle) / np.sin(angle) - 1) / np.sqrt(2 * harmonics)
    periodic = (voicing[:, None] / (1 + (_HERTZ / generator.uniform(2500, 7000)) ** 4)).astype(np.float32)
    noise = analysed(generator.standard_normal(length, np.float32))
    return synthesised(envelopes * (periodic * analysed(pulses) + (1.03 - periodic) * noise), length)


def _as_loud_as(made: Array, samples: Array) -> Array:
    return (made[: len(samples)] * (samples.std() / (made.std() + 1e-9))).astype(np.float32)


def whispered(generator: Generator, samples: Array) -> Array:
    """Now and then with some of the voice left in, as in soft and breathy speech."""
    envelopes = _envelopes(samples) / (1 + (generator.uniform(150, 1100) / (_HERTZ + 1)) ** 2)
    breath = synthesised(envelopes * analysed(generator.standard_normal(len(samples), np.float32)), len(samples))
    voice = generator.uniform(0.2, 1) * (generator.random() < 0.3)
    return _as_loud_as(_as_loud_as(breath, samples) + voice * samples, samples)


def raised(generator: Generator, samples: Array) -> Array:
    """A child's pitch, or an excited speaker's."""
    envelopes = _envelopes(samples)
    pitch, voicing = _pitch_and_voicing(samples, len(envelopes))
    pitch = np.log2(generator.uniform(250, 520)) + generator.uniform(0.7, 1.4) * (pitch - np.median(pitch)).clip(
        -0.7, 0.7
    )
    return _as_loud_as(_voiced_with(generator, envelopes, pitch, voicing), samples)


def hummed(generator: Generator, samples: Array) -> Array:
    """An "uh": one of the vowels of the samples, held for a moment on a low and falling pitch."""
    envelopes = _envelopes(samples)
    pitch, voicing = _pitch_and_voicing(samples, len(envelopes))
    vowel = (envelopes[:, :60].sum(axis=1) * (voicing + 0.01) * generator.uniform(0.3, 1, len(voicing))).argmax()
    frames = int(generator.integers(18, 50))
    tune = np.median(pitch) - np.linspace(0.05, generator.uniform(0.05, 0.3), frames)
    tune += generator.normal(0, 0.01, frames)
    made = _voiced_with(generator, envelopes[np.full(frames, vowel)], tune, np.ones(frames))
    return (made * (generator.uniform(0.4, 1) * samples.std() / (made.std() + 1e-9))).astype(np.float32)


def sung(generator: Generator, samples: Array, length: int, scale: tuple[int, ...]) -> Array:
    """The words of the samples, with their vowels drawn out on notes of the scale."""
    envelopes = _envelopes(samples)
    _, voicing = _pitch_and_voicing(samples, len(envelopes))
    loudness, frames = envelopes[:, :60].sum(axis=1), -(-length // HOP)
    vowels = (voicing > 0.5) & (loudness > np.median(loudness))
    held = 1 + generator.uniform(1, 4) * ndimage.gaussian_filter1d(vowels.astype(float), 1)
    held *= np.exp(ndimage.gaussian_filter1d(generator.normal(0, 2, len(held)), 12)).clip(0.7, 3)
    source = np.searchsorted(np.cumsum(held), np.arange(frames) % held.sum()).clip(max=len(held) - 1)
    # A new note at each syllable, and within the long ones.
    changes = (np.diff(vowels[source], prepend=False) & vowels[source]) | (generator.random(frames) < 0.012)
    degrees = np.cumsum(generator.choice([-2, -1, -1, 0, 0, 1, 1, 2], frames) * changes)
    degrees = np.abs((degrees + 8) % 16 - 8)
    semitones = np.array(scale)[degrees % len(scale)] + 12 * (degrees // len(scale))
    vibrato = generator.uniform(0, 0.04) * np.sin(2 * np.pi * generator.uniform(5, 7) * np.arange(frames) / FRAME_RATE)
    drift = ndimage.gaussian_filter1d(generator.normal(0, 0.04, frames), 5)
    tune = ndimage.gaussian_filter1d(semitones / 12, generator.uniform(1, 4)) + vibrato + drift
    even = envelopes / (loudness[:, None] + 0.3 * np.median(loudness) + 1e-9) ** generator.uniform(0.2, 0.7)
    return _voiced_with(generator, even[source], np.log2(generator.uniform(110, 330)) + tune, voicing[source])[:length]
