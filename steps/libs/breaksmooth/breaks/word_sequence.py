"""The words of one recording, with what they say about where sentences end."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.formats.stored import load_json, save_json
from breaksmooth.formats.writing import ends_clause, initial
from breaksmooth.timeline import FRAME_RATE, Span, Word
from breaksmooth.transcripts.sentence_ends import end_chances, is_punctuated, punctuated_words
from breaksmooth.transcripts.stated import WRITTEN

# Besides a transcript's origins: the marks come with a recogniser's probabilities.
GRADED = "graded"
# The log-odds given to a mark, or to its absence, where no probability is stated.
PRESENT, ABSENT = 1.5, -5.0
_BOUND = 8.0
UNKNOWN_MARKS = (-3.0, -3.0, 0.2)
# What version 3 of the format added.
_ADDED = ("speakers", "turn_starts", "line_ends", "matches", "missed", "imagined", "has_word_times")


@lru_cache(1 << 14)
def _capital(text: str) -> float:
    """1 for a capital, and NaN in a script that has none. "I" has one anywhere."""
    letter = initial(text)
    if letter.isalpha() and letter.upper() == letter.lower():
        return np.nan
    return 0.5 if re.match(r"\W*I\b", text) else float(letter.isupper())


def marks_of(texts: Sequence[str], chances: Sequence[tuple[float, float]] = ()) -> Array:
    """For each word: the log-odds of a sentence's end and of a clause's end after it, and 1 if a capital follows."""
    marks = np.empty((len(texts), 3))
    stops = end_chances(texts) > 0.5
    if chances:
        marks[:, :2] = np.log((np.array(chances) + 1e-9) / (1 - np.array(chances) + 1e-6))
        marks[~stops & np.char.endswith(texts, "."), 0] = ABSENT
    else:
        marks[:, :2] = np.where(np.column_stack([stops, list(map(ends_clause, texts))]), PRESENT, ABSENT)
    capitals = np.array(list(map(_capital, [*texts, "I"][1:])))
    marks[:, 2] = np.where(np.isnan(capitals), stops, capitals)
    return np.clip(marks, -_BOUND, _BOUND)


@dataclass(frozen=True)
class WordSequence:
    """Words in time order, and a row of ``marks_of`` for each. In a script, speech that it lacks is an empty word.

    The fields after ``english`` come from a transcript. A list is empty where it says nothing of the kind.
    """

    words: list[Word]
    marks: Array
    source: str = WRITTEN
    english: bool = True
    # For each word.
    speakers: list[str | None] = field(default_factory=list)
    # The words with which another speaker starts.
    turn_starts: list[int] = field(default_factory=list)
    # The words with which a cue or a line ends.
    line_ends: list[int] = field(default_factory=list)
    # For each word of a script: how well its sentence matches what was recognised, from 0 to 1.
    matches: list[float] = field(default_factory=list)
    # The frames in which words are said although no speech was detected, and those of which the opposite holds.
    missed: list[Span] = field(default_factory=list)
    imagined: list[Span] = field(default_factory=list)
    # If not, only its lines have times, and each word may have been fitted to its neighbour's place.
    has_word_times: bool = True

    @classmethod
    def from_written(cls, words: Sequence[Word], english: bool = True, source: str = WRITTEN) -> WordSequence:
        return cls(list(words), marks_of([word.text for word in words]), source, english)

    @cached_property
    def texts(self) -> list[str]:
        return [word.text for word in self.words]

    @cached_property
    def end_chances(self) -> Array:
        """For each word, the chance by the text alone that a sentence ends after it."""
        return end_chances(self.texts)

    @cached_property
    def is_bare(self) -> Array:
        """For each word, whether it lies in a stretch without punctuation."""
        if self.source == GRADED:
            return np.full(len(self.words), not is_punctuated(self.texts))
        return ~punctuated_words(self.texts, self.end_chances)

    def frames(self) -> tuple[Array, Array]:
        """The words' starts and ends."""
        times = np.array([(word.start, word.end) for word in self.words]).reshape(-1, 2)
        starts, ends = np.rint(FRAME_RATE * times.T).astype(int)
        return starts, ends

    def count_before(self, candidates: Candidates) -> Array:
        return np.searchsorted(np.maximum.accumulate(sum(self.frames())), candidates.starts + candidates.ends)

    def with_word_boundaries(self, candidates: Candidates) -> Candidates:
        """Adds an empty break between any two words that no pause separates."""
        starts, ends = self.frames()
        return candidates.with_cuts_at(candidates.inside_speech(np.unique((ends[:-1] + starts[1:]) // 2)))

    def save(self, path: Path) -> None:
        words = [[word.start, word.end, word.text, word.confidence] for word in self.words]
        entries = {"words": words, "marks": self.marks.tolist(), "source": self.source, "english": self.english}
        save_json(path, "heard", entries | {name: getattr(self, name) for name in _ADDED})

    @classmethod
    def load(cls, path: Path) -> WordSequence:
        stored = load_json(path, "heard")
        words = [Word(*word) for word in stored["words"]]
        if stored["version"] > 1:
            added = {name: stored[name] for name in _ADDED} if stored["version"] > 2 else {}
            return cls(words, np.array(stored["marks"]).reshape(-1, 3), stored["source"], stored["english"], **added)
        # A fourth column held the English language model's odds, or else -4.
        marks = np.array(stored["marks"]).reshape(-1, 4)
        source = WRITTEN if np.isin(marks[:, 0], (PRESENT, ABSENT)).all() else GRADED
        return cls(words, marks[:, :3], source, bool((marks[:, 3] != -4).any()))
