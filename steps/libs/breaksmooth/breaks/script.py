"""Finds a text's sentences among a recogniser's words. Either side may hold passages that the other lacks."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

import numpy as np

from breaksmooth.breaks.word_times import SpeechAxis
from breaksmooth.formats.prose import Sentence
from breaksmooth.formats.writing import spoken_length
from breaksmooth.scoring.edit_distance import align
from breaksmooth.scoring.words import spoken_words
from breaksmooth.timeline import Passage, Word

_RUN, _MOST_PLACES = 3, 12
# Words. Between two anchors that are further apart, nothing more is sought; this keeps the work linear.
_WIDEST_GAP = 400
# The share of a sentence's letters that must be heard as written.
_LEAST_HEARD = 0.4
# Seconds by which the times of a word that was heard, and of one that was not, may be off.
_HEARD_SLACK, _GUESSED_SLACK = 0.06, 0.25
_Pair = tuple[int, int]


def _anchors(written: Sequence[str], heard: Sequence[str]) -> list[_Pair]:
    """The longest chain, in order, of places at which both sides have the same three words."""
    places = defaultdict(list)
    for at in range(len(written) - _RUN + 1):
        places[tuple(written[at : at + _RUN])].append(at)
    # For each length of chain: the earliest place in the text at which one ends, and its last link.
    ends, lasts, links = list[int](), list[int](), list[tuple[int, int, int]]()
    for other in range(len(heard) - _RUN + 1):
        own = places.get(tuple(heard[other : other + _RUN]), [])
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


def same_words(written: Sequence[str], heard: Sequence[str]) -> Iterator[_Pair]:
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


def _without_strays(pairs: list[_Pair]) -> list[_Pair]:
    """A word or two that were found far from the rest of their sentence are chance."""
    drifts = [other - at for at, other in pairs]
    groups = np.split(np.arange(len(pairs)), np.flatnonzero(np.abs(np.diff(drifts)) > 3) + 1)
    least = min(_RUN, max(map(len, groups)))
    sound = [group for group in groups if len(group) >= least]
    return pairs[sound[0][0] : sound[-1][-1] + 1]


def _spelt(words: Sequence[str], language: str) -> tuple[list[str], list[int]]:
    pairs = [(each, index) for index, word in enumerate(words) for each in spoken_words(word, language)]
    return [each for each, _ in pairs], [index for _, index in pairs]


def _heard_words(sentences: Sequence[Sentence], heard: Sequence[Word], language: str) -> dict[int, tuple[float, float]]:
    """The times of the text's words that were heard as written, in the sentences of which enough was."""
    sentence_of = [index for index, each in enumerate(sentences) for _ in each.words]
    written, word_of = _spelt([word for each in sentences for word in each.words], language)
    said, heard_of = _spelt([word.text for word in heard], language)
    letters = np.bincount([sentence_of[word] for word in word_of], list(map(len, written)))
    times: dict[int, tuple[float, float]] = {}
    for sentence, own in groupby(same_words(written, said), lambda pair: sentence_of[word_of[pair[0]]]):
        pairs = _without_strays(list(own))
        if sum(len(written[at]) for at, _ in pairs) >= _LEAST_HEARD * letters[sentence]:
            for at, other in pairs:
                word = heard[heard_of[other]]
                times[word_of[at]] = times.get(word_of[at], (word.start,))[0], word.end
    return times


def find_sentences(
    sentences: Sequence[Sentence], heard: Sequence[Word], axis: SpeechAxis, language: str
) -> tuple[list[int], list[Passage]]:
    """Which sentences are said, and all their words with rough times."""
    words = [word for each in sentences for word in each.words]
    sentence_of = [index for index, each in enumerate(sentences) for _ in each.words]
    if not (times := _heard_words(sentences, heard, language)):
        return [], []
    said, passages = {sentence_of[index] for index in times}, []
    steps_a_letter = np.diff(axis.place(np.array(list(times.values())))).sum() / sum(
        spoken_length(words[at]) for at in times
    )
    middles = [(word.start + word.end) / 2 for word in heard]

    def steps_for(indices: Sequence[int]) -> int:
        return round(steps_a_letter * sum(spoken_length(words[index]) for index in indices))

    def add(indices: Sequence[int], first: int, last: int) -> None:
        if indices:
            start, end = axis.seconds(np.array([first, last]))[0].tolist()
            passages.append(Passage(start, end, tuple(words[index] for index in indices), _GUESSED_SLACK))

    for before, after in pairwise([-1, *times, len(words)]):
        start, end = times.get(before, (0.0, 0.0))[1], times.get(after, (np.inf,))[0]
        (first, last), between = axis.place(np.array([start, max(start, end)])).tolist(), range(before + 1, after)
        unheard = [index for index in between if sentence_of[index] not in said]
        # Speech of the right length is the text, if that is short or the recogniser made little of it.
        fits = 0.6 * steps_for(between) <= last - first <= 1.6 * steps_for(between) + 10
        if fits and (len(unheard) <= 4 or bisect_left(middles, end) - bisect_left(middles, start) < len(between) / 2):
            said.update(sentence_of[index] for index in unheard)
        kept = [index for index in between if sentence_of[index] in said]
        tail = [index for index in kept if before >= 0 and sentence_of[index] == sentence_of[before]]
        inside = before >= 0 and after < len(words) and sentence_of[before] == sentence_of[after]
        if inside or last - first <= 1.6 * steps_for(kept) + 10:
            add(kept, first, last)
        else:
            add(tail, first, first + steps_for(tail))
            add(kept[len(tail) :], last - steps_for(kept[len(tail) :]), last)
        if after in times:
            passages.append(Passage(*times[after], (words[after],), _HEARD_SLACK))
    return sorted(said), passages
