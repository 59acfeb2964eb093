"""Trains the frame network: first on ordinary programmes, then on radio and quick songs with the rest held in place.

Usage: python -m models.frame_network OUT.npz
"""

from __future__ import annotations

import argparse
import logging
from collections.abc import Sequence
from functools import cache
from multiprocessing import Pool
from pathlib import Path

import numpy as np

from breaksmooth.acoustic.network import Network, local_peaks, network_inputs
from breaksmooth.config.schema import CorpusSettings
from breaksmooth.corpora import ami
from breaksmooth.corpora.corpus import audio_files
from breaksmooth.features.spectral import STEP_SAMPLES, spectral_rows
from breaksmooth.timeline import SAMPLE_RATE
from breaksmooth.training.material import UNLABELLED, QuickSongs, Sounds, Speech
from breaksmooth.training.programmes import STEPS, LabelledAudio, make_programme
from models.sets import READINGS, corpus, recordings_of
from models.sound_library import TEST_SOUNDS, corpus_path, decoded, sounds_without

# A clip of a meeting is of use only if someone says more than a few words in it.
LEAST_WORDS = 15
# The second round.
HARD_PROGRAMMES = 3000
HELD_PROGRAMMES = 1500
HARDENING_STEPS = 8000


@cache
def material() -> tuple[list[Speech], Sounds]:
    speakers, sounds = list[Speech](), sounds_without(TEST_SOUNDS)
    for folder, name in recordings_of(*READINGS):
        speakers.append(Speech.of_words(decoded(corpus(folder).audio[name].location), corpus(folder).words[name]))
    sounds.talkers.extend(speaker.samples for speaker in speakers)
    stories = corpus("narratives/train")
    speakers += [
        Speech.of_stretches(decoded(own.location), stories.segments[name]) for name, own in stories.audio.items()
    ]
    meetings = ami.read(corpus_path("ami"), CorpusSettings(split="all"))
    for name, source in meetings.audio.items():
        samples = decoded(source.location)
        words = [word for word in meetings.words[name] if word.start < len(samples) / SAMPLE_RATE]
        if len(words) >= LEAST_WORDS:
            speakers.append(Speech.of_stretches(samples, words))
    return speakers, sounds


def programme(seed: int) -> LabelledAudio:
    return make_programme(seed, *material())


@cache
def _quick_songs() -> QuickSongs:
    songs = [decoded(file) for file in audio_files(corpus_path("music/vocal")) if file.stem not in TEST_SOUNDS]
    return QuickSongs(**vars(material()[1]), songs=songs)


def hard_programme(seed: int) -> LabelledAudio:
    """Over a radio, or with quick songs for its music."""
    speakers, sounds = material()
    radio = seed % 2 == 0
    return make_programme(seed, speakers, sounds if radio else _quick_songs(), radio)


def plain_speech(seed: int) -> LabelledAudio:
    """Speech as it was recorded. Only its inputs are used."""
    generator = np.random.default_rng(seed)
    speakers, _ = material()
    samples = speakers[generator.integers(len(speakers))].samples
    clip = np.take(samples, generator.integers(len(samples)) + np.arange(STEPS * STEP_SAMPLES), mode="wrap")
    rows = np.concatenate(list(spectral_rows([0.05 * clip])))
    unlabelled = np.full(STEPS, UNLABELLED, np.int8)
    return LabelledAudio(network_inputs(rows, local_peaks(rows)).T.astype(np.float16), unlabelled, unlabelled)


def _stacked(programmes: Sequence[LabelledAudio]) -> LabelledAudio:
    return LabelledAudio(*map(np.stack, zip(*programmes, strict=True)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--programmes", type=int, default=14_000, help="of 20 s each")
    parser.add_argument("--steps", type=int, default=50_000)
    parser.add_argument("--start", type=Path, help="a network from the first round, which is then left out")
    options = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    _quick_songs()
    with Pool() as pool:
        ordinary = pool.map(programme, range(HELD_PROGRAMMES if options.start else options.programmes), 50)
        held = ordinary[:HELD_PROGRAMMES] + pool.map(plain_speech, range(HELD_PROGRAMMES), 50)
        hard = pool.map(hard_programme, range(options.programmes, options.programmes + HARD_PROGRAMMES), 50)
    # Only now, since JAX's threads do not survive a fork.
    from breaksmooth.training.frame_network import harden_network, train_network

    start = Network.load(options.start) if options.start else train_network(_stacked(ordinary), options.steps, seed=0)
    harden_network(start, _stacked(hard), _stacked(held), HARDENING_STEPS).save(options.out)


if __name__ == "__main__":
    main()
