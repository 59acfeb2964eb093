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

# The columns of the forward pass.
_NONSPEECH = 0
_SPEECH = 1
# A block is ``min_frames`` frames. Scores are held for this many at once, to bound memory.
_CHUNK_BLOCKS = 1024


def _forward(ratio_sums: Array, min_frames: int, run_cost: float) -> tuple[Array, Array]:
    """Returns where each class's best score improved, as (frame + 1, class), and the score of ending in each class.

    best[t, c] is the best score of any run of class c that has ended by frame t; for non-speech it is less the
    ratios summed up to that end, ready for the speech run that follows. It depends on the other class only
    ``min_frames`` earlier, so that a whole block is done at once.
    """
    has_improved = np.zeros((len(ratio_sums), 2), bool)
    previous_block = np.zeros((min_frames, 2))
    final_scores = np.zeros(2)
    chunk_frames = min_frames * _CHUNK_BLOCKS
    for chunk_start in range(min_frames, len(ratio_sums), chunk_frames):
        sums = ratio_sums[chunk_start : chunk_start + chunk_frames]
        gains = np.column_stack([-sums, sums]) - run_cost
        gains = np.pad(gains, ((0, -len(sums) % min_frames), (0, 0)), mode="edge")
        best = np.concatenate([previous_block, gains])
        for block_start in range(min_frames, len(best), min_frames):
            block_stop = block_start + min_frames
            other_class_earlier = best[block_start - min_frames : block_start, ::-1]
            best[block_start:block_stop] += other_class_earlier
            running = best[block_start - 1 : block_stop]
            np.maximum.accumulate(running, axis=0, out=running)

        stop = min_frames + len(sums)
        has_improved[chunk_start : chunk_start + len(sums)] = best[min_frames:stop] > best[min_frames - 1 : stop - 1]
        previous_block = best[-min_frames:]
        # The last run follows one of the other class that ended at least ``min_frames`` before.
        before_last_run = best[stop - 1 - min_frames]
        final_scores[_NONSPEECH] = before_last_run[_SPEECH]
        final_scores[_SPEECH] = before_last_run[_NONSPEECH] + ratio_sums[-1]
    return has_improved, final_scores


def _trace_back(has_improved: Array, min_frames: int, ends_in_speech: bool) -> Array:
    """Each run starts where the other class last improved, at least ``min_frames`` before the run's end."""
    # Either class may start the recording.
    has_improved[0] = True
    speech_ends = np.flatnonzero(has_improved[:, _SPEECH])
    nonspeech_ends = np.flatnonzero(has_improved[:, _NONSPEECH])
    end = len(has_improved) - 1
    is_speech = np.zeros(end, bool)
    in_speech = ends_in_speech
    while end > 0:
        possible_starts = nonspeech_ends if in_speech else speech_ends
        start = int(possible_starts[possible_starts.searchsorted(end - min_frames, "right") - 1])
        is_speech[start:end] = in_speech
        end = start
        in_speech = not in_speech
    return is_speech


def decode(ratios: Array, min_frames: int, self_transition: float) -> Array:
    """For each frame, whether the best path has speech. ``ratios`` are log p(x | speech) - log p(x | non-speech)."""
    if len(ratios) < min_frames:
        return np.full(len(ratios), ratios.sum() > 0)
    run_cost = min_frames * math.log(self_transition) - math.log1p(-self_transition)
    has_improved, final_scores = _forward(prefix_sums(ratios), min_frames, run_cost)
    ends_in_speech = bool(final_scores[_SPEECH] > final_scores[_NONSPEECH])
    return _trace_back(has_improved, min_frames, ends_in_speech)
