"""Voices that audiobooks lack, made by giving real speech another source: a whisper, a high voice, a tune.

The high voice counts as speech and the tune as music, so the vocoder's own sound tells the network nothing.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.random import Generator
from scipy import fft, ndimage

from breaksmooth.arrays import Array
from breaksmooth.features.spectral import FRAMES_A_STEP, LEAST_VOICING, PITCH, VOICING, spectral_rows
from breaksmooth.timeline import FRAME_RATE, SAMPLE_RATE
from breaksmooth.training.short_time import HOP_SAMPLES, WINDOW_SAMPLES, inverse_stft, stft

_BIN_HERTZ = np.fft.rfftfreq(WINDOW_SAMPLES, 1 / SAMPLE_RATE).astype(np.float32)
# Cepstra kept in an envelope: enough for formants, too few for harmonics.
_ENVELOPE_ORDER = 28
# A vowel's loudness is summed over these, which reach 2 kHz.
_VOWEL_BINS = 60
_HIGHEST_HARMONIC_HERTZ = 7600
# That a whisper has some of the voice left in.
_BREATHY_CHANCE = 0.3
# How far a raised voice follows the speaker away from their median pitch.
_MAX_INTONATION_OCTAVES = 0.7
# For each frame, besides the new note at each syllable.
_NEW_NOTE_CHANCE = 0.012
# A tune turns back when it is this far up the scale.
_HIGHEST_DEGREE = 8


def _envelopes(samples: Array) -> Array:
    """Smooth magnitude spectra, as (frame, bin)."""
    powers = ndimage.uniform_filter1d(np.abs(stft(samples)) ** 2, 5, axis=1)
    cepstra = fft.dct(np.log(np.maximum(powers, 1e-10)), axis=1)[:, :_ENVELOPE_ORDER]
    return np.exp(fft.idct(cepstra, n=len(_BIN_HERTZ), axis=1) / 2)


def _vowel_loudness(envelopes: Array) -> Array:
    return envelopes[:, :_VOWEL_BINS].sum(axis=1)


def _pitch_and_voicing(samples: Array, frame_count: int) -> tuple[Array, Array]:
    """For each frame: the pitch in octaves above 1 Hz, bridged where there is none, and the voicing from 0 to 1."""
    rows = np.concatenate(list(spectral_rows([samples])))
    voiced = ndimage.median_filter(rows[:, VOICING], 3) > LEAST_VOICING
    steps = np.arange(len(rows))
    pitched_steps = steps[voiced] if voiced.any() else steps
    frames_in_steps = np.arange(frame_count) / FRAMES_A_STEP
    pitch = np.interp(frames_in_steps, pitched_steps, ndimage.median_filter(rows[pitched_steps, PITCH], 5))
    voicing = np.interp(frames_in_steps, steps, voiced)
    return pitch, voicing


def _pulse_train(pitch: Array, sample_count: int) -> Array:
    """Equally strong harmonics of each frame's pitch, summed in closed form."""
    hertz = np.interp(np.arange(sample_count) / HOP_SAMPLES, np.arange(len(pitch)), 2.0**pitch)
    half_phase = np.pi * (np.cumsum(hertz / SAMPLE_RATE) % 1) + 1e-4
    harmonic_count = np.floor(_HIGHEST_HARMONIC_HERTZ / hertz)
    return (np.sin((2 * harmonic_count + 1) * half_phase) / np.sin(half_phase) - 1) / np.sqrt(2 * harmonic_count)


def _vocoded(generator: Generator, envelopes: Array, pitch: Array, voicing: Array) -> Array:
    """``pitch`` is in octaves above 1 Hz, and ``voicing`` the source's periodic share, for each frame."""
    sample_count = len(envelopes) * HOP_SAMPLES
    pulses = _pulse_train(pitch, sample_count)
    # Above this, noise takes over from the pulses.
    cutoff_hertz = generator.uniform(2500, 7000)
    periodic_share = (voicing[:, None] / (1 + (_BIN_HERTZ / cutoff_hertz) ** 4)).astype(np.float32)
    noise = stft(generator.standard_normal(sample_count, np.float32))
    source = periodic_share * stft(pulses) + (1.03 - periodic_share) * noise
    return inverse_stft(envelopes * source, sample_count)


def _as_loud_as(sound: Array, original: Array) -> Array:
    gain = original.std() / (sound.std() + 1e-9)
    return (sound[: len(original)] * gain).astype(np.float32)


def whispered(generator: Generator, samples: Array) -> Array:
    """Now and then with some of the voice left in, as in soft and breathy speech."""
    high_pass_hertz = generator.uniform(150, 1100)
    envelopes = _envelopes(samples) / (1 + (high_pass_hertz / (_BIN_HERTZ + 1)) ** 2)
    noise = generator.standard_normal(len(samples), np.float32)
    whisper = _as_loud_as(inverse_stft(envelopes * stft(noise), len(samples)), samples)
    voice_gain = generator.uniform(0.2, 1)
    if generator.random() >= _BREATHY_CHANCE:
        voice_gain = 0.0
    return _as_loud_as(whisper + voice_gain * samples, samples)


def raised(generator: Generator, samples: Array) -> Array:
    """A child's pitch, or an excited speaker's."""
    envelopes = _envelopes(samples)
    pitch, voicing = _pitch_and_voicing(samples, len(envelopes))
    intonation = (pitch - np.median(pitch)).clip(-_MAX_INTONATION_OCTAVES, _MAX_INTONATION_OCTAVES)
    median_hertz = generator.uniform(250, 520)
    liveliness = generator.uniform(0.7, 1.4)
    new_pitch = np.log2(median_hertz) + liveliness * intonation
    return _as_loud_as(_vocoded(generator, envelopes, new_pitch, voicing), samples)


def hummed(generator: Generator, samples: Array) -> Array:
    """An "uh": one of the vowels of the samples, held for a moment on a low and falling pitch."""
    envelopes = _envelopes(samples)
    pitch, voicing = _pitch_and_voicing(samples, len(envelopes))
    vowel_scores = _vowel_loudness(envelopes) * (voicing + 0.01) * generator.uniform(0.3, 1, len(voicing))
    frame_count = int(generator.integers(18, 50))
    held_vowel = envelopes[np.full(frame_count, vowel_scores.argmax())]
    fall_octaves = np.linspace(0.05, generator.uniform(0.05, 0.3), frame_count)
    jitter_octaves = generator.normal(0, 0.01, frame_count)
    tune = np.median(pitch) - fall_octaves + jitter_octaves
    hum = _vocoded(generator, held_vowel, tune, np.ones(frame_count))
    gain = generator.uniform(0.4, 1) * samples.std() / (hum.std() + 1e-9)
    return (hum * gain).astype(np.float32)


def _drawn_out(generator: Generator, is_vowel: Array, frame_count: int) -> Array:
    """For each frame of a song, the frame of speech that it sings. Vowels are held, and the words repeat if need be."""
    durations = 1 + generator.uniform(1, 4) * ndimage.gaussian_filter1d(is_vowel.astype(float), 1)
    log_rubato = ndimage.gaussian_filter1d(generator.normal(0, 2, len(durations)), 12)
    durations *= np.exp(log_rubato).clip(0.7, 3)
    song_frames = np.arange(frame_count) % durations.sum()
    return np.searchsorted(np.cumsum(durations), song_frames).clip(max=len(durations) - 1)


def _tune(generator: Generator, is_vowel: Array, scale: tuple[int, ...]) -> Array:
    """Octaves above the tonic for each frame, with a new note at each syllable and within the long ones."""
    frame_count = len(is_vowel)
    vowel_starts = np.diff(is_vowel, prepend=False) & is_vowel
    new_note = vowel_starts | (generator.random(frame_count) < _NEW_NOTE_CHANCE)
    moves = generator.choice([-2, -1, -1, 0, 0, 1, 1, 2], frame_count)
    walk = np.cumsum(np.where(new_note, moves, 0))
    degrees = np.abs((walk + _HIGHEST_DEGREE) % (2 * _HIGHEST_DEGREE) - _HIGHEST_DEGREE)
    semitones = np.array(scale)[degrees % len(scale)] + 12 * (degrees // len(scale))

    vibrato_octaves = generator.uniform(0, 0.04)
    vibrato_hertz = generator.uniform(5, 7)
    vibrato = vibrato_octaves * np.sin(2 * np.pi * vibrato_hertz * np.arange(frame_count) / FRAME_RATE)
    drift = ndimage.gaussian_filter1d(generator.normal(0, 0.04, frame_count), 5)
    glide_frames = generator.uniform(1, 4)
    return ndimage.gaussian_filter1d(semitones / 12, glide_frames) + vibrato + drift


def sung(generator: Generator, samples: Array, sample_count: int, scale: tuple[int, ...]) -> Array:
    """The words of the samples, with their vowels drawn out on notes of the scale, which is in semitones."""
    envelopes = _envelopes(samples)
    _, voicing = _pitch_and_voicing(samples, len(envelopes))
    loudness = _vowel_loudness(envelopes)
    is_vowel = (voicing > 0.5) & (loudness > np.median(loudness))
    source_frames = _drawn_out(generator, is_vowel, math.ceil(sample_count / HOP_SAMPLES))
    tune = _tune(generator, is_vowel[source_frames], scale)
    compression = generator.uniform(0.2, 0.7)
    compressed = envelopes / (loudness[:, None] + 0.3 * np.median(loudness) + 1e-9) ** compression
    tonic_hertz = generator.uniform(110, 330)
    song = _vocoded(generator, compressed[source_frames], np.log2(tonic_hertz) + tune, voicing[source_frames])
    return song[:sample_count]
