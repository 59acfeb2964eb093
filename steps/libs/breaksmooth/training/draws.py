"""Random choices that the makers of training data share.

A seed fixes a model only while the draws keep their order, so moving one changes what is trained.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.random import Generator

from breaksmooth.arrays import Array

_Item = TypeVar("_Item")


def one_of(generator: Generator, items: Sequence[_Item]) -> _Item:
    """Each item is as likely as any other."""
    return items[int(generator.integers(len(items)))]


def weighted_one_of(generator: Generator, items: Sequence[_Item], weights: Array) -> _Item:
    """Each item's chance is in proportion to its weight."""
    return items[generator.choice(len(items), p=weights / weights.sum())]


def looped_excerpt(generator: Generator, values: Array, length: int) -> Array:
    """So many values from a random start. After the last comes the first again."""
    start = generator.integers(len(values))
    return np.take(values, start + np.arange(length), mode="wrap")


def new_seed(generator: Generator) -> int:
    """For a function that makes its own generator."""
    return int(generator.integers(1 << 62))


def dropout_mask(generator: Generator, shape: tuple[int, ...], chance: float) -> Array:
    """Factors that are 0 with this chance, and 1 on average."""
    kept = generator.random(shape) >= chance
    return (kept / (1 - chance)).astype(np.float32)
