"""Made-up music, singing, applause and noise, for training only: the real examples are too few to learn from."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator
from scipy import fft, signal

from breaksmooth.arrays import Array
from breaksmooth.timeline import SAMPLE_RATE

SCALES = ((0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 10), (0, 3, 5, 7, 10))
_TABLE = 1024


def unit_level(samples: Array) -> Array:
    return (samples / (np.sqrt(np.mean(samples**2)) + 1e-9)).astype(np.float32)


def random_response(generator: Generator, bins: int, decibels: float) -> Array:
    """A smooth gain curve over the spectrum, with more detail at low frequencies."""
    knots = generator.normal(0, decibels, 8) + generator.normal(0, decibels) * np.linspace(-1, 1, 8)
    return (10 ** (np.interp(np.sqrt(np.linspace(0, 1, bins)), np.linspace(0, 1, 8), knots) / 20)).astype(np.float32)


def coloured(generator: Generator, samples: Array, decibels: float, slope: float = 0.0) -> Array:
    size = fft.next_fast_len(len(samples), real=True)
    spectrum = fft.rfft(samples, size)
    tilt = np.maximum(np.linspace(0, 1, len(spectrum), dtype=np.float32), 0.004) ** np.float32(slope)
    return fft.irfft(spectrum * random_response(generator, len(spectrum), decibels) * tilt, size)[: len(samples)]


def steady_noise(generator: Generator, length: int) -> Array:
    noise = generator.standard_normal(length, np.float32)
    noise = unit_level(coloured(generator, noise, generator.uniform(0, 8), generator.uniform(-1.1, 0.1)))
    if generator.random() < 0.2:
        cycle = np.sin(np.arange(320) / 320 * 2 * np.pi * np.arange(1, 9)[:, None]).T @ generator.exponential(size=8)
        noise += generator.uniform(0.2, 3) * np.resize(unit_level(cycle), length)
    return unit_level(noise)


def applause(generator: Generator, length: int) -> Array:
    """Groups of hands, each with its own sound, clapping a few times a second."""
    sound, time = np.zeros(length, np.float32), np.arange(480) / SAMPLE_RATE
    for _ in range(4):
        beats = np.zeros(length, np.float32)
        for _ in range(int(generator.choice([1, 2, 5, 20]))):
            claps = np.cumsum(generator.normal(1, 0.1, length // 2000 + 2)) - generator.random()
            at = (claps * SAMPLE_RATE / generator.uniform(2.5, 6)).astype(int)
            at = at[(at >= 0) & (at < length)]
            beats[at] += generator.lognormal(0, 0.6) * generator.lognormal(0, 0.3, len(at))
        resonance = signal.iirpeak(generator.uniform(600, 3000), generator.uniform(0.7, 4), SAMPLE_RATE)
        clap = signal.lfilter(*resonance, generator.normal(size=480)) * np.exp(-time / generator.uniform(0.002, 0.01))
        sound += signal.oaconvolve(beats, clap.astype(np.float32))[:length]
    return unit_level(sound)


def _timbre(generator: Generator, hertz: float, formants: Array, tilt: float) -> Array:
    harmonics = np.arange(1, min(60, int(7000 / hertz)) + 1)
    peaks = 0.1 + (1 / (1 + ((harmonics[:, None] * hertz - formants) / 120) ** 2)).sum(axis=1)
    return fft.irfft(np.append(0, peaks * harmonics**-tilt * generator.lognormal(0, 0.3, len(harmonics))), _TABLE)


def _melody(generator: Generator, length: int, beat: int, pitches: Array) -> Array:
    """One instrument, plucked or sustained, or a voice whose vowel changes with each note."""
    sung, sound, at = generator.random() < 0.3, np.zeros(length, np.float32), 0
    base = 2.0 ** (generator.choice([1, 2]) if sung else generator.integers(0, 4))
    decay, attack = generator.choice([0.15, 0.5, 2, 20]), generator.choice([0.003, 0.02, 0.08])
    vibrato = generator.uniform(0, 0.03) * (sung or generator.random() < 0.3)
    formants, tilt = generator.uniform(300, 3500, 3), generator.uniform(0.3, 2.5)
    while at < length:
        size = min(length - at, beat * int(generator.choice([2, 2, 3, 4, 6] if sung else [1, 1, 2, 2, 4, 8])))
        time = np.arange(size, dtype=np.float32) / SAMPLE_RATE
        if sung:
            formants, decay, attack = generator.uniform([300, 900, 2400], [800, 2200, 3000]), 5, 0.04
        envelope = np.minimum(time / attack, 1) * np.exp(-time / decay) * np.minimum(time[::-1] / 0.02, 1)
        for hertz in base * generator.choice(pitches, 1 if sung else generator.choice([0, 1, 1, 1, 3])):
            bend = 1 + vibrato * np.sin(35 * time) - sung * generator.uniform(0, 0.1) * np.exp(-time / 0.04)
            phase = (np.cumsum(bend, dtype=np.float64) * (hertz * _TABLE / SAMPLE_RATE)).astype(int) % _TABLE
            sound[at : at + size] += (
                generator.lognormal(0, 0.3) * envelope * _timbre(generator, hertz, formants, tilt)[phase]
            )
        at += size
    return unit_level(sound)


def _drums(generator: Generator, length: int, beat: int) -> Array:
    time, bar = np.arange(4000) / SAMPLE_RATE, np.zeros(8 * beat + 4000, np.float32)
    kick = np.sin(2 * np.pi * np.cumsum(50 + 120 * np.exp(-time / 0.02)) / SAMPLE_RATE) * np.exp(-time / 0.08)
    snare = steady_noise(generator, 4000) * np.exp(-time / generator.uniform(0.02, 0.1))
    hat = np.diff(generator.normal(size=4002), 2) * np.exp(-time / generator.uniform(0.01, 0.08))
    for hit, chance in ((kick, 0.35), (0.5 * snare, 0.3), (0.08 * hat, 0.8)):
        for at in beat * np.flatnonzero(generator.random(8) < chance):
            bar[at : at + 4000] += hit
    return unit_level(np.resize(bar[: 8 * beat], length))


def music(generator: Generator, length: int) -> Array:
    beat = int(generator.uniform(0.11, 0.35) * SAMPLE_RATE)
    degrees = np.array(SCALES[generator.integers(len(SCALES))])
    pitches = generator.uniform(55, 110) * 2 ** (np.append(degrees, degrees[:3] + 12) / 12)
    parts = [_melody(generator, length, beat, pitches) for _ in range(generator.integers(1, 5))]
    parts += [_drums(generator, length, beat)] if generator.random() < 0.5 else []
    return unit_level(np.sum([generator.lognormal(0, 0.5) * part for part in parts], axis=0))
