"""Made-up music, singing, applause and noise, for training only: the real examples are too few to learn from.

Sounds are 16 kHz samples at unit level.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import fft, signal

from breaksmooth.arrays import Array
from breaksmooth.timeline import SAMPLE_RATE
from breaksmooth.training.draws import one_of

# In semitones: major, minor and minor pentatonic.
SCALES = ((0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 10), (0, 3, 5, 7, 10))

_RESPONSE_KNOTS = 8
# A tilt is flat below this share of the spectrum, so that it is finite at 0 Hz.
_TILT_CORNER = 0.004

_HUM_CHANCE = 0.2
# One cycle of 50 Hz.
_HUM_CYCLE_SAMPLES = 320
_HUM_HARMONICS = 8

_CLAPPING_GROUPS = 4
_CLAP_SAMPLES = 480
# Shorter than the time between two claps of the quickest hands, so that the claps drawn fill the sound.
_CLAP_INTERVAL_SAMPLES = 2000

# One period of a note's waveform.
_WAVETABLE_SAMPLES = 1024
_MAX_HARMONICS = 60
_HIGHEST_HARMONIC_HERTZ = 7000
_FORMANT_WIDTH_HERTZ = 120
_SINGER_CHANCE = 0.3
# For an instrument. A singer always has it.
_VIBRATO_CHANCE = 0.3
_VIBRATO_RADIANS_A_SECOND = 35
# How long a singer takes to slide up to a note.
_SCOOP_SECONDS = 0.04
_RELEASE_SECONDS = 0.02

_DRUMS_CHANCE = 0.5
_BAR_BEATS = 8
_DRUM_HIT_SAMPLES = 4000


def unit_level(samples: Array) -> Array:
    """The samples as float32, scaled to a root mean square of 1."""
    return (samples / (np.sqrt(np.mean(samples**2)) + 1e-9)).astype(np.float32)


def _random_response(generator: Generator, bin_count: int, spread_decibels: float) -> Array:
    """A smooth gain curve over the spectrum, with more detail at low frequencies."""
    bumps = generator.normal(0, spread_decibels, _RESPONSE_KNOTS)
    tilt = generator.normal(0, spread_decibels) * np.linspace(-1, 1, _RESPONSE_KNOTS)
    warped_bins = np.sqrt(np.linspace(0, 1, bin_count))
    gain_decibels = np.interp(warped_bins, np.linspace(0, 1, _RESPONSE_KNOTS), bumps + tilt)
    return (10 ** (gain_decibels / 20)).astype(np.float32)


def coloured(generator: Generator, samples: Array, spread_decibels: float, slope: float = 0.0) -> Array:
    """Through a random smooth filter, whose gain also goes as frequency to the power of ``slope``."""
    fft_size = fft.next_fast_len(len(samples), real=True)
    spectrum = fft.rfft(samples, fft_size)
    frequencies = np.linspace(0, 1, len(spectrum), dtype=np.float32)
    tilt = np.maximum(frequencies, _TILT_CORNER) ** np.float32(slope)
    filtered = spectrum * _random_response(generator, len(spectrum), spread_decibels) * tilt
    return fft.irfft(filtered, fft_size)[: len(samples)]


def _mains_hum(generator: Generator, sample_count: int) -> Array:
    phases = np.arange(_HUM_CYCLE_SAMPLES) / _HUM_CYCLE_SAMPLES * 2 * np.pi
    harmonics = np.sin(phases * np.arange(1, _HUM_HARMONICS + 1)[:, None])
    cycle = harmonics.T @ generator.exponential(size=_HUM_HARMONICS)
    return np.resize(unit_level(cycle), sample_count)


def steady_noise(generator: Generator, sample_count: int) -> Array:
    """Of any colour from white to brown, now and then with hum."""
    white = generator.standard_normal(sample_count, np.float32)
    spread_decibels = generator.uniform(0, 8)
    slope = generator.uniform(-1.1, 0.1)
    noise = unit_level(coloured(generator, white, spread_decibels, slope))
    if generator.random() < _HUM_CHANCE:
        hum = _mains_hum(generator, sample_count)
        noise += generator.uniform(0.2, 3) * hum
    return unit_level(noise)


def _clap_impulses(generator: Generator, sample_count: int) -> Array:
    """An impulse for each clap of a group of people, who each keep their own rate and strength."""
    impulses = np.zeros(sample_count, np.float32)
    people = int(generator.choice([1, 2, 5, 20]))
    for _ in range(people):
        intervals = generator.normal(1, 0.1, sample_count // _CLAP_INTERVAL_SAMPLES + 2)
        beats = np.cumsum(intervals) - generator.random()
        claps_a_second = generator.uniform(2.5, 6)
        onsets = (beats * SAMPLE_RATE / claps_a_second).astype(int)
        onsets = onsets[(onsets >= 0) & (onsets < sample_count)]
        strength = generator.lognormal(0, 0.6)
        impulses[onsets] += strength * generator.lognormal(0, 0.3, len(onsets))
    return impulses


def _clap(generator: Generator) -> Array:
    """A short burst of noise through one resonance."""
    centre_hertz = generator.uniform(600, 3000)
    quality = generator.uniform(0.7, 4)
    numerator, denominator = signal.iirpeak(centre_hertz, quality, SAMPLE_RATE)
    burst = signal.lfilter(numerator, denominator, generator.normal(size=_CLAP_SAMPLES))
    seconds = np.arange(_CLAP_SAMPLES) / SAMPLE_RATE
    decay_seconds = generator.uniform(0.002, 0.01)
    return (burst * np.exp(-seconds / decay_seconds)).astype(np.float32)


def applause(generator: Generator, sample_count: int) -> Array:
    """Groups of hands, each with its own sound, clapping a few times a second."""
    sound = np.zeros(sample_count, np.float32)
    for _ in range(_CLAPPING_GROUPS):
        impulses = _clap_impulses(generator, sample_count)
        sound += signal.oaconvolve(impulses, _clap(generator))[:sample_count]
    return unit_level(sound)


class _Instrument(NamedTuple):
    """``register`` multiplies every pitch, ``vibrato`` is a share of it, and ``tilt`` is how fast harmonics fall."""

    is_singer: bool
    register: float
    decay_seconds: float
    attack_seconds: float
    vibrato: float
    formant_hertz: Array
    tilt: float

    @classmethod
    def drawn(cls, generator: Generator) -> _Instrument:
        is_singer = generator.random() < _SINGER_CHANCE
        octave = generator.choice([1, 2]) if is_singer else generator.integers(0, 4)
        decay_seconds = generator.choice([0.15, 0.5, 2, 20])
        attack_seconds = generator.choice([0.003, 0.02, 0.08])
        vibrato = generator.uniform(0, 0.03)
        has_vibrato = is_singer or generator.random() < _VIBRATO_CHANCE
        if not has_vibrato:
            vibrato = 0.0
        formant_hertz = generator.uniform(300, 3500, 3)
        tilt = generator.uniform(0.3, 2.5)
        return cls(is_singer, 2.0**octave, decay_seconds, attack_seconds, vibrato, formant_hertz, tilt)

    def on_new_vowel(self, generator: Generator) -> _Instrument:
        formant_hertz = generator.uniform([300, 900, 2400], [800, 2200, 3000])
        return self._replace(formant_hertz=formant_hertz, decay_seconds=5, attack_seconds=0.04)

    def _wavetable(self, generator: Generator, hertz: float) -> Array:
        harmonic_count = min(_MAX_HARMONICS, int(_HIGHEST_HARMONIC_HERTZ / hertz))
        harmonics = np.arange(1, harmonic_count + 1)
        distances = (harmonics[:, None] * hertz - self.formant_hertz) / _FORMANT_WIDTH_HERTZ
        resonances = 0.1 + (1 / (1 + distances**2)).sum(axis=1)
        amplitudes = resonances * harmonics**-self.tilt * generator.lognormal(0, 0.3, harmonic_count)
        return fft.irfft(np.append(0, amplitudes), _WAVETABLE_SAMPLES)

    def envelope(self, seconds: Array) -> Array:
        """The gain at each sample of a note, from the samples' times."""
        attack = np.minimum(seconds / self.attack_seconds, 1)
        decay = np.exp(-seconds / self.decay_seconds)
        release = np.minimum(seconds[::-1] / _RELEASE_SECONDS, 1)
        return attack * decay * release

    def note(self, generator: Generator, hertz: float, seconds: Array, envelope: Array) -> Array:
        bend = 1 + self.vibrato * np.sin(_VIBRATO_RADIANS_A_SECOND * seconds)
        scoop = generator.uniform(0, 0.1)
        if self.is_singer:
            bend = bend - scoop * np.exp(-seconds / _SCOOP_SECONDS)
        phase = np.cumsum(bend, dtype=np.float64) * (hertz * _WAVETABLE_SAMPLES / SAMPLE_RATE)
        gain = generator.lognormal(0, 0.3)
        wavetable = self._wavetable(generator, hertz)
        return gain * envelope * wavetable[phase.astype(int) % _WAVETABLE_SAMPLES]


def _melody(generator: Generator, sample_count: int, beat_samples: int, scale_hertz: Array) -> Array:
    """One instrument, plucked or sustained, or a voice whose vowel changes with each note."""
    instrument = _Instrument.drawn(generator)
    note_beats = [2, 2, 3, 4, 6] if instrument.is_singer else [1, 1, 2, 2, 4, 8]
    sound = np.zeros(sample_count, np.float32)
    start = 0
    while start < sample_count:
        note_samples = min(sample_count - start, beat_samples * int(generator.choice(note_beats)))
        seconds = np.arange(note_samples, dtype=np.float32) / SAMPLE_RATE
        if instrument.is_singer:
            instrument = instrument.on_new_vowel(generator)
            notes_at_once = 1
        else:
            # A rest, one note or a chord.
            notes_at_once = generator.choice([0, 1, 1, 1, 3])
        envelope = instrument.envelope(seconds)
        for hertz in instrument.register * generator.choice(scale_hertz, notes_at_once):
            sound[start : start + note_samples] += instrument.note(generator, hertz, seconds, envelope)
        start += note_samples
    return unit_level(sound)


def _drums(generator: Generator, sample_count: int, beat_samples: int) -> Array:
    """One bar of kick, snare and hi-hat, over and over."""
    seconds = np.arange(_DRUM_HIT_SAMPLES) / SAMPLE_RATE
    kick_hertz = 50 + 120 * np.exp(-seconds / 0.02)
    kick = np.sin(2 * np.pi * np.cumsum(kick_hertz) / SAMPLE_RATE) * np.exp(-seconds / 0.08)
    snare = steady_noise(generator, _DRUM_HIT_SAMPLES) * np.exp(-seconds / generator.uniform(0.02, 0.1))
    bright_noise = np.diff(generator.normal(size=_DRUM_HIT_SAMPLES + 2), 2)
    hat = bright_noise * np.exp(-seconds / generator.uniform(0.01, 0.08))

    bar_samples = _BAR_BEATS * beat_samples
    bar = np.zeros(bar_samples + _DRUM_HIT_SAMPLES, np.float32)
    for hit, chance_a_beat in ((kick, 0.35), (0.5 * snare, 0.3), (0.08 * hat, 0.8)):
        beats = np.flatnonzero(generator.random(_BAR_BEATS) < chance_a_beat)
        for start in beat_samples * beats:
            bar[start : start + _DRUM_HIT_SAMPLES] += hit
    return unit_level(np.resize(bar[:bar_samples], sample_count))


def music(generator: Generator, sample_count: int) -> Array:
    """So many samples of up to four melodies in one key and tempo, with or without drums."""
    beat_samples = int(generator.uniform(0.11, 0.35) * SAMPLE_RATE)
    scale = np.array(one_of(generator, SCALES))
    # The scale runs on for three notes into the next octave.
    semitones = np.append(scale, scale[:3] + 12)
    tonic_hertz = generator.uniform(55, 110)
    scale_hertz = tonic_hertz * 2 ** (semitones / 12)
    melody_count = generator.integers(1, 5)
    parts = [_melody(generator, sample_count, beat_samples, scale_hertz) for _ in range(melody_count)]
    if generator.random() < _DRUMS_CHANCE:
        parts.append(_drums(generator, sample_count, beat_samples))
    balanced = [generator.lognormal(0, 0.5) * part for part in parts]
    return unit_level(np.sum(balanced, axis=0))
