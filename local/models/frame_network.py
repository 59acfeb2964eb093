"""Trains the frame network: first on ordinary programmes, then on radio and quick songs with the rest held in place.

Usage: python -m models.frame_network OUT.npz
"""

from __future__ import annotations

import argparse
import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from multiprocessing import Pool
from pathlib import Path

import numpy as np

from breaksmooth.acoustic.network import Network
from breaksmooth.config.schema import CorpusSettings
from breaksmooth.corpora import ami
from breaksmooth.corpora.corpus import audio_files
from breaksmooth.features.spectral import STEP_SAMPLES
from breaksmooth.timeline import SAMPLE_RATE
from breaksmooth.training.draws import looped_excerpt, one_of
from breaksmooth.training.foreground import LabelledAudio
from breaksmooth.training.labelled_speech import UNLABELLED, LabelledSpeech
from breaksmooth.training.programmes import PROGRAMME_STEPS, inputs_of, make_programme
from breaksmooth.training.sounds import QuickSongs, Sounds
from models.sets import NARRATIVES, ORDINARY_LEVEL, READINGS, corpus, read_samples, recordings_of
from models.sound_library import TEST_SOUNDS, corpus_path, decoded, training_sounds

# A clip of a meeting is of use only if someone says more than a few words in it.
_MIN_MEETING_WORDS = 15
# The second round learns the hard programmes. It holds its answers on so many ordinary ones, and as many plain clips.
_HARD_PROGRAMMES = 3000
_HELD_PROGRAMMES = 1500
_HARDENING_UPDATES = 8000
# How many a process is handed at a time.
_CHUNK_PROGRAMMES = 50


@cache
def _readings() -> list[LabelledSpeech]:
    return [
        LabelledSpeech.of_words(read_samples(folder, name), corpus(folder).words[name])
        for folder, name in recordings_of(*READINGS)
    ]


def _narratives() -> list[LabelledSpeech]:
    return [
        LabelledSpeech.of_stretches(read_samples(folder, name), corpus(folder).segments[name])
        for folder, name in recordings_of(NARRATIVES)
    ]


def _meetings() -> list[LabelledSpeech]:
    meetings = ami.read(corpus_path("ami"), CorpusSettings(split="all"))
    clips = []
    for name, source in meetings.audio.items():
        samples = decoded(source.location)
        words = [word for word in meetings.words[name] if word.start < len(samples) / SAMPLE_RATE]
        if len(words) >= _MIN_MEETING_WORDS:
            clips.append(LabelledSpeech.of_stretches(samples, words))
    return clips


@cache
def _speech() -> list[LabelledSpeech]:
    return [*_readings(), *_narratives(), *_meetings()]


@cache
def _sounds() -> Sounds:
    return replace(training_sounds(), talkers=[reading.samples for reading in _readings()])


@cache
def _quick_songs() -> QuickSongs:
    songs = [decoded(file) for file in audio_files(corpus_path("music/vocal")) if file.stem not in TEST_SOUNDS]
    return QuickSongs(**vars(_sounds()), songs=songs)


def _ordinary_programme(seed: int) -> LabelledAudio:
    return make_programme(seed, _speech(), _sounds())


def _hard_programme(seed: int) -> LabelledAudio:
    """Over a radio, or with quick songs for its music."""
    if seed % 2 == 0:
        return make_programme(seed, _speech(), _sounds(), radio=True)
    return make_programme(seed, _speech(), _quick_songs())


def _plain_speech(seed: int) -> LabelledAudio:
    """Speech as it was recorded. Only its inputs are used."""
    generator = np.random.default_rng(seed)
    recording = one_of(generator, _speech())
    clip = looped_excerpt(generator, recording.samples, PROGRAMME_STEPS * STEP_SAMPLES)
    unlabelled = np.full(PROGRAMME_STEPS, UNLABELLED, np.int8)
    return LabelledAudio(inputs_of(ORDINARY_LEVEL * clip), types=unlabelled, boundaries=unlabelled)


def _stacked(programmes: Sequence[LabelledAudio]) -> LabelledAudio:
    return LabelledAudio(
        sound=np.stack([programme.sound for programme in programmes]),
        types=np.stack([programme.types for programme in programmes]),
        boundaries=np.stack([programme.boundaries for programme in programmes]),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--programmes", type=int, default=14_000, help="of 20 s each")
    parser.add_argument("--steps", type=int, default=50_000)
    parser.add_argument("--start", type=Path, help="a network from the first round, which is then left out")
    options = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")

    ordinary_seeds = range(_HELD_PROGRAMMES if options.start else options.programmes)
    hard_seeds = range(options.programmes, options.programmes + _HARD_PROGRAMMES)
    # Decoded before the fork, so that the processes share one copy.
    _speech()
    _quick_songs()
    with Pool() as pool:
        ordinary = pool.map(_ordinary_programme, ordinary_seeds, _CHUNK_PROGRAMMES)
        plain = pool.map(_plain_speech, range(_HELD_PROGRAMMES), _CHUNK_PROGRAMMES)
        hard = pool.map(_hard_programme, hard_seeds, _CHUNK_PROGRAMMES)
    held = ordinary[:_HELD_PROGRAMMES] + plain

    # Only now, since JAX's threads do not survive a fork.
    from breaksmooth.training.frame_network import harden_network, train_network

    start = Network.load(options.start) if options.start else train_network(_stacked(ordinary), options.steps, seed=0)
    harden_network(start, _stacked(hard), _stacked(held), _HARDENING_UPDATES).save(options.out)


if __name__ == "__main__":
    main()
