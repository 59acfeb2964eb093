"""Labelled training audio: real speech among music, noise and silence, in made-up rooms and channels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from breaksmooth.acoustic.network import MUSIC, NOISE, NOISY_SPEECH, SILENCE, SPEECH, local_peaks, network_inputs
from breaksmooth.arrays import Array, mask_of, moving_average
from breaksmooth.features.spectral import FRAMES_A_STEP, STEP_RATE, STEP_SAMPLES, spectral_rows
from breaksmooth.timeline import FRAME_SAMPLES, Word, merge_spans, to_spans
from breaksmooth.training import degrade, synthesis
from breaksmooth.training.degrade import decibels
from breaksmooth.training.descent import UNLABELLED, Batch
from breaksmooth.training.synthesis import unit_level

STEPS = 1024
_SHORTEST_PAUSE = 5


@dataclass(frozen=True)
class Speech:
    """A recording with its signal type and word-boundary target for each 10 ms."""

    samples: Array
    types: Array
    boundaries: Array

    @classmethod
    def labelled(cls, samples: Array, words: Sequence[Word], exact: bool = True) -> Speech:
        """Word times that are not ``exact`` run on through pauses, so only the clearest frames get a label."""
        count, spans = len(samples) // FRAME_SAMPLES, to_spans(words)
        spoken = mask_of(merge_spans(spans, _SHORTEST_PAUSE), count)
        energy = (samples[: count * FRAME_SAMPLES].reshape(count, -1) ** 2).mean(axis=1)
        level = np.sqrt(energy[spoken].mean())
        types = np.where(spoken, SPEECH, SILENCE)
        boundaries = mask_of([(edge - 2, edge + 2) for span in spans for edge in span], count).astype(int)
        if not exact:
            near_speech = moving_average(spoken.astype(np.float32), 30) > 0
            loud = moving_average(energy, 3) > np.percentile(energy[spoken], 35)
            types[(near_speech & ~(spoken & loud)) | (~near_speech & loud)] = UNLABELLED
            boundaries[:] = UNLABELLED
        return cls(samples / level, types, boundaries)


@dataclass(frozen=True)
class Sounds:
    """``crowds`` are applause, cheering and laughter, which get more than their share of the noises."""

    music: list[Array]
    noises: list[Array]
    crowds: list[Array]

    @staticmethod
    def _excerpt(generator: Generator, sounds: list[Array], length: int, spread: float) -> Array:
        weights = np.sqrt([len(sound) for sound in sounds])
        sound, speed = (
            sounds[generator.choice(len(sounds), p=weights / weights.sum())],
            2 ** generator.uniform(-spread, spread),
        )
        looped = np.take(sound, generator.integers(len(sound)) + np.arange(int(length * speed) + 100), mode="wrap")
        played = degrade.at_speed(looped[::-1].copy() if generator.random() < 0.15 else looped, speed)[:length]
        return unit_level(synthesis.coloured(generator, played, 4))

    def some_music(self, generator: Generator, length: int) -> Array:
        def one() -> Array:
            real = generator.random() < 0.6
            return self._excerpt(generator, self.music, length, 0.6) if real else synthesis.music(generator, length)

        return unit_level(one() + generator.uniform(0.2, 1) * one()) if generator.random() < 0.25 else one()

    def some_noise(self, generator: Generator, length: int) -> Array:
        draw = generator.random()
        if draw < 0.2:
            return degrade.reverberated(generator, synthesis.applause(generator, length))
        if draw < 0.45:
            voices = [self._excerpt(generator, self.crowds, length, 0.4) for _ in range(generator.choice([1, 1, 2, 5]))]
            return unit_level(np.sum(voices, axis=0))
        return self._excerpt(generator, self.noises, length, 0.5)


def _speech_piece(generator: Generator, speech: Speech, steps: int) -> tuple[Array, Array, Array]:
    speed = 2 ** generator.uniform(-0.3, 0.3)
    needed = int((steps + 2) * FRAMES_A_STEP * speed)
    first = int(generator.integers(max(1, len(speech.types) - needed)))
    frames = (first + (np.arange(steps) + 0.5) * FRAMES_A_STEP * speed).astype(int) % len(speech.types)
    looped = np.take(speech.samples, first * FRAME_SAMPLES + np.arange(needed * FRAME_SAMPLES), mode="wrap")
    return degrade.at_speed(looped, speed)[: steps * STEP_SAMPLES], speech.types[frames], speech.boundaries[frames]


def _foreground(generator: Generator, speakers: Sequence[Speech], sounds: Sounds) -> tuple[Array, Array, Array]:
    samples, types, boundaries = (
        np.zeros(STEPS * STEP_SAMPLES, np.float32),
        np.full(STEPS, SILENCE),
        np.zeros(STEPS, int),
    )
    weights, at = np.array([len(speaker.types) for speaker in speakers]) ** 0.85, 0
    while at < STEPS:
        kind = generator.choice([SPEECH, MUSIC, NOISE, SILENCE], p=[0.47, 0.24, 0.19, 0.1])
        seconds = generator.uniform(3, 18) if kind == SPEECH else generator.uniform(1, 11)
        # Now and then a lone word.
        steps = min(
            STEPS - at,
            int(STEP_RATE * (generator.uniform(0.3, 1) if kind == SPEECH and generator.random() < 0.1 else seconds)),
        )
        span, length = slice(at, at + steps), steps * STEP_SAMPLES
        if kind == SPEECH:
            speaker = speakers[generator.choice(len(speakers), p=weights / weights.sum())]
            piece, types[span], boundaries[span] = _speech_piece(generator, speaker, steps)
        elif kind == SILENCE:
            piece = np.zeros(length, np.float32)
        else:
            piece, types[span] = (sounds.some_music if kind == MUSIC else sounds.some_noise)(generator, length), kind
            fade = np.linspace(0, 1, length, dtype=np.float32)[::-1] * generator.choice([2, 5, 100])
            piece = piece * np.minimum(fade, 1)
        gain = generator.uniform(-32, -10) if generator.random() < 0.12 else generator.normal(0, 4)
        samples[at * STEP_SAMPLES : (at + steps) * STEP_SAMPLES] = piece * decibels(gain)
        at += steps
    return samples, types, boundaries


def _background(generator: Generator, sounds: Sounds, length: int) -> tuple[Array, int, float]:
    """A bed of sound, its type, and how many decibels below the speech it goes."""
    draw = generator.random()
    if draw < 0.18:
        return sounds.some_music(generator, length), MUSIC, generator.uniform(4, 24)
    if draw < 0.4:
        return sounds.some_noise(generator, length), NOISE, generator.uniform(3, 30)
    depth = generator.uniform(2, 30) if draw < 0.62 else generator.uniform(30, 75)
    return synthesis.steady_noise(generator, length), SILENCE, depth


def _step_energy(samples: Array) -> Array:
    return (samples.reshape(-1, STEP_SAMPLES) ** 2).mean(axis=1)


def make_programme(seed: int, speakers: Sequence[Speech], sounds: Sounds) -> Batch:
    """Twenty seconds of network inputs, with their targets."""
    generator = np.random.default_rng(seed)
    samples, types, boundaries = _foreground(generator, speakers, sounds)
    if generator.random() < 0.35:
        samples = degrade.reverberated(generator, samples)
    bed, kind, depth = _background(generator, sounds, len(samples))
    bed = bed * decibels(-depth)
    # Speech counts as buried, and is not asked for, if its whole second lies under the bed.
    margin = moving_average(_step_energy(samples), 25) / (moving_average(_step_energy(bed), 25) + 1e-12)
    spoken = types == SPEECH
    types[spoken & (margin < 100)] = NOISY_SPEECH
    types[(types == SILENCE) & (depth < 25)] = kind
    types[spoken & (margin < 0.4)] = boundaries[spoken & (margin < 0.4)] = UNLABELLED
    rows = np.concatenate(list(spectral_rows([degrade.through_channel(generator, samples + bed)])))
    return (
        network_inputs(rows, local_peaks(rows)).T.astype(np.float16),
        types.astype(np.int8),
        boundaries.astype(np.int8),
    )


def degraded(seed: int, samples: Array, sounds: Sounds) -> Array:
    """A whole recording as it might have come out of a hall, with its timing unchanged."""
    generator = np.random.default_rng(seed)
    samples = unit_level(degrade.reverberated(generator, samples) if generator.random() < 0.6 else samples)
    bed, _, depth = _background(generator, sounds, 60 * STEP_RATE * STEP_SAMPLES)
    return degrade.through_channel(generator, samples + np.resize(bed, len(samples)) * decibels(-max(depth, 12)))
