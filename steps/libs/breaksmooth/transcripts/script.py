"""Finds a text's sentences among a recogniser's words. Either side may hold passages that the other lacks.

The text is the reference, and the recogniser's words are the hypothesis. A position counts steps on the SpeechAxis.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from breaksmooth.formats.writing import spoken_length
from breaksmooth.timeline import Word
from breaksmooth.transcripts.fitting import SpeechAxis
from breaksmooth.transcripts.matching import ANCHOR_WORDS, WordPair, same_words, spelt
from breaksmooth.transcripts.passages import Passage
from breaksmooth.transcripts.prose import Sentence

# The share of a sentence's letters that must be recognised as written.
_LEAST_MATCHED_SHARE = 0.4
# Two matches belong together if the two texts differ by no more than this in the words between them.
_MOST_DRIFT_WORDS = 3
# By how much the times may be off: of a word that was recognised, and of one that was not.
_MATCHED_SLACK_SECONDS = 0.06
_GUESSED_SLACK_SECONDS = 0.25
# Speech has the right length for some words if it takes between these shares of their usual time, or a little more.
_LEAST_LENGTH_SHARE = 0.6
_MOST_LENGTH_SHARE = 1.6
_SPARE_STEPS = 10
# So few words are taken to be said wherever there is speech of the right length.
_FEW_WORDS = 4


class _Times(NamedTuple):
    """In seconds."""

    start: float
    end: float


class _Text(NamedTuple):
    """All the words of the reference, and the index of each one's sentence."""

    words: list[str]
    sentence_indices: list[int]

    @classmethod
    def of(cls, sentences: Sequence[Sentence]) -> _Text:
        words = [word for sentence in sentences for word in sentence.words]
        sentence_indices = [index for index, sentence in enumerate(sentences) for _ in sentence.words]
        return cls(words, sentence_indices)

    def letters(self, indices: Iterable[int]) -> float:
        return sum(spoken_length(self.words[index]) for index in indices)

    def in_one_sentence(self, earlier: int, later: int) -> bool:
        """False if either index lies outside the text."""
        if earlier < 0 or later >= len(self.words):
            return False
        return self.sentence_indices[earlier] == self.sentence_indices[later]


def _without_strays(pairs: list[WordPair]) -> list[WordPair]:
    """A word or two that were found far from the rest of their sentence are chance."""
    drifts = [pair.hypothesis - pair.reference for pair in pairs]
    jumps = np.flatnonzero(np.abs(np.diff(drifts)) > _MOST_DRIFT_WORDS) + 1
    groups = np.split(np.arange(len(pairs)), jumps)
    least_size = min(ANCHOR_WORDS, max(map(len, groups)))
    trusted = [group for group in groups if len(group) >= least_size]
    first = trusted[0][0]
    last = trusted[-1][-1]
    return pairs[first : last + 1]


def _matched_times(text: _Text, recognised: Sequence[Word], language: str) -> dict[int, _Times]:
    """By their index, the text's words that were recognised as written, in the sentences of which enough was."""
    reference = spelt(text.words, language)
    hypothesis = spelt([word.text for word in recognised], language)
    sentence_indices = [text.sentence_indices[index] for index in reference.written_indices]
    sentence_letters = np.bincount(sentence_indices, [len(word) for word in reference.words])

    times: dict[int, _Times] = {}
    all_pairs = same_words(reference.words, hypothesis.words)
    for sentence_index, sentence_pairs in groupby(all_pairs, lambda pair: sentence_indices[pair.reference]):
        pairs = _without_strays(list(sentence_pairs))
        matched_letters = sum(len(reference.words[pair.reference]) for pair in pairs)
        if matched_letters < _LEAST_MATCHED_SHARE * sentence_letters[sentence_index]:
            continue
        for pair in pairs:
            index = reference.written_indices[pair.reference]
            word = recognised[hypothesis.written_indices[pair.hypothesis]]
            # A written word such as 1986 may match several.
            start = times[index].start if index in times else word.start
            times[index] = _Times(start, word.end)
    return times


class _GapFiller:
    """Gives rough times to the words between two matched ones. ``said`` grows with the sentences found that way."""

    def __init__(self, text: _Text, times: dict[int, _Times], recognised: Sequence[Word], axis: SpeechAxis) -> None:
        self.said = {text.sentence_indices[index] for index in times}
        self._text = text
        self._times = times
        self._axis = axis
        self._recognised_middles = [(word.start + word.end) / 2 for word in recognised]
        matched_steps = np.diff(axis.place(np.array(list(times.values())))).sum()
        self._steps_a_letter = matched_steps / text.letters(times)

    def _usual_steps(self, indices: Sequence[int]) -> int:
        return round(self._steps_a_letter * self._text.letters(indices))

    def _most_steps(self, indices: Sequence[int]) -> float:
        return _MOST_LENGTH_SHARE * self._usual_steps(indices) + _SPARE_STEPS

    def _is_said(self, index: int) -> bool:
        return self._text.sentence_indices[index] in self.said

    def _is_all_said(self, indices: Sequence[int], gap: _Times, gap_steps: int) -> bool:
        """Speech of the right length is the text, if that is short or the recogniser made little of it."""
        if not _LEAST_LENGTH_SHARE * self._usual_steps(indices) <= gap_steps <= self._most_steps(indices):
            return False
        in_doubt = [index for index in indices if not self._is_said(index)]
        middles = self._recognised_middles
        recognised_count = bisect_left(middles, gap.end) - bisect_left(middles, gap.start)
        return len(in_doubt) <= _FEW_WORDS or recognised_count < len(indices) / 2

    def _passage(self, indices: Sequence[int], start_position: int, end_position: int) -> Passage:
        start, end = self._axis.seconds(np.array([start_position, end_position]))[0].tolist()
        words = tuple(self._text.words[index] for index in indices)
        return Passage(start, end, words, _GUESSED_SLACK_SECONDS)

    def passages_between(self, before: int, after: int) -> Iterator[Passage]:
        """``before`` and ``after`` are the indices of two matched words, or lie just outside the text."""
        between = range(before + 1, after)
        if not between:
            return
        start = self._times[before].end if before in self._times else 0.0
        end = self._times[after].start if after in self._times else np.inf
        start_position, end_position = self._axis.place(np.array([start, max(start, end)])).tolist()
        gap_steps = end_position - start_position
        if self._is_all_said(between, _Times(start, end), gap_steps):
            self.said.update(self._text.sentence_indices[index] for index in between)

        kept = [index for index in between if self._is_said(index)]
        if not kept:
            return
        if self._text.in_one_sentence(before, after) or gap_steps <= self._most_steps(kept):
            yield self._passage(kept, start_position, end_position)
            return
        # The speech is too long for the words. Those that end a sentence stay with it, and the rest open the next.
        closing = [index for index in kept if self._text.in_one_sentence(before, index)]
        opening = kept[len(closing) :]
        if closing:
            yield self._passage(closing, start_position, start_position + self._usual_steps(closing))
        if opening:
            yield self._passage(opening, end_position - self._usual_steps(opening), end_position)


def find_sentences(
    sentences: Sequence[Sentence], recognised: Sequence[Word], axis: SpeechAxis, language: str
) -> tuple[list[int], list[Passage]]:
    """The indices of the sentences that are said, and all their words with rough times."""
    text = _Text.of(sentences)
    times = _matched_times(text, recognised, language)
    if not times:
        return [], []
    filler = _GapFiller(text, times, recognised, axis)
    passages: list[Passage] = []
    for before, after in pairwise([-1, *times, len(text.words)]):
        passages += filler.passages_between(before, after)
        if after in times:
            start, end = times[after]
            passages.append(Passage(start, end, (text.words[after],), _MATCHED_SLACK_SECONDS))
    return sorted(filler.said), passages
