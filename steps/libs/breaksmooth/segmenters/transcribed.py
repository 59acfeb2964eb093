"""A transcript's passages, once they are placed in the sound, as the words that the segment model goes by."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from breaksmooth.breaks.word_sequence import ABSENT, CLAUSE_END, GRADED, SENTENCE_END, WordSequence, marks_of
from breaksmooth.timeline import Word
from breaksmooth.transcripts.fitting import SpeechAxis, fit_words
from breaksmooth.transcripts.passages import LINE_SLACK_SECONDS, Passage, Turn
from breaksmooth.transcripts.punctuating import carried
from breaksmooth.transcripts.sentence_ends import looks_english
from breaksmooth.transcripts.speaker_labels import GENERIC_NAME
from breaksmooth.transcripts.stated import SCRIPT

# Names that stand for another person in each recording.
_ROLE = re.compile(
    rf"{GENERIC_NAME}\w*|\w|\d+|S\d+|(?i:host|guest|interviewe[re]|caller|agent|customer|man|woman)\s?\d*"
)
# So much speech between two lines counts as a passage which the transcript lacks.
LEAST_PASSAGE_SECONDS = 0.3
# A recogniser's word that ends further than this from ours is another.
_FURTHEST_BORROWED_SECONDS = 1.5
# The columns of WordSequence.marks that say what ends after a word.
_END_COLUMNS = slice(SENTENCE_END, CLAUSE_END + 1)


def with_turns(word_sequence: WordSequence, turns: Sequence[Turn]) -> WordSequence:
    """With its speakers, and the words at which they change. ``turns`` has one for each word."""
    speakers = [turn.speaker for turn in turns]
    turn_starts = [index for index in range(1, len(turns)) if turns[index] != turns[index - 1]]
    return replace(word_sequence, speakers=speakers if any(speakers) else [], turn_starts=turn_starts)


def _turns_and_line_ends(passages: Sequence[Passage]) -> Iterator[tuple[Turn, bool]]:
    """For each word: its turn, and whether a line ends with it."""
    for passage in passages:
        for index, turn in enumerate(passage.turns):
            is_last = index == len(passage.words) - 1
            yield turn, passage.ends_line and is_last


def _names_english(language: str) -> bool:
    return re.split("[-_]", language)[0] in ("en", "eng", "english")


def fitted_words(
    passages: Sequence[Passage], axis: SpeechAxis, origin: str, language: str, with_gaps: bool
) -> WordSequence:
    """The passages' words, each with its own times.

    ``with_gaps`` keeps speech between two lines that has no words, as an empty word.
    """
    turns_and_line_ends = _turns_and_line_ends(passages)
    words: list[Word] = []
    turns: list[Turn] = []
    line_ends = []
    turn = Turn()
    is_line_over = True
    for word in fit_words(passages, axis):
        if word.text:
            turn, is_line_over = next(turns_and_line_ends)
        else:
            is_a_passage = word.end - word.start >= LEAST_PASSAGE_SECONDS
            if not (with_gaps and is_line_over and is_a_passage):
                continue
        if is_line_over:
            line_ends.append(len(words))
        words.append(word)
        turns.append(turn)
    english = _names_english(language) and looks_english([word.text for word in words])
    timed_word_count = sum(len(passage.words) for passage in passages if passage.slack < LINE_SLACK_SECONDS)
    word_sequence = WordSequence.from_written(words, english, origin)
    word_sequence = replace(word_sequence, line_ends=line_ends, has_word_times=timed_word_count > len(words) / 2)
    return with_turns(word_sequence, turns)


def in_own_lines(word_sequence: WordSequence) -> WordSequence:
    """As a script, whose sentences are the transcript's lines."""
    marks = word_sequence.marks.copy()
    marks[:, SENTENCE_END] = -1
    marks[word_sequence.line_ends, SENTENCE_END] = 1
    marks[-1:, SENTENCE_END] = 1
    return replace(word_sequence, marks=marks, source=SCRIPT)


def told_apart(word_sequence: WordSequence, recording: str) -> WordSequence:
    """Puts the recording's id before roles: in a batch, one recording's SPEAKER_00 is not another's."""
    if not word_sequence.speakers:
        return word_sequence
    roles = {name for name in set(word_sequence.speakers) if name and _ROLE.fullmatch(name)}
    speakers = [f"{recording}-{name}" if name in roles else name for name in word_sequence.speakers]
    return replace(word_sequence, speakers=speakers)


def _with_borrowed_gaps(words: Sequence[Word], recognised: Sequence[Word], sources: Sequence[int | None]) -> list[Word]:
    """A mark belongs to the gap in which it was heard. Words without marks are often fitted a word away from that.

    ``sources`` has, for each word, the index of the recognised one that gave it its mark.
    """
    starts = np.array([word.start for word in words])
    ends = np.array([word.end for word in words])
    for index, source in enumerate(sources[:-1]):
        if source is None or source + 1 >= len(recognised):
            continue
        if abs(recognised[source].end - ends[index]) < _FURTHEST_BORROWED_SECONDS:
            ends[index] = recognised[source].end
            starts[index + 1] = recognised[source + 1].start
    # A word that the recogniser lacks may be left with no time, but keeps its place in the order.
    edges = np.column_stack([starts, ends]).ravel()
    is_moved = edges != np.ravel([(word.start, word.end) for word in words])
    moved_edges = np.where(is_moved, edges, np.inf)
    next_moved_edges = np.minimum.accumulate(moved_edges[::-1])[::-1]
    ordered_edges = np.maximum.accumulate(np.minimum(edges, next_moved_edges))
    times = ordered_edges.reshape(-1, 2).tolist()
    return [replace(word, start=start, end=end) for word, (start, end) in zip(words, times, strict=True)]


def with_carried_marks(
    word_sequence: WordSequence, recognised: WordSequence, language: str
) -> tuple[WordSequence, float]:
    """Where the words have no marks, they get the recogniser's. With the share of them that it heard as written."""
    punctuated = carried(word_sequence.texts, recognised.texts, language, word_sequence.is_bare.tolist())
    marks = marks_of(punctuated.words)
    if recognised.source == GRADED:
        for index in np.flatnonzero(word_sequence.is_bare).tolist():
            source = punctuated.sources[index]
            marks[index, _END_COLUMNS] = ABSENT if source is None else recognised.marks[source, _END_COLUMNS]
    words = [
        replace(word, text=text) if word.text else word
        for word, text in zip(word_sequence.words, punctuated.words, strict=True)
    ]
    words = _with_borrowed_gaps(words, recognised.words, punctuated.sources)
    return replace(word_sequence, words=words, marks=marks, source=recognised.source), punctuated.share
