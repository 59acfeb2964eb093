"""Exact Viterbi through the two-class minimum-duration HMM.

Each class is a chain of ``min_frames`` states; the last one loops with probability ``self_transition`` or
moves on to the other class. A path starts in a first state and ends in a last one. A run of L frames thus
costs (L - min_frames) log p + log(1 - p), so up to a constant a path scores the summed log-likelihood
ratios of its speech frames less a fixed cost for each run, and the chains need never be built.
"""

from __future__ import annotations

import math

import numpy as np

from breaksmooth.arrays import Array, prefix_sums

_CHUNK_BLOCKS = 1024


def _improvements(totals: Array, min_frames: int, run_cost: float) -> tuple[Array, Array]:
    """The forward pass. Column 0 is non-speech and column 1 speech.

    best[t, c] is the best score of any run of class c that has ended by frame t; for non-speech it is less the
    ratios summed up to that end, ready for the speech run that follows. It depends on the other column only
    ``min_frames`` earlier, so that many frames are done at once. Returns where each column improved, and the
    scores of ending the recording in either class.
    """
    count = len(totals) - 1
    improved = np.zeros((count + 1, 2), bool)
    earlier = np.zeros((min_frames, 2))
    ending = np.zeros(2)
    for start in range(min_frames, count + 1, min_frames * _CHUNK_BLOCKS):
        sums = totals[start : start + min_frames * _CHUNK_BLOCKS]
        gains = np.column_stack([-sums, sums]) - run_cost
        gains = np.pad(gains, ((0, -len(sums) % min_frames), (0, 0)), mode="edge")
        best = np.concatenate([earlier, gains])
        for at in range(min_frames, len(best), min_frames):
            best[at : at + min_frames] += best[at - min_frames : at, ::-1]
            running = best[at - 1 : at + min_frames]
            np.maximum.accumulate(running, axis=0, out=running)
        new = slice(min_frames, min_frames + len(sums))
        improved[start : start + len(sums)] = best[new] > best[min_frames - 1 : new.stop - 1]
        earlier, ending = best[-min_frames:], best[len(sums) - 1, ::-1] + [0, totals[-1]]
    return improved, ending


def decode(ratios: Array, min_frames: int, self_transition: float) -> Array:
    """True for the speech frames of the best path. ``ratios`` are log p(x | speech) - log p(x | non-speech)."""
    speech = np.zeros(len(ratios), bool)
    if len(ratios) < min_frames:
        return speech | (ratios.sum() > 0)
    run_cost = min_frames * math.log(self_transition) - math.log1p(-self_transition)
    improved, ending = _improvements(prefix_sums(ratios), min_frames, run_cost)
    improved[0] = True
    ends = [np.flatnonzero(improved[:, 0]), np.flatnonzero(improved[:, 1])]
    end, in_speech = len(ratios), bool(ending[1] > ending[0])
    while end > 0:
        before = ends[not in_speech]
        start = int(before[before.searchsorted(end - min_frames, "right") - 1])
        speech[start:end] = in_speech
        end, in_speech = start, not in_speech
    return speech
