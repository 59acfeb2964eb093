"""One segment for each sentence of a text that has no times."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.breaks.candidates import padded
from breaksmooth.breaks.search import best_path, furthest_within
from breaksmooth.breaks.smoothing import Limits
from breaksmooth.breaks.word_sequence import WordSequence, marks_of
from breaksmooth.config.schema import TranscriptSettings
from breaksmooth.errors import RecordingError
from breaksmooth.formats.writing import join_words
from breaksmooth.scoring.edit_distance import UNIT_COSTS, align
from breaksmooth.segmenters.transcribed import LEAST_PASSAGE, with_turns
from breaksmooth.timeline import FRAME_RATE, Segment, Span, Word, to_spans
from breaksmooth.transcripts.fitting import SpeechAxis, fit_words
from breaksmooth.transcripts.left_out import shortened
from breaksmooth.transcripts.matching import spelt
from breaksmooth.transcripts.passages import Passage, Turn
from breaksmooth.transcripts.prose import Sentence, sentences_of
from breaksmooth.transcripts.script import find_sentences
from breaksmooth.transcripts.sentence_ends import DOT_ODDS, is_punctuated
from breaksmooth.transcripts.stated import SCRIPT
from breaksmooth.transcripts.steps import UserTranscript

# A line without marks that is longer than this many words is no sentence. It is sought in pieces of the other length.
_LONGEST_LINE = 40
_PIECE_WORDS = 12
# Letters. A longer sentence is compared in parts, which keeps the work linear.
_MOST_COMPARED = 2000


def _in_pieces(sentences: Sequence[Sentence]) -> list[Sentence]:
    return [
        each._replace(words=each.words[at : at + _PIECE_WORDS], chances=each.chances[at : at + _PIECE_WORDS])
        for each in sentences
        for at in range(0, len(each.words), _PIECE_WORDS)
    ]


def _match(written: Sequence[str], heard: Sequence[str], language: str) -> float:
    """1 less the share of the letters that have to be changed to make the one of the other."""
    own, other = ("".join(spelt(words, language)[0]) for words in (written, heard))
    parts = 1 + max(len(own), len(other)) // _MOST_COMPARED
    changes = 0
    for part in range(parts):
        one, two = (text[part * len(text) // parts : (part + 1) * len(text) // parts] for text in (own, other))
        if one != two:
            changes += sum(at is None or to is None or one[at] != two[to] for at, to in align(one, two, UNIT_COSTS))
    return round(1 - changes / max(len(own), len(other), 1), 3)


def _ends_a_sentence(chance: float, word: Word, following: Word | None, axis: SpeechAxis) -> bool:
    """At a dot that may be an abbreviation's, the sound votes."""
    if chance in (0, 1) or following is None:
        return chance > 0
    return axis.end_odds(word, following) + DOT_ODDS + math.log(chance / (1 - chance)) > 0


def _fitted(
    sentences: Sequence[Sentence], passages: Sequence[Passage], axis: SpeechAxis
) -> tuple[list[Word], list[bool], list[Turn]]:
    """The words, whether a sentence ends after each, and who says it."""
    stated = ((chance, each.turn) for each in sentences for chance in each.chances)
    words: list[Word] = []
    ends: list[bool] = []
    turns: list[Turn] = []
    fitted = fit_words(passages, axis)
    for word, following in zip(fitted, [*fitted[1:], None], strict=False):
        if word.text:
            chance, turn = next(stated)
            ends.append(_ends_a_sentence(chance, word, following, axis))
        # Speech without words in the middle of a sentence stays in it.
        elif ends[-1:] != [False] and word.end - word.start >= LEAST_PASSAGE:
            turn = turns[-1] if turns else Turn()
            ends.append(True)
        else:
            continue
        words.append(word)
        turns.append(turn)
    return words, ends, turns


def follow_script(
    given: UserTranscript, recognised: WordSequence, axis: SpeechAxis, language: str, settings: TranscriptSettings
) -> tuple[WordSequence, list[str]]:
    """The text's words with times, and a line for each passage that only one side has.

    A text with no marks and no lines to go by gives bare words, which are then cut by the sound.
    """
    sentences = sentences_of(given.transcript.entries, settings.keep_lines)
    written = [word for each in sentences for word in each.words]
    has_long_lines = len(written) > _LONGEST_LINE * len(sentences)
    only_words = not (settings.keep_lines or is_punctuated(written)) and (settings.punctuate or has_long_lines)
    sentences = _in_pieces(sentences) if only_words else sentences
    said, passages = find_sentences(sentences, recognised.words, axis, language)
    if not said and recognised.words:
        raise RecordingError(
            f"no sentence of {given.path} was heard; is it this recording's text, in '{language}'? "
            "--language names another"
        )
    words, ends, turns = _fitted([sentences[at] for at in said], passages, axis)
    middles = np.array([word.start + word.end for word in recognised.words]) / 2

    def recognised_between(start: float, end: float) -> list[str]:
        return recognised.texts[slice(*np.searchsorted(middles, [start, end]))]

    left_out = [
        f"audio {word.start:.2f} {word.end:.2f} {shortened(recognised_between(word.start, word.end))}".strip()
        for word in words
        if not word.text
    ]
    found = set(said)
    for is_said, own in groupby(range(len(sentences)), found.__contains__):
        if not is_said:
            left = [sentences[at] for at in own]
            left_out.append(
                f"text {left[0].line} {left[-1].line} {shortened(word for each in left for word in each.words)}"
            )
    if only_words:
        spoken = [at for at, word in enumerate(words) if word.text]
        bare = WordSequence.from_written([words[at] for at in spoken], recognised.english)
        return with_turns(bare, [turns[at] for at in spoken]), left_out
    matches = []
    for first, stop in pairwise([0, *(np.flatnonzero(ends) + 1)]):
        heard = recognised_between(words[first].start, words[stop - 1].end)
        matches += [_match([word.text for word in words[first:stop]], heard, language)] * (stop - first)
    marks = marks_of([word.text for word in words])
    marks[:, 0] = np.where(ends, 1, -1)
    return with_turns(WordSequence(words, marks, SCRIPT, recognised.english, matches=matches), turns), left_out


def _within_limits(words: list[Word], commas: Array, limits: Limits) -> Iterator[tuple[Span, str, bool]]:
    """A sentence that is too long is cut at the fewest places, and at commas and pauses if it can be."""
    starts, ends = np.array(to_spans(words)).T
    furthest = furthest_within(np.append(starts, ends[-1]), np.append(starts[0], ends), limits.speech)
    furthest = np.minimum(furthest, np.arange(len(furthest)) + (limits.most_words or len(words)))
    gains = np.concatenate([[0], np.minimum(starts[1:] - ends[:-1], 100) / 30 + commas[:-1] - 10, [0]])
    for first, last in pairwise(best_path(furthest, lambda _, last: gains[last])):
        span = int(starts[first]), int(min(ends[last - 1], starts[first] + limits.speech))
        yield span, join_words(word.text for word in words[first:last]), last == len(words)


def sentence_segments(heard: WordSequence, limits: Limits, frame_count: int) -> list[Segment]:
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
