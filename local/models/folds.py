"""Cross-validation. The segment models are fitted on the odds of networks that have not heard the speaker."""

from __future__ import annotations

from collections.abc import Callable
from multiprocessing import get_context
from pathlib import Path

from breaksmooth.training.lessons import Lesson

FOLDS = 4


def train_with_and_without_each_fold(
    train: Callable[[int, list[Lesson], Path], None],
    update_count: int,
    lessons: list[Lesson],
    out: Path,
    file_without: Callable[[int], Path],
) -> None:
    """Trains one network on all the folds' lessons, and one more without each fold, in parallel.

    ``train`` takes a number of updates, the lessons and the file to write.
    """
    runs = [(update_count, lessons, out)]
    # Updates in proportion to the speakers, so that all the networks are about as sure of themselves.
    fewer_updates = update_count * (FOLDS - 1) // FOLDS
    for fold in range(FOLDS):
        other_lessons = lessons[:fold] + lessons[fold + 1 :]
        runs.append((fewer_updates, other_lessons, file_without(fold)))
    # JAX's threads do not survive a fork.
    with get_context("spawn").Pool() as pool:
        pool.starmap(train, runs, chunksize=1)
