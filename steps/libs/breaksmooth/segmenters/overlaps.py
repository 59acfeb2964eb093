"""A recogniser ends every clip with a full stop. So each piece is heard on into the next, and some words twice."""

from __future__ import annotations

from collections.abc import Sequence
from difflib import SequenceMatcher

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.breaks.candidates import Candidates

# A piece runs on to the likeliest sentence end that is between so many frames after its own end.
_LEAST_OVERLAP_FRAMES = 120
_MOST_OVERLAP_FRAMES = 280
# And a little into the pause there.
_MARGIN_FRAMES = 5
# A pause this long ends a sentence anyway.
_LONG_PAUSE_FRAMES = 200
_MOST_REPEATED_WORDS = 24
# Fewer letters in a row match by chance.
_LEAST_MATCH_LETTERS = 3
# In letters: the reward for starting with the same word, and the cost of each letter more or less than expected.
_SAME_START_REWARD = 2
_LENGTH_COST = 0.3


def overlap_end(candidates: Candidates, odds: Array, cut: int) -> int:
    """The frame up to which the piece before this candidate is heard, or 0 if it needs no overlap."""
    resumes = int(candidates.ends[cut])
    if cut == len(candidates) - 1 or resumes - candidates.starts[cut] >= _LONG_PAUSE_FRAMES:
        return 0
    first, stop = np.searchsorted(candidates.starts, [resumes + _LEAST_OVERLAP_FRAMES, resumes + _MOST_OVERLAP_FRAMES])
    if first == stop:
        return resumes + _LEAST_OVERLAP_FRAMES
    return int(candidates.starts[first + odds[first:stop].argmax()]) + _MARGIN_FRAMES


def _letters(words: Sequence[str]) -> str:
    return "".join(filter(str.isalnum, "".join(words).lower()))


def cased_as_before(earlier: str, word: str) -> str:
    """Only the piece that heard a word in its sentence knows whether it has a capital."""
    if earlier.islower() and _letters([earlier]) == _letters([word]):
        return word[:1].lower() + word[1:]
    return word


def words_heard_twice(words: Sequence[str], following: Sequence[str], share: float) -> int:
    """How many of the last words open the following piece. ``share`` of the speech is in both."""
    opening = _letters(following)
    expected_letters = share * len(_letters(words))

    def fit(count: int) -> float:
        last_words = words[len(words) - count :]
        tail = _letters(last_words)
        blocks = SequenceMatcher(None, tail, opening[: len(tail)], autojunk=False).get_matching_blocks()
        matched = sum(block.size for block in blocks if block.size >= min(_LEAST_MATCH_LETTERS, len(tail)))
        unmatched = len(tail) - matched
        starts_alike = count > 0 and _letters(last_words[:1]) == _letters(following[:1])
        reward = _SAME_START_REWARD if starts_alike else 0
        return matched + reward - unmatched - _LENGTH_COST * abs(len(tail) - expected_letters)

    return max(range(min(len(words), _MOST_REPEATED_WORDS) + 1), key=fit)
