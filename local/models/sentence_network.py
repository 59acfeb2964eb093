"""Trains the sentence network. It also trains one for each fold of readers without them, for the segment models.

Usage: python -m models.sentence_network OUT.npz
"""

from __future__ import annotations

import argparse
import logging
from functools import cache, partial
from multiprocessing import Pool, get_context
from pathlib import Path

import numpy as np

from breaksmooth.acoustic.network import Network
from breaksmooth.acoustic.sentence_network import SentenceNetwork
from breaksmooth.features.spectral import analyse_spectrum
from breaksmooth.formats.stored import content_digest, digest, load_arrays, save_arrays
from breaksmooth.models import model_path
from breaksmooth.training import degrade
from breaksmooth.training.lessons import Lesson, end_to_end, evidence_of, lesson_of, word_classes
from breaksmooth.training.live_speech import Talk, live_talk
from breaksmooth.training.programmes import degraded
from models.sets import READINGS, WORK, corpus, recordings_of
from models.sound_library import TEST_SOUNDS, decoded, sounds_without

FOLDS = 4
# Copy 0 is the recording as it is. The others are degraded, and played at these speeds.
SPEEDS = (1.0, 0.93, 1.08)
frame_network = cache(lambda: Network.load(model_path("network", None)))
_sounds = cache(lambda: sounds_without(TEST_SOUNDS))


def fold_of(name: str) -> int:
    return sorted(each for _, each in recordings_of(*READINGS)).index(name) % FOLDS


def _fold_file(fold: int) -> Path:
    return WORK / "folds" / content_digest(model_path("network", None)) / f"{fold}.npz"


@cache
def network_without(fold: int) -> SentenceNetwork:
    if not _fold_file(fold).exists():
        raise SystemExit("this needs networks that have not heard each reader: run local/models/build.sh --stage 2")
    return SentenceNetwork.load(_fold_file(fold))


def talk_of(folder: str, name: str, copy: int) -> Talk:
    own, speed = corpus(folder), SPEEDS[copy]
    if not (kept := WORK / "rows" / f"{name}.{copy}.npz").exists():
        samples = decoded(own.audio[name].location)
        if copy:
            samples = degraded(int(digest(name, copy), 16), degrade.at_speed(samples, speed), _sounds())
        save_arrays(kept, "rows", {"rows": analyse_spectrum([samples])[:]})
    return Talk.of(load_arrays(kept, "rows")["rows"], own.words[name], own.segments[name], speed)


def talks_in(fold: int, copies: int = len(SPEEDS)) -> list[Talk]:
    own = [each for each in recordings_of(*READINGS) if fold_of(each[1]) == fold]
    return [talk_of(*each, copy) for each in own for copy in range(copies)]


def _lesson(minutes: int, classes: dict[str, int], fold: int) -> Lesson:
    generator, talks = np.random.default_rng(fold), talks_in(fold)
    made = (live_talk(generator, talks, 60) for _ in range(minutes))
    return end_to_end([lesson_of(evidence_of(frame_network(), talk), talk, classes) for talk in made])


def _train(steps: int, lessons: list[Lesson], out: Path) -> None:
    from breaksmooth.training.sentence_network import train_sentence_network

    logging.basicConfig(level=logging.INFO, format=f"%(asctime)s {out.name}: %(message)s")
    train_sentence_network(end_to_end(lessons), steps).save(out)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--hours", type=int, default=80, help="of edited speech")
    parser.add_argument("--steps", type=int, default=6000)
    options = parser.parse_args()
    with Pool() as pool:
        lessons = pool.map(partial(_lesson, 60 * options.hours // FOLDS, word_classes(talks_in(0, 1))), range(FOLDS))
    # Steps in proportion to the readers, so that all the networks are about as sure of themselves.
    runs = [(options.steps, lessons, options.out)] + [
        (options.steps * (FOLDS - 1) // FOLDS, lessons[:fold] + lessons[fold + 1 :], _fold_file(fold))
        for fold in range(FOLDS)
    ]
    # JAX's threads do not survive a fork.
    with get_context("spawn").Pool() as pool:
        pool.starmap(_train, runs, chunksize=1)


if __name__ == "__main__":
    main()
