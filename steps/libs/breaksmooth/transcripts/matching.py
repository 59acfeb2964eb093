"""Which words two long texts have in common, in time that grows with their length."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from breaksmooth.scoring.edit_distance import align
from breaksmooth.scoring.normalisation import spoken_words

# So many words in a row make an anchor.
RUN = 3
_MOST_PLACES = 12
# Words. Between two anchors that are further apart, nothing more is sought; this keeps the work linear.
_WIDEST_GAP = 400
# A word's place in the one text, and in the other.
Pair = tuple[int, int]


def _anchors(written: Sequence[str], heard: Sequence[str]) -> list[Pair]:
    """The longest chain, in order, of places at which both sides have the same three words."""
    places = defaultdict(list)
    for at in range(len(written) - RUN + 1):
        places[tuple(written[at : at + RUN])].append(at)
    # For each length of chain: the earliest place in the text at which one ends, and its last link.
    ends, lasts, links = list[int](), list[int](), list[tuple[int, int, int]]()
    for other in range(len(heard) - RUN + 1):
        own = places.get(tuple(heard[other : other + RUN]), [])
        first = max(0, bisect_left(own, other * len(written) / len(heard)) - _MOST_PLACES // 2)
        for at in reversed(own[first : first + _MOST_PLACES] if len(own) > _MOST_PLACES else own):
            length = bisect_left(ends, at)
            if ends[length : length + 1] != [at]:
                links.append((at, other, lasts[length - 1] if length else -1))
                ends[length : length + 1], lasts[length : length + 1] = [at], [len(links) - 1]
    chain, link = [], lasts[-1] if lasts else -1
    while link >= 0:
        at, other, link = links[link]
        chain.append((at, other))
    return chain[::-1]


def same_words(written: Sequence[str], heard: Sequence[str]) -> Iterator[Pair]:
    anchors = [(-1, -1), *_anchors(written, heard), (len(written), len(heard))]
    for (at, other), (stop, other_stop) in pairwise(anchors):
        if at >= 0:
            yield at, other
        # What follows an anchor directly belongs to it, however long the gap is.
        while at + 1 < stop and other + 1 < other_stop and written[at + 1] == heard[other + 1]:
            yield (at := at + 1), (other := other + 1)
        if min(stop - at, other_stop - other) > 1 and max(stop - at, other_stop - other) <= _WIDEST_GAP:
            for one, two in align(written[at + 1 : stop], heard[other + 1 : other_stop]):
                if one is not None and two is not None and written[at + 1 + one] == heard[other + 1 + two]:
                    yield at + 1 + one, other + 1 + two


def spelt(words: Sequence[str], language: str) -> tuple[list[str], list[int]]:
    """The words as they are spoken, and which written word each comes from."""
    pairs = [(each, index) for index, word in enumerate(words) for each in spoken_words(word, language)]
    return [each for each, _ in pairs], [index for _, index in pairs]
