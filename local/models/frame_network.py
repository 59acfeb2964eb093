"""Trains the frame network.

Usage: python -m models.frame_network [--hold-out-dev] OUT.npz    (needs BREAKSMOOTH_DATA)
"""

from __future__ import annotations

import argparse
import logging
from functools import cache, partial
from multiprocessing import Pool
from pathlib import Path

from breaksmooth.config.schema import CorpusSettings
from breaksmooth.corpora import ami, timed
from breaksmooth.timeline import SAMPLE_RATE
from breaksmooth.training.descent import Batch
from breaksmooth.training.frame_network import train_network
from breaksmooth.training.programmes import Sounds, Speech, make_programme
from models.sound_library import DEV_SOUNDS, TEST_SOUNDS, corpus_path, decoded, sounds_without

# A clip of a meeting is of use only if someone says more than a few words in it.
LEAST_WORDS = 15


@cache
def material(hold_out_dev: bool) -> tuple[list[Speech], Sounds]:
    speakers = []
    for folder in ["train"] if hold_out_dev else ["train", "dev"]:
        corpus = timed.read(corpus_path(f"readings/{folder}"), CorpusSettings())
        speakers += [
            Speech.labelled(decoded(source.location), corpus.words[name]) for name, source in corpus.audio.items()
        ]
    meetings = ami.read(corpus_path("ami"), CorpusSettings(split="all"))
    for name, source in meetings.audio.items():
        samples = decoded(source.location)
        if (
            len(words := [word for word in meetings.words[name] if word.start < len(samples) / SAMPLE_RATE])
            >= LEAST_WORDS
        ):
            speakers.append(Speech.labelled(samples, words, exact=False))
    return speakers, sounds_without(TEST_SOUNDS + (DEV_SOUNDS if hold_out_dev else ()))


def programme(hold_out_dev: bool, seed: int) -> Batch:
    return make_programme(seed, *material(hold_out_dev))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--hold-out-dev", action="store_true", help="leave out the dev speakers and the dev sounds")
    parser.add_argument("--programmes", type=int, default=8000, help="of 20 s each")
    parser.add_argument("--steps", type=int, default=30_000)
    options = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    with Pool() as pool:
        programmes = pool.map(partial(programme, options.hold_out_dev), range(options.programmes), chunksize=50)
    train_network(programmes, options.steps, seed=0).save(options.out)


if __name__ == "__main__":
    main()
