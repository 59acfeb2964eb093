"""Labelled training audio: real speech among music, noise and silence, in made-up rooms and channels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from breaksmooth.acoustic.network import MUSIC, NOISE, NOISY_SPEECH, SILENCE, SPEECH, local_peaks, network_inputs
from breaksmooth.arrays import Array, moving_average
from breaksmooth.features.spectral import STEP_SAMPLES, spectral_rows
from breaksmooth.timeline import SAMPLE_RATE
from breaksmooth.training import degrade, synthesis
from breaksmooth.training.degrade import decibels
from breaksmooth.training.foreground import LabelledAudio, make_foreground
from breaksmooth.training.labelled_speech import UNLABELLED, LabelledSpeech
from breaksmooth.training.sounds import Sounds
from breaksmooth.training.synthesis import unit_level

# About twenty seconds.
PROGRAMME_STEPS = 1024
_REVERBERATION_CHANCE = 0.35
_DENOISING_CHANCE_WITH_SPEECH = 0.08
_DENOISING_CHANCE_WITHOUT_SPEECH = 0.4

# One draw from [0, 1) picks the background: the first whose bound it is under, or else faint steady noise.
_MUSIC_BOUND = 0.17
_NOISE_BOUND = 0.39
_LOUD_STEADY_BOUND = 0.5
_MODERATE_STEADY_BOUND = 0.64
# A pause takes the background's type if that lies less deep than this.
_AUDIBLE_DEPTH_DECIBELS = 25

# Power is averaged over about a second.
_POWER_REACH_STEPS = 25
# Ratios of the speech's power to the background's. Under the first, speech is noisy.
_NOISY_RATIO = 100
# Under these it is buried, and is not asked for.
_BURIED_IN_STEADY_NOISE_RATIO = 0.06
_BURIED_IN_MUSIC_OR_NOISE_RATIO = 0.3
_BURIED_IN_HISS_RATIO = 0.2

_ALL_RADIO_CHANCE = 0.4
_LOUD_HISS_CHANCE = 0.7

# For a whole recording in a hall.
_HALL_REVERBERATION_CHANCE = 0.6
_HALL_MIN_DEPTH_DECIBELS = 12
# The background repeats after this long.
_HALL_LOOP_SAMPLES = 60 * SAMPLE_RATE


class _Background(NamedTuple):
    """Sound at about unit level, its signal type, and how far below the speech it goes. Steady noise is SILENCE."""

    samples: Array
    signal_type: int
    depth_decibels: float


def _background(generator: Generator, sounds: Sounds, sample_count: int) -> _Background:
    draw = generator.random()
    if draw < _MUSIC_BOUND:
        music = sounds.some_music(generator, sample_count)
        return _Background(music, MUSIC, depth_decibels=generator.uniform(2, 24))
    if draw < _NOISE_BOUND:
        noise = sounds.some_noise(generator, sample_count)
        return _Background(noise, NOISE, depth_decibels=generator.uniform(0, 30))
    if draw < _LOUD_STEADY_BOUND:
        depth_decibels = generator.uniform(-9, 6)
    elif draw < _MODERATE_STEADY_BOUND:
        depth_decibels = generator.uniform(6, 30)
    else:
        depth_decibels = generator.uniform(30, 75)
    return _Background(synthesis.steady_noise(generator, sample_count), SILENCE, depth_decibels)


def _local_power(samples: Array) -> Array:
    """For each step, the mean power of the second around it."""
    step_powers = (samples.reshape(-1, STEP_SAMPLES) ** 2).mean(axis=1)
    return moving_average(step_powers, _POWER_REACH_STEPS)


def _mixed(foreground: LabelledAudio, background: _Background) -> LabelledAudio:
    """The two sounds together, with the targets changed to suit."""
    background_samples = background.samples * decibels(-background.depth_decibels)
    power_ratios = _local_power(foreground.sound) / (_local_power(background_samples) + 1e-12)
    is_steady = background.signal_type == SILENCE
    buried_ratio = _BURIED_IN_STEADY_NOISE_RATIO if is_steady else _BURIED_IN_MUSIC_OR_NOISE_RATIO
    spoken = foreground.types == SPEECH
    buried = spoken & (power_ratios < buried_ratio)

    types = foreground.types.copy()
    types[spoken & (power_ratios < _NOISY_RATIO)] = NOISY_SPEECH
    if background.depth_decibels < _AUDIBLE_DEPTH_DECIBELS:
        types[types == SILENCE] = background.signal_type
    types[buried] = UNLABELLED
    boundaries = np.where(buried, UNLABELLED, foreground.boundaries)
    return LabelledAudio(foreground.sound + background_samples, types, boundaries)


def _put_on_radio(generator: Generator, programme: LabelledAudio) -> None:
    """All of it, or a stretch as a studio would play one, comes over a radio. The programme is changed in place."""
    if generator.random() < _ALL_RADIO_CHANCE:
        step_count = PROGRAMME_STEPS
    else:
        step_count = int(generator.integers(PROGRAMME_STEPS // 4, PROGRAMME_STEPS))
    start_step = int(generator.integers(PROGRAMME_STEPS - step_count + 1))
    end_step = start_step + step_count
    samples = programme.sound[start_step * STEP_SAMPLES : end_step * STEP_SAMPLES]
    types = programme.types[start_step:end_step]
    boundaries = programme.boundaries[start_step:end_step]

    hiss_is_loud = generator.random() < _LOUD_HISS_CHANCE
    hiss_decibels = generator.uniform(0, 12) if hiss_is_loud else generator.uniform(12, 30)
    power = _local_power(samples)
    buried = power < _BURIED_IN_HISS_RATIO * power.mean() * decibels(-hiss_decibels) ** 2
    received = degrade.over_radio(generator, samples, hiss_decibels)
    samples[:] = received * decibels(generator.normal(0, 3))
    types[types == SPEECH] = NOISY_SPEECH
    types[buried & (types != SILENCE)] = UNLABELLED
    boundaries[buried] = UNLABELLED


def inputs_of(samples: Array) -> Array:
    """The frame network's inputs as (step, input), in half precision."""
    rows = np.concatenate(list(spectral_rows([samples])))
    return network_inputs(rows, local_peaks(rows)).T.astype(np.float16)


def make_programme(
    seed: int, recordings: Sequence[LabelledSpeech], sounds: Sounds, radio: bool = False
) -> LabelledAudio:
    """Twenty seconds of network inputs as (step, input), with each step's targets."""
    generator = np.random.default_rng(seed)
    foreground = make_foreground(generator, PROGRAMME_STEPS, recordings, sounds)
    if generator.random() < _REVERBERATION_CHANCE:
        foreground = foreground._replace(sound=degrade.reverberated(generator, foreground.sound))
    programme = _mixed(foreground, _background(generator, sounds, len(foreground.sound)))
    has_speech = (foreground.types == SPEECH).any()
    denoising_chance = _DENOISING_CHANCE_WITH_SPEECH if has_speech else _DENOISING_CHANCE_WITHOUT_SPEECH
    if generator.random() < denoising_chance:
        programme = programme._replace(sound=degrade.denoised(generator, programme.sound))
    if radio:
        _put_on_radio(generator, programme)
    inputs = inputs_of(degrade.through_channel(generator, programme.sound))
    return LabelledAudio(inputs, programme.types.astype(np.int8), programme.boundaries.astype(np.int8))


def degraded(seed: int, samples: Array, sounds: Sounds) -> Array:
    """A whole recording's samples as they might have come out of a hall, with their timing unchanged."""
    generator = np.random.default_rng(seed)
    if generator.random() < _HALL_REVERBERATION_CHANCE:
        samples = degrade.reverberated(generator, samples)
    samples = unit_level(samples)
    background = _background(generator, sounds, min(len(samples), _HALL_LOOP_SAMPLES))
    gain = decibels(-max(background.depth_decibels, _HALL_MIN_DEPTH_DECIBELS))
    return degrade.through_channel(generator, samples + np.resize(background.samples, len(samples)) * gain)
