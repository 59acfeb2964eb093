"""What programmes are made of: labelled speech, and the sounds that are not speech."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from breaksmooth.acoustic.network import SILENCE, SPEECH
from breaksmooth.arrays import Array, mask_of, moving_average
from breaksmooth.timeline import FRAME_SAMPLES, SAMPLE_RATE, Segment, Word, merge_spans, to_spans
from breaksmooth.training import degrade, synthesis, voices
from breaksmooth.training.degrade import decibels
from breaksmooth.training.synthesis import unit_level

UNLABELLED = -1
_SHORTEST_PAUSE = 5


def _frame_energy(samples: Array) -> Array:
    return (samples[: len(samples) // FRAME_SAMPLES * FRAME_SAMPLES].reshape(-1, FRAME_SAMPLES) ** 2).mean(axis=1)


@dataclass(frozen=True)
class Speech:
    """A recording with its signal type and word-boundary target for each 10 ms, and its words' frames if known."""

    samples: Array
    types: Array
    boundaries: Array
    words: Array

    @classmethod
    def of_words(cls, samples: Array, words: Sequence[Word]) -> Speech:
        energy, spans = _frame_energy(samples), to_spans(words)
        spoken = mask_of(merge_spans(spans, _SHORTEST_PAUSE), len(energy))
        boundaries = mask_of([(edge - 2, edge + 2) for span in spans for edge in span], len(energy))
        types = np.where(spoken, SPEECH, SILENCE)
        return cls(samples / np.sqrt(energy[spoken].mean()), types, boundaries.astype(int), np.array(spans))

    @classmethod
    def of_stretches(cls, samples: Array, stretches: Sequence[Segment | Word]) -> Speech:
        """Times that run on through pauses, so that only the clearest frames get a label."""
        energy = _frame_energy(samples)
        inside, smooth = mask_of(to_spans(stretches), len(energy)), moving_average(energy, 3)
        loud = smooth > np.percentile(smooth[inside], 45)
        near_speech = moving_average(inside.astype(np.float32), 25) > 0
        types = np.select([inside & loud, ~near_speech & ~loud], [SPEECH, SILENCE], UNLABELLED)
        unknown = np.full(len(energy), UNLABELLED)
        return cls(samples / np.sqrt(energy[inside].mean()), types, unknown, np.zeros((0, 2), int))


def _excerpt(generator: Generator, sounds: Sequence[Array], length: int, spread: float, reverse: float = 0.15) -> Array:
    weights = np.sqrt([len(sound) for sound in sounds])
    sound = sounds[generator.choice(len(sounds), p=weights / weights.sum())]
    speed = 2 ** generator.uniform(-spread, spread)
    looped = np.take(sound, generator.integers(len(sound)) + np.arange(int(length * speed) + 100), mode="wrap")
    played = degrade.at_speed(looped[::-1].copy() if generator.random() < reverse else looped, speed)[:length]
    return unit_level(synthesis.coloured(generator, played, 4))


@dataclass(frozen=True)
class Sounds:
    """``crowds`` are applause, cheering and laughter, which get more than their share of the noises.

    ``talkers`` is speech to make babble and singing of.
    """

    music: list[Array] = field(default_factory=list)
    noises: list[Array] = field(default_factory=list)
    crowds: list[Array] = field(default_factory=list)
    talkers: list[Array] = field(default_factory=list)

    def _instruments(self, generator: Generator, length: int) -> Array:
        real = generator.random() < 0.6
        return _excerpt(generator, self.music, length, 0.6) if real else synthesis.music(generator, length)

    def _song(self, generator: Generator, length: int) -> Array:
        words = _excerpt(generator, self.talkers, length // 2 + 4000, 0.2, reverse=0)
        voice = voices.sung(generator, words, length, synthesis.SCALES[generator.integers(len(synthesis.SCALES))])
        voice = unit_level(degrade.reverberated(generator, voice) if generator.random() < 0.6 else voice)
        return unit_level(voice + decibels(generator.uniform(-10, 5)) * self._instruments(generator, length))

    def some_music(self, generator: Generator, length: int) -> Array:
        draw = generator.random()
        if draw < 0.25 and self.talkers:
            return self._song(generator, length)
        first = self._instruments(generator, length)
        if draw < 0.8:
            return first
        return unit_level(first + generator.uniform(0.2, 1) * self._instruments(generator, length))

    def _babble(self, generator: Generator, length: int) -> Array:
        """So many voices, and so far off, that none can be followed."""
        murmur = np.zeros(length, np.float32)
        for talker in generator.integers(len(self.talkers), size=generator.integers(6, 16)):
            own = self.talkers[talker]
            murmur += np.take(own, generator.integers(len(own)) + np.arange(length), mode="wrap")
        heard = degrade.reverberated(generator, murmur) if generator.random() < 0.7 else murmur
        return unit_level(synthesis.coloured(generator, heard, 3))

    def some_noise(self, generator: Generator, length: int) -> Array:
        draw = generator.random()
        if draw < 0.15:
            return degrade.reverberated(generator, synthesis.applause(generator, length))
        if draw < 0.4:
            crowd = [_excerpt(generator, self.crowds, length, 0.4) for _ in range(generator.choice([1, 1, 2, 5]))]
            return unit_level(np.sum(crowd, axis=0))
        if draw < 0.55 and self.talkers:
            return self._babble(generator, length)
        return _excerpt(generator, self.noises, length, 0.5)


@dataclass(frozen=True)
class QuickSongs(Sounds):
    """Its music is the kind most like speech: songs with quick syllables and the voice well forward.

    ``songs`` are recordings of real singing.
    """

    songs: list[Array] = field(default_factory=list)

    def some_music(self, generator: Generator, length: int) -> Array:
        real = generator.random() < 0.55
        tempo = generator.uniform(1, 1.9 if real else 1.5)
        needed = int(length * tempo) + SAMPLE_RATE // 2
        song = _excerpt(generator, self.songs, needed, 0.5) if real else self._song(generator, needed)
        song = np.resize(degrade.at_tempo(song, tempo), length)
        voice_band = degrade.band_limited(song, generator.uniform(150, 450), generator.uniform(2500, 6000))
        return unit_level(voice_band if generator.random() < 0.4 else song)
