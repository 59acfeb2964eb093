"""Labelled training audio: real speech among music, noise and silence, in made-up rooms and channels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from breaksmooth.acoustic.network import MUSIC, NOISE, NOISY_SPEECH, SILENCE, SPEECH, local_peaks, network_inputs
from breaksmooth.arrays import Array, moving_average
from breaksmooth.features.spectral import FRAMES_A_STEP, STEP_RATE, STEP_SAMPLES, spectral_rows
from breaksmooth.timeline import FRAME_SAMPLES
from breaksmooth.training import degrade, synthesis, voices
from breaksmooth.training.degrade import decibels
from breaksmooth.training.material import UNLABELLED, Sounds, Speech
from breaksmooth.training.synthesis import unit_level

STEPS = 1024
_LONE_WORDS = -1
_KINDS = (SPEECH, _LONE_WORDS, MUSIC, NOISE, SILENCE)
# The chances of each kind of piece in an ordinary programme, in one of lone words, and in one without speech.
_MIXES = ((0.52, 0.04, 0.21, 0.15, 0.08), (0, 0.8, 0, 0.1, 0.1), (0, 0, 0.3, 0.25, 0.45))
_MIX_CHANCES = (0.78, 0.1, 0.12)


class LabelledAudio(NamedTuple):
    """Samples or network inputs, with each step's signal type and word-boundary target."""

    sound: Array
    types: Array
    boundaries: Array


def _blank(steps: int) -> LabelledAudio:
    return LabelledAudio(np.zeros(steps * STEP_SAMPLES, np.float32), np.full(steps, SILENCE), np.zeros(steps, int))


def _place(whole: LabelledAudio, at: int, piece: LabelledAudio) -> int:
    """As much of the piece as fits. Returns the step after it."""
    steps = max(0, min(len(piece.types), len(whole.types) - at))
    whole.sound[at * STEP_SAMPLES : (at + steps) * STEP_SAMPLES] = piece.sound[: steps * STEP_SAMPLES]
    whole.types[at : at + steps], whole.boundaries[at : at + steps] = piece.types[:steps], piece.boundaries[:steps]
    return at + steps


def _in_some_voice(generator: Generator, speech: Speech, first: int, steps: int, speed: float) -> LabelledAudio:
    frames = (first + (np.arange(steps) + 0.5) * FRAMES_A_STEP * speed).astype(int) % len(speech.types)
    needed = int((steps + 2) * STEP_SAMPLES * speed)
    looped = np.take(speech.samples, first * FRAME_SAMPLES + np.arange(needed), mode="wrap")
    sound, draw = degrade.at_speed(looped, speed)[: steps * STEP_SAMPLES], generator.random()
    if draw < 0.14:
        sound = (voices.whispered if draw < 0.08 else voices.raised)(generator, sound)
    return LabelledAudio(sound, speech.types[frames], speech.boundaries[frames])


def _some_speed(generator: Generator) -> float:
    return float(2 ** (generator.uniform(0.3, 0.75) if generator.random() < 0.08 else generator.uniform(-0.3, 0.3)))


def _talk(generator: Generator, speakers: Sequence[Speech], steps: int) -> LabelledAudio:
    weights = np.array([len(speaker.types) for speaker in speakers]) ** 0.85
    speech, speed = speakers[generator.choice(len(speakers), p=weights / weights.sum())], _some_speed(generator)
    first = int(generator.integers(max(1, len(speech.types) - int(steps * FRAMES_A_STEP * speed))))
    return _in_some_voice(generator, speech, first, steps, speed)


def _lone_words(generator: Generator, speakers: Sequence[Speech]) -> LabelledAudio:
    """One word or a few, with silence on both sides."""
    timed = [speaker for speaker in speakers if len(speaker.words) > 3]
    speech, speed = timed[generator.integers(len(timed))], 2 ** generator.uniform(-0.3, 0.2)
    # The longer of two, since nobody says a weak form such as "the" alone.
    index = max(generator.integers(len(speech.words) - 3, size=2), key=lambda at: np.ptp(speech.words[at]))
    first, last = speech.words[index, 0], speech.words[index + generator.choice([0, 0, 0, 1, 2]), 1]
    steps = max(4, round((last - first) / FRAMES_A_STEP / speed))
    word = _in_some_voice(generator, speech, first, steps, speed)
    ramp = np.minimum(np.arange(len(word.sound), dtype=np.float32) / generator.choice([1, 80, 300]), 1)
    before, after = generator.integers(STEP_RATE // 2, 3 * STEP_RATE, size=2)
    piece = _blank(before + steps + after)
    _place(piece, before, word._replace(sound=word.sound * ramp * ramp[::-1]))
    piece.boundaries[[before - 1, before + steps]] = 1
    return piece


def _piece(generator: Generator, kind: int, room: int, speakers: Sequence[Speech], sounds: Sounds) -> LabelledAudio:
    if kind == _LONE_WORDS:
        return _lone_words(generator, speakers)
    steps = min(room, int(STEP_RATE * (generator.uniform(3, 18) if kind == SPEECH else generator.uniform(1, 11))))
    if kind == SPEECH:
        return _talk(generator, speakers, max(steps, 4))
    piece = _blank(steps)
    if kind == SILENCE:
        return piece
    # A knock or a bark between silences, so that being short and alone does not make a word.
    steps = min(steps, int(generator.integers(5, 40))) if generator.random() < 0.15 else steps
    length = steps * STEP_SAMPLES
    sound = (sounds.some_music if kind == MUSIC else sounds.some_noise)(generator, length)
    fade = np.minimum(np.linspace(1, 0, length, dtype=np.float32) * generator.choice([2, 5, 100]), 1)
    _place(
        piece,
        int(generator.integers(len(piece.types) - steps + 1)),
        LabelledAudio(sound * fade, np.full(steps, kind), piece.boundaries[:steps]),
    )
    return piece


def _foreground(generator: Generator, speakers: Sequence[Speech], sounds: Sounds) -> LabelledAudio:
    whole, at, mix = _blank(STEPS), 0, _MIXES[generator.choice(len(_MIXES), p=_MIX_CHANCES)]
    while at < STEPS:
        piece = _piece(generator, generator.choice(_KINDS, p=mix), STEPS - at, speakers, sounds)
        gain = generator.uniform(-32, -10) if generator.random() < 0.12 else generator.normal(0, 4)
        at = _place(whole, at, piece._replace(sound=piece.sound * decibels(gain)))
    return whole


def _background(generator: Generator, sounds: Sounds, length: int) -> tuple[Array, int, float]:
    """A bed of sound, its type, and how many decibels below the speech it goes."""
    draw = generator.random()
    if draw < 0.17:
        return sounds.some_music(generator, length), MUSIC, generator.uniform(2, 24)
    if draw < 0.39:
        return sounds.some_noise(generator, length), NOISE, generator.uniform(0, 30)
    depth = generator.uniform(*((-9, 6) if draw < 0.5 else (6, 30) if draw < 0.64 else (30, 75)))
    return synthesis.steady_noise(generator, length), SILENCE, depth


def _level(samples: Array) -> Array:
    return moving_average((samples.reshape(-1, STEP_SAMPLES) ** 2).mean(axis=1), 25)


def _with_radio(generator: Generator, programme: LabelledAudio) -> LabelledAudio:
    """All of it, or a stretch as a studio would play one, comes over a radio."""
    samples, types, boundaries = programme
    length = STEPS if generator.random() < 0.4 else int(generator.integers(STEPS // 4, STEPS))
    first = int(generator.integers(STEPS - length + 1))
    steps = slice(first, first + length)
    own = slice(first * STEP_SAMPLES, (first + length) * STEP_SAMPLES)
    hiss_decibels = generator.uniform(0, 12) if generator.random() < 0.7 else generator.uniform(12, 30)
    level = _level(samples[own])
    buried = level < 0.2 * level.mean() * decibels(-hiss_decibels) ** 2
    samples[own] = degrade.over_radio(generator, samples[own], hiss_decibels) * decibels(generator.normal(0, 3))
    types[steps][types[steps] == SPEECH] = NOISY_SPEECH
    types[steps][buried & (types[steps] != SILENCE)] = UNLABELLED
    boundaries[steps][buried] = UNLABELLED
    return programme


def make_programme(seed: int, speakers: Sequence[Speech], sounds: Sounds, radio: bool = False) -> LabelledAudio:
    """Twenty seconds of network inputs, with their targets."""
    generator = np.random.default_rng(seed)
    samples, types, boundaries = _foreground(generator, speakers, sounds)
    if generator.random() < 0.35:
        samples = degrade.reverberated(generator, samples)
    bed, kind, depth = _background(generator, sounds, len(samples))
    bed, spoken = bed * decibels(-depth), types == SPEECH
    # Speech counts as buried, and is not asked for, if its whole second lies far under the bed.
    margin = _level(samples) / (_level(bed) + 1e-12)
    buried = spoken & (margin < (0.06 if kind == SILENCE else 0.3))
    types[spoken & (margin < 100)] = NOISY_SPEECH
    types[(types == SILENCE) & (depth < 25)] = kind
    types[buried] = boundaries[buried] = UNLABELLED
    mixed = samples + bed
    if generator.random() < (0.08 if spoken.any() else 0.4):
        mixed = degrade.denoised(generator, mixed)
    if radio:
        mixed, types, boundaries = _with_radio(generator, LabelledAudio(mixed, types, boundaries))
    rows = np.concatenate(list(spectral_rows([degrade.through_channel(generator, mixed)])))
    inputs = network_inputs(rows, local_peaks(rows)).T
    return LabelledAudio(inputs.astype(np.float16), types.astype(np.int8), boundaries.astype(np.int8))


def degraded(seed: int, samples: Array, sounds: Sounds) -> Array:
    """A whole recording as it might have come out of a hall, with its timing unchanged."""
    generator = np.random.default_rng(seed)
    samples = unit_level(degrade.reverberated(generator, samples) if generator.random() < 0.6 else samples)
    bed, _, depth = _background(generator, sounds, min(len(samples), 60 * STEP_RATE * STEP_SAMPLES))
    return degrade.through_channel(generator, samples + np.resize(bed, len(samples)) * decibels(-max(depth, 12)))
