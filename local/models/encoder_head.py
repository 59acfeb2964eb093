"""Trains the head on Whisper's encoder.

The segment model is fitted on the odds of heads that have not heard the speaker, so each fold gets one too.

Usage: python -m models.encoder_head OUT.npz
"""

from __future__ import annotations

import argparse
import logging
from dataclasses import replace
from functools import cache
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from breaksmooth.acoustic.encoder_head import EncoderHead
from breaksmooth.breaks.pauses import find_pauses
from breaksmooth.training.lessons import UNSURE, Lesson, end_to_end, head_lesson_of, stretches_as_words, word_classes
from breaksmooth.training.live_speech import Talk
from models.encoded import COPIES, KEPT, encode_readings, encoded_readings, encoded_recordings, encoder
from models.half_precision import in_half_precision
from models.material import Sample
from models.sentence_network import FOLDS

STEPS = 1600


@cache
def samples_in(fold: int) -> list[Sample]:
    """Every copy of its readers, and its share of the narratives."""
    readings = [sample for copy in range(COPIES) for sample in encoded_readings(copy, fold)]
    return readings + [sample for sample in _narratives() if sample.fold == fold]


_narratives = cache(lambda: encoded_recordings("narratives/train"))


def talk_of(sample: Sample) -> Talk:
    """A narrative has no word times, so its stretches of speech stand for words."""
    if sample.talk:
        return sample.talk
    stretches = stretches_as_words(find_pauses(sample.evidence), sample.sentences)
    return Talk.of(sample.spectrum, stretches, sample.sentences)


def with_known_words(lesson: Lesson, sample: Sample) -> Lesson:
    return lesson if sample.talk else lesson._replace(words=np.full_like(lesson.words, UNSURE))


def _lesson(sample: Sample, classes: dict[str, int]) -> Lesson:
    assert sample.states
    return with_known_words(head_lesson_of(sample.evidence, sample.states, talk_of(sample), classes), sample)


def _train(steps: int, lessons: list[Lesson], out: Path) -> None:
    from breaksmooth.training.encoder_head import new_head

    logging.basicConfig(level=logging.INFO, format=f"%(asctime)s {out.name}: %(message)s")
    head = new_head(end_to_end(lessons), steps, encoder().fingerprint, encoder().name)
    in_half_precision(head).save(out)


def _fold_file(fold: int) -> Path:
    return KEPT / "heads" / f"{fold}.npz"


def train_heads(out: Path) -> None:
    classes = word_classes([sample.talk for sample in samples_in(0) if sample.talk])
    lessons = [end_to_end([_lesson(sample, classes) for sample in samples_in(fold)]) for fold in range(FOLDS)]
    # Steps in proportion to the speakers, so that all the heads are about as sure of themselves.
    runs = [(STEPS, lessons, out)]
    runs += [
        (STEPS * (FOLDS - 1) // FOLDS, lessons[:fold] + lessons[fold + 1 :], _fold_file(fold)) for fold in range(FOLDS)
    ]
    # JAX's threads do not survive a fork.
    with get_context("spawn").Pool() as pool:
        pool.starmap(_train, runs, chunksize=1)


def held_out_samples() -> list[Sample]:
    """Each with the head that was trained without it."""
    if not all(_fold_file(fold).exists() for fold in range(FOLDS)):
        raise SystemExit("this needs heads that have not heard each reader: run local/models/build.sh --stage 2")
    heads = [EncoderHead.load(_fold_file(fold)) for fold in range(FOLDS)]
    return [replace(sample, head=heads[fold]) for fold in range(FOLDS) for sample in samples_in(fold)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    out = parser.parse_args().out
    encode_readings()
    train_heads(out)


if __name__ == "__main__":
    main()
