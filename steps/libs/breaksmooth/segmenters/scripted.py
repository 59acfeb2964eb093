"""One segment for each sentence of a text that has no times."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby, pairwise

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.breaks.candidates import padded
from breaksmooth.breaks.heard import SCRIPT, Heard, marks_of
from breaksmooth.breaks.script import find_sentences
from breaksmooth.breaks.search import best_path, furthest_within
from breaksmooth.breaks.smoothing import Limits
from breaksmooth.breaks.word_times import SpeechAxis, fit_words
from breaksmooth.errors import RecordingError
from breaksmooth.formats.writing import join_words
from breaksmooth.segmenters.given_words import Given
from breaksmooth.timeline import FRAME_RATE, Segment, Span, Word, to_spans

# Seconds of speech between two sentences that count as a passage which the text lacks.
_LEAST_PASSAGE = 0.3


def _shortened(text: str) -> str:
    return text if len(text) <= 120 else f"{text[:70]} ... {text[-45:]}"


def follow_script(given: Given, heard: Heard, axis: SpeechAxis, language: str) -> tuple[Heard, list[str]]:
    """The text's words with times, and a line for each passage that only one side has."""
    said, passages = find_sentences(given.sentences, heard.words, axis, language)
    if not said and heard.words:
        raise RecordingError(f"no sentence of {given.path} was heard; is it this recording's text, in '{language}'?")
    is_last = [index == 0 for at in said for index in reversed(range(len(given.sentences[at].words)))]
    words, ends, flags = list[Word](), list[bool](), iter(is_last)
    for word in fit_words(passages, axis):
        # Speech without words in the middle of a sentence stays in it.
        if word.text or (ends[-1:] != [False] and word.end - word.start >= _LEAST_PASSAGE):
            words.append(word)
            ends.append(next(flags) if word.text else True)
    marks = marks_of([word.text for word in words])
    marks[:, 0] = np.where(ends, 1, -1)
    starts, unmatched = np.array([word.start + word.end for word in heard.words]) / 2, []
    for word in (word for word in words if not word.text):
        text = join_words(each.text for each in heard.words[slice(*np.searchsorted(starts, [word.start, word.end]))])
        unmatched.append(f"audio {word.start:.2f} {word.end:.2f} {_shortened(text)}".strip())
    found = set(said)
    for _, own in (group for group in groupby(range(len(given.sentences)), found.__contains__) if not group[0]):
        left = [given.sentences[at] for at in own]
        text = join_words(word for each in left for word in each.words)
        unmatched.append(f"text {left[0].line} {left[-1].line} {_shortened(text)}")
    return Heard(words, marks, SCRIPT, heard.english), unmatched


def _within_limits(words: list[Word], commas: Array, limits: Limits) -> Iterator[tuple[Span, str, bool]]:
    """A sentence that is too long is cut at the fewest places, and at commas and pauses if it can be."""
    starts, ends = np.array(to_spans(words)).T
    furthest = furthest_within(np.append(starts, ends[-1]), np.append(starts[0], ends), limits.speech)
    furthest = np.minimum(furthest, np.arange(len(furthest)) + (limits.most_words or len(words)))
    gains = np.concatenate([[0], np.minimum(starts[1:] - ends[:-1], 100) / 30 + commas[:-1] - 10, [0]])
    for first, last in pairwise(best_path(furthest, lambda _, last: gains[last])):
        span = int(starts[first]), int(min(ends[last - 1], starts[first] + limits.speech))
        yield span, join_words(word.text for word in words[first:last]), last == len(words)


def sentence_segments(heard: Heard, limits: Limits, frame_count: int) -> list[Segment]:
    edges, pieces = [0, *(np.flatnonzero(heard.marks[:, 0] > 0) + 1)], list[tuple[Span, str, bool]]()
    for first, stop in pairwise(edges):
        own = heard.words[first:stop]
        pieces += (
            _within_limits(own, heard.marks[first:stop, 1] > 0, limits)
            if own[0].text
            else [(to_spans(own)[0], "", True)]
        )
    # Speech that the text lacks is among the spans, so that no padding reaches into it.
    spans = padded([span for span, _, _ in pieces], limits.padding, frame_count, shortest=0)
    return [
        Segment(start / FRAME_RATE, end / FRAME_RATE, text=text, confidence=float(ends))
        for (start, end), (_, text, ends) in zip(spans, pieces, strict=True)
        if text and end > start
    ]
