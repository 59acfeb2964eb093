"""Trains the frame network.

Usage: python -m models.frame_network OUT.npz
"""

from __future__ import annotations

import argparse
import logging
from functools import cache
from multiprocessing import Pool
from pathlib import Path

import numpy as np

from breaksmooth.config.schema import CorpusSettings
from breaksmooth.corpora import ami
from breaksmooth.timeline import SAMPLE_RATE
from breaksmooth.training.material import Sounds, Speech
from breaksmooth.training.programmes import Labelled, make_programme
from models.sets import READINGS, corpus, recordings_of
from models.sound_library import TEST_SOUNDS, corpus_path, decoded, sounds_without

# A clip of a meeting is of use only if someone says more than a few words in it.
LEAST_WORDS = 15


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


def programme(seed: int) -> Labelled:
    return make_programme(seed, *material())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--programmes", type=int, default=14_000, help="of 20 s each")
    parser.add_argument("--steps", type=int, default=50_000)
    options = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    material()
    with Pool() as pool:
        made = Labelled(*map(np.stack, zip(*pool.map(programme, range(options.programmes), 50), strict=True)))
    # Only now, since JAX's threads do not survive a fork.
    from breaksmooth.training.frame_network import train_network

    train_network(made, options.steps, seed=0).save(options.out)


if __name__ == "__main__":
    main()
