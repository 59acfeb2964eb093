"""Trains the head on Whisper's encoder.

The segment model is fitted on the odds of heads that have not heard the speaker, so each fold gets one too.

Usage: python -m models.encoder_head OUT.npz
"""

from __future__ import annotations

import argparse
import logging
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from breaksmooth.acoustic.encoder_head import EncoderHead
from breaksmooth.breaks.pauses import find_pauses
from breaksmooth.training.lessons import UNSURE, Lesson, end_to_end, head_lesson_of, stretches_as_words, word_classes
from breaksmooth.training.live_speech import Talk
from models.encoded import COPIES, ENCODED_DIRECTORY, encode_readings, encoded_readings, encoded_recordings, encoder
from models.folds import FOLDS, train_with_and_without_each_fold
from models.half_precision import in_half_precision
from models.material import TrainingRecording
from models.sets import NARRATIVES

_UPDATES = 1600


@cache
def _narratives() -> list[TrainingRecording]:
    return encoded_recordings(NARRATIVES)


@cache
def _samples_in(fold: int) -> list[TrainingRecording]:
    """Every copy of its readers, and its share of the narratives."""
    readings = [sample for copy in range(COPIES) for sample in encoded_readings(copy, fold)]
    narratives = [sample for sample in _narratives() if sample.fold == fold]
    return readings + narratives


def _lesson(sample: TrainingRecording, classes: dict[str, int]) -> Lesson:
    assert sample.states
    if sample.talk:
        return head_lesson_of(sample.evidence, sample.states, sample.talk, classes)
    # A narrative has no word times, so its stretches of speech stand for words, whose classes are not asked for.
    stretches = stretches_as_words(find_pauses(sample.evidence), sample.sentences)
    talk = Talk.of(sample.spectrum, stretches, sample.sentences)
    lesson = head_lesson_of(sample.evidence, sample.states, talk, classes)
    return lesson._replace(words=np.full_like(lesson.words, UNSURE))


def _fold_lesson(fold: int, classes: dict[str, int]) -> Lesson:
    return end_to_end([_lesson(sample, classes) for sample in _samples_in(fold)])


def _train(update_count: int, lessons: list[Lesson], out: Path) -> None:
    from breaksmooth.training.encoder_head import new_head

    logging.basicConfig(level=logging.INFO, format=f"%(asctime)s {out.name}: %(message)s")
    head = new_head(end_to_end(lessons), update_count, encoder().fingerprint, encoder().name)
    in_half_precision(head).save(out)


def _file_without(fold: int) -> Path:
    return ENCODED_DIRECTORY / "heads" / f"{fold}.npz"


def held_out_samples() -> list[TrainingRecording]:
    """All that the head is trained on, each with the head that was trained without it."""
    if not all(_file_without(fold).exists() for fold in range(FOLDS)):
        raise SystemExit("this needs heads that have not heard each reader: run local/models/build.sh --stage 2")
    samples = []
    for fold in range(FOLDS):
        head = EncoderHead.load(_file_without(fold))
        samples += [replace(sample, head=head) for sample in _samples_in(fold)]
    return samples


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    options = parser.parse_args()
    encode_readings()
    classes = word_classes([sample.talk for sample in _samples_in(0) if sample.talk])
    lessons = [_fold_lesson(fold, classes) for fold in range(FOLDS)]
    train_with_and_without_each_fold(_train, _UPDATES, lessons, options.out, _file_without)


if __name__ == "__main__":
    main()
