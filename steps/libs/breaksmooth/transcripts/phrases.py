"""Passages in groups of about a subtitle's length, which is the scale at which stated times can be judged."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.formats.writing import has_full_stop
from breaksmooth.transcripts.passages import Passage, needed_seconds

# Seconds between two passages that part them, and the most that one phrase goes on without such a gap.
_GAP = 0.25
_LONGEST = 8.0


class Phrases(NamedTuple):
    """Phrase i is the passages [edges[i], edges[i + 1]). Times are in seconds.

    ``needed`` is how long quick speech would take to say it.
    ``after_a_break`` has one more item than there are phrases, and says where the text or the times show a pause.
    """

    edges: Array
    starts: Array
    ends: Array
    needed: Array
    after_a_break: Array

    @classmethod
    def of(cls, passages: Sequence[Passage]) -> Phrases:
        edges = [0]
        breaks = [True]
        for at in range(1, len(passages)):
            before, passage = passages[at - 1], passages[at]
            is_break = passage.start - before.end >= _GAP or has_full_stop(before.words[-1])
            is_a_line = before.ends_line and len(before.words) > 1
            if is_break or is_a_line or passage.start - passages[edges[-1]].start > _LONGEST:
                edges.append(at)
                breaks.append(is_break)
        stops = [*edges[1:], len(passages)]
        return cls(
            np.array([*edges, len(passages)]),
            np.array([passages[first].start for first in edges]),
            np.array([passages[stop - 1].end for stop in stops]),
            np.add.reduceat([needed_seconds(passage.words) for passage in passages], edges),
            np.array([*breaks, True]),
        )

    def passages(self, first: int, stop: int) -> slice:
        """Of the phrases [first, stop)."""
        return slice(int(self.edges[first]), int(self.edges[stop]))
