"""Word or phone boundaries against their reference, each matched at most once within a tolerance."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.scoring.segmentation import f1

# So that rounding does not lose a boundary that lies exactly on the tolerance.
_ROUNDING_SECONDS = 1e-9


def match_counts(reference: Sequence[float], hypothesis: Sequence[float], tolerance: float) -> Array:
    """The numbers of right, wrong and missed boundaries, of shape (3,). All three arguments are in seconds.

    Giving each reference boundary in turn the earliest free one of the hypothesis makes the most matches.
    """
    times = sorted(hypothesis)
    first_free = 0
    right = 0
    for boundary in sorted(reference):
        earliest = boundary - tolerance - _ROUNDING_SECONDS
        latest = boundary + tolerance + _ROUNDING_SECONDS
        while first_free < len(times) and times[first_free] < earliest:
            first_free += 1
        if first_free < len(times) and times[first_free] <= latest:
            first_free += 1
            right += 1
    return np.array([right, len(hypothesis) - right, len(reference) - right])


def boundary_measures(counts: Array) -> dict[str, float]:
    """Precision, recall, F and the R-value, from a sum of ``match_counts``.

    The R-value (Räsänen et al. 2009) punishes the surplus boundaries that raise recall for nothing.
    """
    right, wrong, missed = map(int, counts)
    precision = right / max(1, right + wrong)
    recall = right / (right + missed)
    over_segmentation = (right + wrong) / (right + missed) - 1
    distance_from_ideal = math.hypot(1 - recall, over_segmentation)
    distance_from_no_insertions = abs(recall - 1 - over_segmentation) / math.sqrt(2)
    r_value = 1 - (distance_from_ideal + distance_from_no_insertions) / 2
    return {"precision": precision, "recall": recall, "f": f1(counts), "r_value": r_value}
