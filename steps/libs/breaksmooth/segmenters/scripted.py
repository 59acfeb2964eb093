"""One segment for each sentence of a text that has no times."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.breaks.candidates import padded
from breaksmooth.breaks.search import best_path, furthest_within
from breaksmooth.breaks.smoothing import Limits
from breaksmooth.breaks.word_sequence import CLAUSE_END, SENTENCE_END, WordSequence, marks_of
from breaksmooth.config.schema import TranscriptSettings
from breaksmooth.errors import RecordingError
from breaksmooth.formats.writing import join_words
from breaksmooth.scoring.edit_distance import UNIT_COSTS, align
from breaksmooth.segmenters.transcribed import LEAST_PASSAGE_SECONDS, with_turns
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

# A line without marks that is longer than this is no sentence.
_LONGEST_LINE_WORDS = 40
# A text of such lines is sought in pieces of this length.
_PIECE_WORDS = 12
# A longer sentence is compared in parts, which keeps the work linear.
_MOST_COMPARED_LETTERS = 2000
# Inside a sentence that is too long, a cut gains 1 at a comma, and 1 for each so many frames of pause.
_PAUSE_FRAMES_A_POINT = 30
# A longer pause gains no more.
_LONGEST_PAUSE_FRAMES = 100
# More than any cut gains, so that few are made.
_CUT_COST = 10


class _ScriptWords(NamedTuple):
    """Each list has an entry for each word. An empty word stands for speech that the text lacks."""

    words: list[Word]
    ends_sentence: list[bool]
    turns: list[Turn]


class _Part(NamedTuple):
    """A sentence, or as much of it as fits in a segment. Without text, it is speech that the script lacks."""

    span: Span
    text: str
    ends_sentence: bool


class _Hypothesis:
    """The recogniser's words, to be looked up by time."""

    def __init__(self, recognised: WordSequence) -> None:
        self._texts = recognised.texts
        self._middles = np.array([word.start + word.end for word in recognised.words]) / 2

    def between(self, start: float, end: float) -> list[str]:
        """The words whose middles lie between these seconds."""
        first, stop = np.searchsorted(self._middles, [start, end])
        return self._texts[first:stop]


def _is_only_words(sentences: Sequence[Sentence], settings: TranscriptSettings) -> bool:
    """Whether the text has neither marks nor lines to go by."""
    words = [word for sentence in sentences for word in sentence.words]
    if settings.keep_lines or is_punctuated(words):
        return False
    has_long_lines = len(words) > _LONGEST_LINE_WORDS * len(sentences)
    return settings.punctuate or has_long_lines


def _in_pieces(sentences: Sequence[Sentence]) -> list[Sentence]:
    pieces = []
    for sentence in sentences:
        for first in range(0, len(sentence.words), _PIECE_WORDS):
            piece = slice(first, first + _PIECE_WORDS)
            pieces.append(sentence._replace(words=sentence.words[piece], chances=sentence.chances[piece]))
    return pieces


def _letters(words: Sequence[str], language: str) -> str:
    spellings, _ = spelt(words, language)
    return "".join(spellings)


def _equal_parts(letters: str, count: int) -> list[str]:
    edges = [index * len(letters) // count for index in range(count + 1)]
    return [letters[first:stop] for first, stop in pairwise(edges)]


def _edit_count(reference: str, hypothesis: str) -> int:
    if reference == hypothesis:
        return 0
    count = 0
    for in_reference, in_hypothesis in align(reference, hypothesis, UNIT_COSTS):
        if in_reference is None or in_hypothesis is None or reference[in_reference] != hypothesis[in_hypothesis]:
            count += 1
    return count


def _match(written: Sequence[str], recognised: Sequence[str], language: str) -> float:
    """1 less the share of the letters that have to be changed to make the one of the other."""
    reference = _letters(written, language)
    hypothesis = _letters(recognised, language)
    letter_count = max(len(reference), len(hypothesis))
    part_count = 1 + letter_count // _MOST_COMPARED_LETTERS
    edits = sum(map(_edit_count, _equal_parts(reference, part_count), _equal_parts(hypothesis, part_count)))
    return round(1 - edits / max(letter_count, 1), 3)


def _sentence_ranges(ends_sentence: Sequence[bool] | Array) -> Iterator[tuple[int, int]]:
    """The index of each sentence's first word, and of the one after its last."""
    stops = np.flatnonzero(ends_sentence) + 1
    return pairwise([0, *stops])


def _matches(script: _ScriptWords, hypothesis: _Hypothesis, language: str) -> list[float]:
    """For each word, the ``_match`` of its sentence."""
    matches = []
    for first, stop in _sentence_ranges(script.ends_sentence):
        words = script.words[first:stop]
        recognised = hypothesis.between(words[0].start, words[-1].end)
        match = _match([word.text for word in words], recognised, language)
        matches += [match] * len(words)
    return matches


def _ends_a_sentence(chance: float, word: Word, following: Word | None, axis: SpeechAxis) -> bool:
    """``chance`` is by the text alone. At a dot that may be an abbreviation's, the sound votes."""
    if chance in (0, 1) or following is None:
        return chance > 0
    text_logit = math.log(chance / (1 - chance))
    return axis.end_odds(word, following) + DOT_ODDS + text_logit > 0


def _fitted(sentences: Sequence[Sentence], passages: Sequence[Passage], axis: SpeechAxis) -> _ScriptWords:
    """Times the words of the sentences that are said. ``passages`` says roughly where those lie."""
    chances_and_turns = ((chance, sentence.turn) for sentence in sentences for chance in sentence.chances)
    script = _ScriptWords([], [], [])
    fitted = fit_words(passages, axis)
    ends_sentence = True
    turn = Turn()
    for word, following in zip(fitted, [*fitted[1:], None], strict=False):
        if word.text:
            chance, turn = next(chances_and_turns)
            ends_sentence = _ends_a_sentence(chance, word, following, axis)
        else:
            is_a_passage = word.end - word.start >= LEAST_PASSAGE_SECONDS
            # Speech without words in the middle of a sentence stays in it.
            if not (ends_sentence and is_a_passage):
                continue
        script.words.append(word)
        script.ends_sentence.append(ends_sentence)
        script.turns.append(turn)
    return script


def _unwritten_speech(words: Sequence[Word], hypothesis: _Hypothesis) -> list[str]:
    """A line for each passage that only the audio has."""
    lines = []
    for word in words:
        if not word.text:
            excerpt = shortened(hypothesis.between(word.start, word.end))
            lines.append(f"audio {word.start:.2f} {word.end:.2f} {excerpt}".strip())
    return lines


def _unspoken_text(sentences: Sequence[Sentence], spoken_indices: set[int]) -> list[str]:
    """A line for each run of sentences that only the text has."""
    lines = []
    for is_spoken, indices in groupby(range(len(sentences)), lambda index: index in spoken_indices):
        if not is_spoken:
            run = [sentences[index] for index in indices]
            excerpt = shortened(word for sentence in run for word in sentence.words)
            lines.append(f"text {run[0].line} {run[-1].line} {excerpt}")
    return lines


def _as_bare_words(script: _ScriptWords, english: bool) -> WordSequence:
    written = [index for index, word in enumerate(script.words) if word.text]
    word_sequence = WordSequence.from_written([script.words[index] for index in written], english)
    return with_turns(word_sequence, [script.turns[index] for index in written])


def follow_script(
    transcript: UserTranscript, recognised: WordSequence, axis: SpeechAxis, language: str, settings: TranscriptSettings
) -> tuple[WordSequence, list[str]]:
    """The text's words with times, and a line for each passage that only one side has.

    A text with no marks and no lines to go by gives bare words, which are then cut by the sound.
    """
    sentences = sentences_of(transcript.transcript.entries, settings.keep_lines)
    is_only_words = _is_only_words(sentences, settings)
    if is_only_words:
        sentences = _in_pieces(sentences)
    spoken_indices, passages = find_sentences(sentences, recognised.words, axis, language)
    if not spoken_indices and recognised.words:
        raise RecordingError(
            f"no sentence of {transcript.path} was heard; is it this recording's text, in '{language}'? "
            "--language names another"
        )
    script = _fitted([sentences[index] for index in spoken_indices], passages, axis)
    hypothesis = _Hypothesis(recognised)
    left_out = _unwritten_speech(script.words, hypothesis) + _unspoken_text(sentences, set(spoken_indices))
    if is_only_words:
        return _as_bare_words(script, recognised.english), left_out
    matches = _matches(script, hypothesis, language)
    marks = marks_of([word.text for word in script.words])
    marks[:, SENTENCE_END] = np.where(script.ends_sentence, 1, -1)
    word_sequence = WordSequence(script.words, marks, SCRIPT, recognised.english, matches=matches)
    return with_turns(word_sequence, script.turns), left_out


def _within_limits(words: list[Word], ends_clause: Array, limits: Limits) -> Iterator[_Part]:
    """A sentence that is too long is cut at the fewest places, and at commas and pauses if it can be."""
    starts, ends = np.array(to_spans(words)).T
    # There is a candidate before each word, and one after the last.
    furthest = furthest_within(np.append(starts, ends[-1]), np.append(starts[0], ends), limits.speech_frames)
    most_words = limits.most_words or len(words)
    furthest = np.minimum(furthest, np.arange(len(furthest)) + most_words)
    pause_frames = np.minimum(starts[1:] - ends[:-1], _LONGEST_PAUSE_FRAMES)
    inner_gains = pause_frames / _PAUSE_FRAMES_A_POINT + ends_clause[:-1] - _CUT_COST
    gains = np.concatenate([[0], inner_gains, [0]])
    for first, stop in pairwise(best_path(furthest, lambda _, last: gains[last])):
        start_frame = int(starts[first])
        end_frame = int(min(ends[stop - 1], start_frame + limits.speech_frames))
        text = join_words(word.text for word in words[first:stop])
        yield _Part((start_frame, end_frame), text, ends_sentence=stop == len(words))


def sentence_segments(script: WordSequence, limits: Limits, frame_count: int) -> list[Segment]:
    """One for each sentence that fits the limits. The confidence is 0 where a longer one had to be cut, and else 1."""
    parts: list[_Part] = []
    for first, stop in _sentence_ranges(script.marks[:, SENTENCE_END] > 0):
        words = script.words[first:stop]
        if words[0].text:
            parts += _within_limits(words, script.marks[first:stop, CLAUSE_END] > 0, limits)
        else:
            parts.append(_Part(to_spans(words)[0], "", ends_sentence=True))
    # Speech that the text lacks is among the spans, so that no padding reaches into it.
    spans = padded([part.span for part in parts], limits.padding_frames, frame_count, shortest=0)
    return [
        Segment(start / FRAME_RATE, end / FRAME_RATE, text=part.text, confidence=float(part.ends_sentence))
        for (start, end), part in zip(spans, parts, strict=True)
        if part.text and end > start
    ]
