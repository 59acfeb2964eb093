"""The foreground of a programme: pieces of speech, lone words, music, noise and silence, end to end."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from breaksmooth.acoustic.network import MUSIC, NOISE, SILENCE, SPEECH
from breaksmooth.arrays import Array
from breaksmooth.features.spectral import FRAMES_A_STEP, STEP_RATE, STEP_SAMPLES
from breaksmooth.timeline import FRAME_SAMPLES
from breaksmooth.training import degrade, voices
from breaksmooth.training.degrade import decibels
from breaksmooth.training.draws import one_of, weighted_one_of
from breaksmooth.training.labelled_speech import LabelledSpeech
from breaksmooth.training.sounds import Sounds

# A kind of piece is a signal type, or this.
_LONE_WORDS = -1
# The chance of each kind of piece, in each of three sorts of programme.
_ORDINARY_MIX = {SPEECH: 0.52, _LONE_WORDS: 0.04, MUSIC: 0.21, NOISE: 0.15, SILENCE: 0.08}
_LONE_WORDS_MIX = {_LONE_WORDS: 0.8, NOISE: 0.1, SILENCE: 0.1}
_NO_SPEECH_MIX = {MUSIC: 0.3, NOISE: 0.25, SILENCE: 0.45}
_MIXES = (_ORDINARY_MIX, _LONE_WORDS_MIX, _NO_SPEECH_MIX)
_MIX_CHANCES = (0.78, 0.1, 0.12)

# One draw from [0, 1) picks the voice: the first whose bound it is under, or else the speaker's own.
_WHISPERED_BOUND = 0.08
_RAISED_BOUND = 0.14
_VERY_FAST_CHANCE = 0.08
_FAINT_CHANCE = 0.12
# A knock or a bark between silences, so that being short and alone does not make a word.
_BRIEF_SOUND_CHANCE = 0.15
# A recording's chance goes as its length to this power.
_LENGTH_EXPONENT = 0.85
_MIN_SPEECH_STEPS = 4
_MAX_LONE_WORDS = 3


class LabelledAudio(NamedTuple):
    """Samples, or network inputs as (step, input), with each step's signal type and word-boundary target."""

    sound: Array
    types: Array
    boundaries: Array


def _silence(step_count: int) -> LabelledAudio:
    return LabelledAudio(
        sound=np.zeros(step_count * STEP_SAMPLES, np.float32),
        types=np.full(step_count, SILENCE),
        boundaries=np.zeros(step_count, int),
    )


def _paste(whole: LabelledAudio, start_step: int, piece: LabelledAudio) -> int:
    """As much of the piece as fits. Returns the step after it."""
    step_count = max(0, min(len(piece.types), len(whole.types) - start_step))
    end_step = start_step + step_count
    whole.sound[start_step * STEP_SAMPLES : end_step * STEP_SAMPLES] = piece.sound[: step_count * STEP_SAMPLES]
    whole.types[start_step:end_step] = piece.types[:step_count]
    whole.boundaries[start_step:end_step] = piece.boundaries[:step_count]
    return end_step


def _in_some_voice(
    generator: Generator, speech: LabelledSpeech, start_frame: int, step_count: int, speed: float
) -> LabelledAudio:
    """So many steps of the recording played at this speed, now and then whispered or raised."""
    # Two steps to spare, so that resampling leaves enough.
    needed_samples = int((step_count + 2) * STEP_SAMPLES * speed)
    looped = np.take(speech.samples, start_frame * FRAME_SAMPLES + np.arange(needed_samples), mode="wrap")
    sound = degrade.at_speed(looped, speed)[: step_count * STEP_SAMPLES]
    draw = generator.random()
    if draw < _WHISPERED_BOUND:
        sound = voices.whispered(generator, sound)
    elif draw < _RAISED_BOUND:
        sound = voices.raised(generator, sound)
    step_middles = start_frame + (np.arange(step_count) + 0.5) * FRAMES_A_STEP * speed
    frames = step_middles.astype(int) % len(speech.types)
    return LabelledAudio(sound, speech.types[frames], speech.boundaries[frames])


def _some_speed(generator: Generator) -> float:
    if generator.random() < _VERY_FAST_CHANCE:
        return 2 ** generator.uniform(0.3, 0.75)
    return 2 ** generator.uniform(-0.3, 0.3)


def _running_speech(generator: Generator, recordings: Sequence[LabelledSpeech], step_count: int) -> LabelledAudio:
    frame_counts = np.array([len(recording.types) for recording in recordings])
    speech = weighted_one_of(generator, recordings, frame_counts**_LENGTH_EXPONENT)
    speed = _some_speed(generator)
    spare_frames = len(speech.types) - int(step_count * FRAMES_A_STEP * speed)
    start_frame = int(generator.integers(max(1, spare_frames)))
    return _in_some_voice(generator, speech, start_frame, step_count, speed)


def _lone_words(generator: Generator, recordings: Sequence[LabelledSpeech]) -> LabelledAudio:
    """One word or a few, with silence on both sides."""
    with_word_times = [recording for recording in recordings if len(recording.word_frames) > _MAX_LONE_WORDS]
    speech = one_of(generator, with_word_times)
    speed = 2 ** generator.uniform(-0.3, 0.2)
    starts, ends = speech.word_frames.T
    # The longer of two, since nobody says a weak form such as "the" alone.
    two_words = generator.integers(len(starts) - _MAX_LONE_WORDS, size=2)
    first_word = max(two_words, key=lambda index: np.ptp(speech.word_frames[index]))
    last_word = first_word + generator.choice([0, 0, 0, 1, 2])
    frame_count = ends[last_word] - starts[first_word]
    step_count = max(_MIN_SPEECH_STEPS, round(frame_count / FRAMES_A_STEP / speed))
    words = _in_some_voice(generator, speech, starts[first_word], step_count, speed)

    fade_samples = generator.choice([1, 80, 300])
    fade_in = np.minimum(np.arange(len(words.sound), dtype=np.float32) / fade_samples, 1)
    faded = words._replace(sound=words.sound * fade_in * fade_in[::-1])
    steps_before, steps_after = generator.integers(STEP_RATE // 2, 3 * STEP_RATE, size=2)
    piece = _silence(steps_before + step_count + steps_after)
    _paste(piece, steps_before, faded)
    piece.boundaries[steps_before - 1] = 1
    piece.boundaries[steps_before + step_count] = 1
    return piece


def _music_or_noise(generator: Generator, kind: int, step_count: int, sounds: Sounds) -> LabelledAudio:
    """It fades out, and may fill only a moment of the piece."""
    sound_steps = step_count
    if generator.random() < _BRIEF_SOUND_CHANCE:
        sound_steps = min(step_count, int(generator.integers(5, 40)))
    sample_count = sound_steps * STEP_SAMPLES
    some_sound = {MUSIC: sounds.some_music, NOISE: sounds.some_noise}[kind]
    sound = some_sound(generator, sample_count)
    fade_steepness = generator.choice([2, 5, 100])
    fade_out = np.minimum(np.linspace(1, 0, sample_count, dtype=np.float32) * fade_steepness, 1)
    labelled = LabelledAudio(sound * fade_out, np.full(sound_steps, kind), np.zeros(sound_steps, int))
    piece = _silence(step_count)
    start_step = int(generator.integers(step_count - sound_steps + 1))
    _paste(piece, start_step, labelled)
    return piece


def _piece(
    generator: Generator, kind: int, steps_left: int, recordings: Sequence[LabelledSpeech], sounds: Sounds
) -> LabelledAudio:
    if kind == _LONE_WORDS:
        return _lone_words(generator, recordings)
    seconds = generator.uniform(3, 18) if kind == SPEECH else generator.uniform(1, 11)
    step_count = min(steps_left, int(STEP_RATE * seconds))
    if kind == SPEECH:
        return _running_speech(generator, recordings, max(step_count, _MIN_SPEECH_STEPS))
    if kind == SILENCE:
        return _silence(step_count)
    return _music_or_noise(generator, kind, step_count, sounds)


def _some_gain(generator: Generator) -> np.float32:
    if generator.random() < _FAINT_CHANCE:
        return decibels(generator.uniform(-32, -10))
    return decibels(generator.normal(0, 4))


def make_foreground(
    generator: Generator, step_count: int, recordings: Sequence[LabelledSpeech], sounds: Sounds
) -> LabelledAudio:
    """The samples and targets of so many steps."""
    mix = _MIXES[generator.choice(len(_MIXES), p=_MIX_CHANCES)]
    whole = _silence(step_count)
    step = 0
    while step < step_count:
        kind = generator.choice(list(mix), p=list(mix.values()))
        piece = _piece(generator, kind, step_count - step, recordings, sounds)
        scaled = piece._replace(sound=piece.sound * _some_gain(generator))
        step = _paste(whole, step, scaled)
    return whole
