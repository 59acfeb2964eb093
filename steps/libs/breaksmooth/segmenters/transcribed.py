"""A transcript's passages, once they are placed in the sound, as the words that the segment model goes by."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from breaksmooth.breaks.word_sequence import ABSENT, GRADED, WordSequence, marks_of
from breaksmooth.timeline import Word
from breaksmooth.transcripts.fitting import SpeechAxis, fit_words
from breaksmooth.transcripts.passages import LINE_SLACK, Passage, Turn
from breaksmooth.transcripts.punctuating import carried
from breaksmooth.transcripts.sentence_ends import looks_english
from breaksmooth.transcripts.speech_only import GENERIC_NAME
from breaksmooth.transcripts.stated import SCRIPT

# Names that stand for another person in each recording.
_ROLE = re.compile(
    rf"{GENERIC_NAME}\w*|\w|\d+|S\d+|(?i:host|guest|interviewe[re]|caller|agent|customer|man|woman)\s?\d*"
)
# Seconds of speech between two lines that count as a passage which the transcript lacks.
LEAST_PASSAGE = 0.3
# Seconds. A recogniser's word that ends further than this from ours is another.
_FURTHEST_BORROWED = 1.5


def with_turns(heard: WordSequence, turns: Sequence[Turn]) -> WordSequence:
    """``turns`` has one for each word."""
    speakers = [turn.speaker for turn in turns]
    starts = [at for at in range(1, len(turns)) if turns[at] != turns[at - 1]]
    return replace(heard, speakers=speakers if any(speakers) else [], turn_starts=starts)


def fitted_words(
    passages: Sequence[Passage], axis: SpeechAxis, origin: str, language: str, with_gaps: bool
) -> WordSequence:
    """``with_gaps`` keeps speech between two lines that has no words, as an empty word."""
    stated = (
        (turn, each.ends_line and at == len(each.words)) for each in passages for at, turn in enumerate(each.turns, 1)
    )
    words: list[Word] = []
    turns: list[Turn] = []
    line_ends = []
    is_line_over = True
    for word in fit_words(passages, axis):
        if word.text:
            turn, is_line_over = next(stated)
        elif with_gaps and is_line_over and word.end - word.start >= LEAST_PASSAGE:
            turn = turns[-1] if turns else Turn()
        else:
            continue
        if is_line_over:
            line_ends.append(len(words))
        words.append(word)
        turns.append(turn)
    english = re.split("[-_]", language)[0] in ("en", "eng", "english") and looks_english([word.text for word in words])
    has_word_times = 2 * sum(len(each.words) for each in passages if each.slack < LINE_SLACK) > len(words)
    heard = replace(
        WordSequence.from_written(words, english, origin), line_ends=line_ends, has_word_times=has_word_times
    )
    return with_turns(heard, turns)


def in_own_lines(heard: WordSequence) -> WordSequence:
    """As a script, whose sentences are the transcript's lines."""
    marks = heard.marks.copy()
    marks[:, 0] = -1
    marks[heard.line_ends, 0] = 1
    marks[-1:, 0] = 1
    return replace(heard, marks=marks, source=SCRIPT)


def told_apart(heard: WordSequence, recording: str) -> WordSequence:
    """In a batch, one recording's SPEAKER_00 is not another's."""
    names = {name: f"{recording}-{name}" if name and _ROLE.fullmatch(name) else name for name in set(heard.speakers)}
    return replace(heard, speakers=[names[name] for name in heard.speakers]) if names else heard


def _with_borrowed_gaps(words: Sequence[Word], recognised: Sequence[Word], sources: Sequence[int | None]) -> list[Word]:
    """A mark belongs to the gap in which it was heard. Words without marks are often fitted a word away from that."""
    starts = np.array([word.start for word in words])
    ends = np.array([word.end for word in words])
    for at, source in enumerate(sources[:-1]):
        if (
            source is not None
            and source + 1 < len(recognised)
            and abs(recognised[source].end - ends[at]) < _FURTHEST_BORROWED
        ):
            ends[at] = recognised[source].end
            starts[at + 1] = recognised[source + 1].start
    # A word that the recogniser lacks may be left with no time, but keeps its place in the order.
    edges = np.column_stack([starts, ends]).ravel()
    is_moved = edges != np.ravel([(word.start, word.end) for word in words])
    bounds = np.minimum.accumulate(np.where(is_moved, edges, np.inf)[::-1])[::-1]
    times = np.maximum.accumulate(np.minimum(edges, bounds)).reshape(-1, 2).tolist()
    return [replace(word, start=start, end=end) for word, (start, end) in zip(words, times, strict=True)]


def with_carried_marks(heard: WordSequence, recognised: WordSequence, language: str) -> tuple[WordSequence, float]:
    """Where the words have no marks, they get the recogniser's. With the share of them that it heard as written."""
    found = carried(heard.texts, recognised.texts, language, heard.is_bare.tolist())
    marks = marks_of(found.words)
    if recognised.source == GRADED:
        for at in np.flatnonzero(heard.is_bare).tolist():
            source = found.sources[at]
            marks[at, :2] = ABSENT if source is None else recognised.marks[source, :2]
    words = [replace(word, text=text if word.text else "") for word, text in zip(heard.words, found.words, strict=True)]
    words = _with_borrowed_gaps(words, recognised.words, found.sources)
    return replace(heard, words=words, marks=marks, source=recognised.source), found.share
