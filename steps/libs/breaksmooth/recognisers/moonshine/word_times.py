"""When each word is said, from where the decoder listened as it began to write it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.recognisers.moonshine.graph_decoder import SAMPLES_A_STATE
from breaksmooth.recognisers.moonshine.vocabulary import SpeltWord
from breaksmooth.timeline import SAMPLE_RATE, Word

# The (layer, head) pairs of the built-in model that listen to a token's start. They were chosen on the dev sets.
ALIGNMENT_HEADS = ((2, 0), (3, 0), (3, 6), (4, 6))
# How long after a word's start those heads listen, on the same sets.
_LAG_SECONDS = 0.04
# A share of attention below this says nothing, so that one stray word does not drag its neighbours along.
_LEAST_SHARE = 1e-3
# A word lasts until the next, but no longer than this, and so much more for each letter.
_LONGEST_SECONDS = 0.5
_LONGEST_SECONDS_A_LETTER = 0.12


def rising_path(scores: Array) -> Array:
    """For each row of (word, state), a column. None is before the last, and the sum of their scores is the greatest."""
    totals = scores.copy()
    for row in range(1, len(totals)):
        totals[row] += np.maximum.accumulate(totals[row - 1])
    path = [int(totals[-1].argmax())]
    for earlier in totals[-2::-1]:
        path.append(int(earlier[: path[-1] + 1].argmax()))
    return np.array(path[::-1])


def timed_words(words: Sequence[SpeltWord], attention: Sequence[Array]) -> tuple[Word, ...]:
    """``attention`` has, for each step, the share of ALIGNMENT_HEADS at each of the encoder's states."""
    if not words:
        return ()
    shares = np.array([attention[word.first_step] for word in words])
    seconds_a_state = SAMPLES_A_STATE / SAMPLE_RATE
    starts = np.maximum(0, rising_path(np.log(shares + _LEAST_SHARE)) * seconds_a_state - _LAG_SECONDS).tolist()
    followers = [*starts[1:], shares.shape[1] * seconds_a_state]
    timed = []
    for word, start, following in zip(words, starts, followers, strict=True):
        longest = _LONGEST_SECONDS + _LONGEST_SECONDS_A_LETTER * len(word.text)
        timed.append(Word(start, min(following, start + longest), word.text))
    return tuple(timed)
