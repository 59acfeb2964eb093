"""Trains the sentence network. It also trains one for each fold of readers without them, for the segment models.

Usage: python -m models.sentence_network OUT.npz
"""

from __future__ import annotations

import argparse
import logging
from functools import cache, partial
from multiprocessing import Pool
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
from models.folds import FOLDS, train_with_and_without_each_fold
from models.sets import READINGS, WORK, corpus, read_samples, recordings_of
from models.sound_library import training_sounds

# The speed of each copy of a reading. Copy 0 is the recording as it is, and the others are also degraded.
_COPY_SPEEDS = (1.0, 0.93, 1.08)
_EDITED_TALK_SECONDS = 60


@cache
def frame_network() -> Network:
    """The shipped one."""
    return Network.load(model_path("network", None))


def fold_of(name: str) -> int:
    """The fold of one of the readings."""
    names = sorted(reading for _, reading in recordings_of(*READINGS))
    return names.index(name) % FOLDS


def readings_in(fold: int) -> list[tuple[str, str]]:
    """The folder and name of each."""
    return [(folder, name) for folder, name in recordings_of(*READINGS) if fold_of(name) == fold]


def _file_without(fold: int) -> Path:
    return WORK / "folds" / content_digest(model_path("network", None)) / f"{fold}.npz"


@cache
def network_without(fold: int) -> SentenceNetwork:
    """The sentence network that has not heard this fold's readers."""
    if not _file_without(fold).exists():
        raise SystemExit("this needs networks that have not heard each reader: run local/models/build.sh --stage 2")
    return SentenceNetwork.load(_file_without(fold))


def talk_of(folder: str, name: str, copy: int) -> Talk:
    """One copy of a reading. Its spectral rows are kept from one run to the next."""
    speed = _COPY_SPEEDS[copy]
    rows_file = WORK / "rows" / f"{name}.{copy}.npz"
    if not rows_file.exists():
        samples = read_samples(folder, name)
        if copy > 0:
            seed = int(digest(name, copy), 16)
            samples = degraded(seed, degrade.at_speed(samples, speed), training_sounds())
        save_arrays(rows_file, "rows", {"rows": analyse_spectrum([samples])[:]})
    rows = load_arrays(rows_file, "rows")["rows"]
    return Talk.of(rows, corpus(folder).words[name], corpus(folder).segments[name], speed)


def _talks_in(fold: int, copy_count: int = len(_COPY_SPEEDS)) -> list[Talk]:
    return [talk_of(folder, name, copy) for folder, name in readings_in(fold) for copy in range(copy_count)]


def _fold_lesson(minutes: int, classes: dict[str, int], fold: int) -> Lesson:
    generator = np.random.default_rng(fold)
    talks = _talks_in(fold)
    lessons = []
    for _ in range(minutes):
        talk = live_talk(generator, talks, _EDITED_TALK_SECONDS)
        lessons.append(lesson_of(evidence_of(frame_network(), talk), talk, classes))
    return end_to_end(lessons)


def _train(update_count: int, lessons: list[Lesson], out: Path) -> None:
    from breaksmooth.training.sentence_network import train_sentence_network

    logging.basicConfig(level=logging.INFO, format=f"%(asctime)s {out.name}: %(message)s")
    train_sentence_network(end_to_end(lessons), update_count).save(out)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--hours", type=int, default=80, help="of edited speech")
    parser.add_argument("--steps", type=int, default=6000)
    options = parser.parse_args()
    minutes_a_fold = 60 * options.hours // FOLDS
    with Pool() as pool:
        classes = word_classes(_talks_in(fold=0, copy_count=1))
        lessons = pool.map(partial(_fold_lesson, minutes_a_fold, classes), range(FOLDS))
    train_with_and_without_each_fold(_train, options.steps, lessons, options.out, _file_without)


if __name__ == "__main__":
    main()
