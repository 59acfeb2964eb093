"""Finishes the sentence networks, with the head on Whisper's encoder as their teacher.

Usage: python -m models.teaching OUT.npz
"""

from __future__ import annotations

import argparse
import logging
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from scipy import special

from breaksmooth.acoustic.encoder_head import EncoderHead
from breaksmooth.acoustic.sentence_network import SentenceNetwork
from breaksmooth.arrays import Array
from breaksmooth.models import model_path
from breaksmooth.training.lessons import Lesson, candidates_in, end_to_end, lesson_of, word_classes
from models.encoder_head import held_out_samples, talk_of, with_known_words
from models.material import Sample
from models.sentence_network import FOLDS, edited_lesson, fold_file, talks_in, untaught_file

STEPS = 4000
# Of speech that is edited on its spectrum, for each fold.
PLAIN_MINUTES = 500


def _chances(sample: Sample) -> Array:
    """From a head that has not heard the speaker, or they would only repeat the reference."""
    assert sample.head
    assert sample.states
    found = candidates_in(sample.evidence)
    return special.expit(sample.head.odds(sample.states, found.starts, found.ends)).astype(np.float32)


def _states(sample: Sample, head: EncoderHead) -> Array:
    """All from one head, since each has channels of its own. Cells that were not encoded get zeros."""
    assert sample.states
    trunk = head.trunk(sample.states.values)
    states = np.zeros((len(sample.evidence.types), trunk.shape[1]), np.float16)
    states[sample.states.cells] = trunk
    return states


def _teach(start: Path, taught: tuple[Lesson, Array, Array], plain: Lesson, steps: int, out: Path) -> None:
    from breaksmooth.training.distillation import Taught, distil

    logging.basicConfig(level=logging.INFO, format=f"%(asctime)s {out.name}: %(message)s")
    distil(SentenceNetwork.load(start), Taught(*taught), plain, steps).save(out)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    out = parser.parse_args().out
    classes = word_classes(talks_in(0, 1))
    head = EncoderHead.load(model_path("encoder_head", None))
    # JAX's threads do not survive a fork.
    with get_context("spawn").Pool() as pool:
        plain = pool.starmap(edited_lesson, [(PLAIN_MINUTES, classes, fold) for fold in range(FOLDS)])
        samples = held_out_samples()
        lessons = [with_known_words(lesson_of(each.evidence, talk_of(each), classes), each) for each in samples]
        chances = [_chances(each) for each in samples]
        states = [_states(each, head) for each in samples]
        runs = []
        for left_out in (None, *range(FOLDS)):
            used = [index for index, each in enumerate(samples) if each.fold != left_out]
            taught = (
                end_to_end([lessons[index] for index in used]),
                np.concatenate([chances[index] for index in used]),
                np.concatenate([states[index] for index in used]),
            )
            others = end_to_end([each for fold, each in enumerate(plain) if fold != left_out])
            steps = STEPS if left_out is None else STEPS * (FOLDS - 1) // FOLDS
            target = out if left_out is None else fold_file(left_out)
            runs.append((untaught_file(left_out), taught, others, steps, target))
        pool.starmap(_teach, runs, chunksize=1)


if __name__ == "__main__":
    main()
