"""Word or phone boundaries against their reference, each matched at most once within a tolerance."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.scoring.segmentation import f1


def match_counts(reference: Sequence[float], found: Sequence[float], tolerance: float) -> Array:
    """Right, wrong and missed. Taking the earliest free mark for each boundary in turn makes the most matches."""
    marks, at, right = sorted(found), 0, 0
    for truth in sorted(reference):
        while at < len(marks) and marks[at] < truth - tolerance - 1e-9:
            at += 1
        if at < len(marks) and marks[at] <= truth + tolerance + 1e-9:
            at, right = at + 1, right + 1
    return np.array([right, len(found) - right, len(reference) - right])


def boundary_measures(counts: Array) -> dict[str, float]:
    """The R-value (Räsänen et al. 2009) punishes the surplus marks that raise recall for nothing."""
    right, wrong, missed = map(int, counts)
    recall, surplus = right / (right + missed), (right + wrong) / (right + missed) - 1
    r_value = 1 - (math.hypot(1 - recall, surplus) + abs(recall - 1 - surplus) / math.sqrt(2)) / 2
    return {"precision": right / max(1, right + wrong), "recall": recall, "f": f1(counts), "r_value": r_value}
