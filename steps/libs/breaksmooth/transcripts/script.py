"""Finds a text's sentences among a recogniser's words. Either side may hold passages that the other lacks."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from itertools import groupby, pairwise

import numpy as np

from breaksmooth.formats.writing import spoken_length
from breaksmooth.timeline import Word
from breaksmooth.transcripts.fitting import SpeechAxis
from breaksmooth.transcripts.matching import RUN, Pair, same_words, spelt
from breaksmooth.transcripts.passages import Passage
from breaksmooth.transcripts.prose import Sentence

# The share of a sentence's letters that must be heard as written.
_LEAST_HEARD = 0.4
# Seconds by which the times of a word that was heard, and of one that was not, may be off.
_HEARD_SLACK, _GUESSED_SLACK = 0.06, 0.25


def _without_strays(pairs: list[Pair]) -> list[Pair]:
    """A word or two that were found far from the rest of their sentence are chance."""
    drifts = [other - at for at, other in pairs]
    groups = np.split(np.arange(len(pairs)), np.flatnonzero(np.abs(np.diff(drifts)) > 3) + 1)
    least = min(RUN, max(map(len, groups)))
    sound = [group for group in groups if len(group) >= least]
    return pairs[sound[0][0] : sound[-1][-1] + 1]


def _heard_words(sentences: Sequence[Sentence], heard: Sequence[Word], language: str) -> dict[int, tuple[float, float]]:
    """The times of the text's words that were heard as written, in the sentences of which enough was."""
    sentence_of = [index for index, each in enumerate(sentences) for _ in each.words]
    written, word_of = spelt([word for each in sentences for word in each.words], language)
    said, heard_of = spelt([word.text for word in heard], language)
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
