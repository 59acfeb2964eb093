"""Passages in groups of about a subtitle's length, which is the scale at which stated times can be judged."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.formats.writing import has_full_stop
from breaksmooth.transcripts.passages import Passage, needed_seconds

# Such a gap between two passages parts them.
_BREAK_SECONDS = 0.25
# The most that one phrase goes on without a break.
_LONGEST_PHRASE_SECONDS = 8.0


class Phrases(NamedTuple):
    """Phrase i is the passages [edges[i], edges[i + 1]). ``starts`` and ``ends`` are in seconds.

    ``needed_seconds`` is how long quick speech would take to say it.
    ``after_a_break`` has one more item than there are phrases, and says where the text or the times show a pause.
    """

    edges: Array
    starts: Array
    ends: Array
    needed_seconds: Array
    after_a_break: Array

    @classmethod
    def of(cls, passages: Sequence[Passage]) -> Phrases:
        """There must be at least one passage."""
        firsts = [0]
        after_a_break = [True]
        for index in range(1, len(passages)):
            previous = passages[index - 1]
            start = passages[index].start
            is_break = start - previous.end >= _BREAK_SECONDS or has_full_stop(previous.words[-1])
            follows_a_line = previous.ends_line and len(previous.words) > 1
            is_too_long = start - passages[firsts[-1]].start > _LONGEST_PHRASE_SECONDS
            if is_break or follows_a_line or is_too_long:
                firsts.append(index)
                after_a_break.append(is_break)
        stops = [*firsts[1:], len(passages)]
        return cls(
            edges=np.array([*firsts, len(passages)]),
            starts=np.array([passages[first].start for first in firsts]),
            ends=np.array([passages[stop - 1].end for stop in stops]),
            needed_seconds=np.add.reduceat([needed_seconds(passage.words) for passage in passages], firsts),
            after_a_break=np.array([*after_a_break, True]),
        )

    def passages(self, first: int, stop: int) -> slice:
        """Which passages the phrases [first, stop) are made of."""
        return slice(int(self.edges[first]), int(self.edges[stop]))
