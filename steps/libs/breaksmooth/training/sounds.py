"""The sounds of a programme that are not speech: music and noise, recorded or made up."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from breaksmooth.arrays import Array
from breaksmooth.timeline import SAMPLE_RATE
from breaksmooth.training import degrade, synthesis, voices
from breaksmooth.training.degrade import decibels
from breaksmooth.training.draws import looped_excerpt, one_of, weighted_one_of
from breaksmooth.training.synthesis import unit_level

# An excerpt is cut this much too long, so that resampling leaves enough.
_SPARE_SAMPLES = 100
_REVERSE_CHANCE = 0.15
# The rest is made up.
_REAL_INSTRUMENTS_CHANCE = 0.6
_REAL_SONG_CHANCE = 0.55
_REVERBERANT_SINGER_CHANCE = 0.6
_REVERBERANT_BABBLE_CHANCE = 0.7
# That a quick song is cut down to the band of the voice.
_VOICE_BAND_CHANCE = 0.4

# One draw from [0, 1) picks the kind of music: the first whose bound it is under, or else two pieces at once.
_SONG_BOUND = 0.25
_ONE_PIECE_BOUND = 0.8
# Likewise for noise, which is otherwise a recorded one.
_APPLAUSE_BOUND = 0.15
_CROWD_BOUND = 0.4
_BABBLE_BOUND = 0.55


def _excerpt(
    generator: Generator,
    recordings: Sequence[Array],
    sample_count: int,
    spread_octaves: float,
    reverse_chance: float = _REVERSE_CHANCE,
) -> Array:
    """Part of one recording, in a new colour, at a speed that moves its pitch by up to ``spread_octaves``."""
    recording = weighted_one_of(generator, recordings, np.sqrt([len(samples) for samples in recordings]))
    speed = 2 ** generator.uniform(-spread_octaves, spread_octaves)
    excerpt = looped_excerpt(generator, recording, int(sample_count * speed) + _SPARE_SAMPLES)
    if generator.random() < reverse_chance:
        excerpt = excerpt[::-1].copy()
    excerpt = degrade.at_speed(excerpt, speed)[:sample_count]
    return unit_level(synthesis.coloured(generator, excerpt, spread_decibels=4))


@dataclass(frozen=True)
class Sounds:
    """Recordings as 16 kHz samples, from which ever new music and noise are drawn.

    ``crowds`` are applause, cheering and laughter, which get more than their share of the noises.
    ``talkers`` is speech to make babble and singing of.
    """

    music: list[Array] = field(default_factory=list)
    noises: list[Array] = field(default_factory=list)
    crowds: list[Array] = field(default_factory=list)
    talkers: list[Array] = field(default_factory=list)

    def _instruments(self, generator: Generator, sample_count: int) -> Array:
        if generator.random() < _REAL_INSTRUMENTS_CHANCE:
            return _excerpt(generator, self.music, sample_count, spread_octaves=0.6)
        return synthesis.music(generator, sample_count)

    def _song(self, generator: Generator, sample_count: int) -> Array:
        # Singing draws the words out, so less speech is needed.
        speech_samples = sample_count // 2 + SAMPLE_RATE // 4
        speech = _excerpt(generator, self.talkers, speech_samples, spread_octaves=0.2, reverse_chance=0)
        scale = one_of(generator, synthesis.SCALES)
        voice = voices.sung(generator, speech, sample_count, scale)
        if generator.random() < _REVERBERANT_SINGER_CHANCE:
            voice = degrade.reverberated(generator, voice)
        backing_gain = decibels(generator.uniform(-10, 5))
        return unit_level(unit_level(voice) + backing_gain * self._instruments(generator, sample_count))

    def some_music(self, generator: Generator, sample_count: int) -> Array:
        """A song, a piece for instruments, or two pieces at once."""
        draw = generator.random()
        if draw < _SONG_BOUND and self.talkers:
            return self._song(generator, sample_count)
        first = self._instruments(generator, sample_count)
        if draw < _ONE_PIECE_BOUND:
            return first
        second_gain = generator.uniform(0.2, 1)
        return unit_level(first + second_gain * self._instruments(generator, sample_count))

    def _babble(self, generator: Generator, sample_count: int) -> Array:
        """So many voices, and so far off, that none can be followed."""
        babble = np.zeros(sample_count, np.float32)
        voice_count = generator.integers(6, 16)
        for index in generator.integers(len(self.talkers), size=voice_count):
            babble += looped_excerpt(generator, self.talkers[index], sample_count)
        if generator.random() < _REVERBERANT_BABBLE_CHANCE:
            babble = degrade.reverberated(generator, babble)
        return unit_level(synthesis.coloured(generator, babble, spread_decibels=3))

    def _crowd(self, generator: Generator, sample_count: int) -> Array:
        layer_count = generator.choice([1, 1, 2, 5])
        layers = [_excerpt(generator, self.crowds, sample_count, spread_octaves=0.4) for _ in range(layer_count)]
        return unit_level(np.sum(layers, axis=0))

    def some_noise(self, generator: Generator, sample_count: int) -> Array:
        """Applause, a crowd, babble or a recorded noise."""
        draw = generator.random()
        if draw < _APPLAUSE_BOUND:
            return degrade.reverberated(generator, synthesis.applause(generator, sample_count))
        if draw < _CROWD_BOUND:
            return self._crowd(generator, sample_count)
        if draw < _BABBLE_BOUND and self.talkers:
            return self._babble(generator, sample_count)
        return _excerpt(generator, self.noises, sample_count, spread_octaves=0.5)


@dataclass(frozen=True)
class QuickSongs(Sounds):
    """Its music is the kind most like speech: songs with quick syllables and the voice well forward.

    ``songs`` are recordings of real singing.
    """

    songs: list[Array] = field(default_factory=list)

    def some_music(self, generator: Generator, sample_count: int) -> Array:
        is_real = generator.random() < _REAL_SONG_CHANCE
        max_tempo = 1.9 if is_real else 1.5
        tempo = generator.uniform(1, max_tempo)
        needed_samples = int(sample_count * tempo) + SAMPLE_RATE // 2
        if is_real:
            song = _excerpt(generator, self.songs, needed_samples, spread_octaves=0.5)
        else:
            song = self._song(generator, needed_samples)
        song = np.resize(degrade.at_tempo(song, tempo), sample_count)
        low_hertz = generator.uniform(150, 450)
        high_hertz = generator.uniform(2500, 6000)
        if generator.random() < _VOICE_BAND_CHANCE:
            song = degrade.band_limited(song, low_hertz, high_hertz)
        return unit_level(song)
