"""A recogniser's words for one recording, with what they say about where sentences end."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.formats.stored import load_json, save_json
from breaksmooth.formats.writing import ends_clause, full_stops, initial, is_punctuated
from breaksmooth.timeline import FRAME_RATE, Word

# Where the marks come from: a recogniser's probabilities, a recogniser's text, subtitles, or a script to be followed.
GRADED, WRITTEN, EDITED, SCRIPT = "graded", "written", "edited", "script"
# The log-odds given to a mark, or to its absence, where no probability is stated.
PRESENT, ABSENT = 1.5, -5.0
_BOUND = 8.0
UNKNOWN_MARKS = (-3.0, -3.0, 0.2)


def marks_of(texts: Sequence[str], chances: Sequence[tuple[float, float]] = ()) -> Array:
    """For each word: the log-odds of a sentence's end and of a clause's end after it, and 1 if a capital follows."""
    marks, stops = np.empty((len(texts), 3)), np.array(full_stops(texts), bool)
    if chances:
        marks[:, :2] = np.log((np.array(chances) + 1e-9) / (1 - np.array(chances) + 1e-6))
        marks[~stops & np.char.endswith(texts, "."), 0] = ABSENT
    else:
        marks[:, :2] = np.where(np.column_stack([stops, list(map(ends_clause, texts))]), PRESENT, ABSENT)
    # "I" has a capital anywhere, and many scripts have none.
    following = [(initial(text), re.match(r"\W*I\b", text)) for text in [*texts, "I"][1:]]
    marks[:, 2] = [0.5 if always else letter.isupper() for letter, always in following]
    uncased = np.array([letter.isalpha() and letter.upper() == letter.lower() for letter, _ in following], bool)
    marks[uncased, 2] = stops[uncased]
    return np.clip(marks, -_BOUND, _BOUND)


@dataclass(frozen=True)
class Heard:
    """Words in time order, and a row of ``marks_of`` for each. In a script, speech that it lacks is an empty word."""

    words: list[Word]
    marks: Array
    source: str = WRITTEN
    english: bool = True

    @classmethod
    def from_written(cls, words: Sequence[Word], english: bool = True, source: str = WRITTEN) -> Heard:
        # A CTM may hold silences and noises, and may give punctuation a line of its own.
        spoken: list[Word] = []
        for word in (word for word in words if not re.fullmatch(r"<.*>|\[.*\]|\{.*\}", word.text)):
            if spoken and not re.search(r"\w", word.text):
                spoken[-1] = replace(spoken[-1], text=spoken[-1].text + word.text)
            else:
                spoken.append(word)
        return cls(spoken, marks_of([word.text for word in spoken]), source, english)

    @cached_property
    def punctuated(self) -> bool:
        return is_punctuated([word.text for word in self.words])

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
        save_json(path, "heard", entries)

    @classmethod
    def load(cls, path: Path) -> Heard:
        stored = load_json(path, "heard")
        words = [Word(*word) for word in stored["words"]]
        if stored["version"] > 1:
            return cls(words, np.array(stored["marks"]).reshape(-1, 3), stored["source"], stored["english"])
        # A fourth column held the English language model's odds, or else -4.
        marks = np.array(stored["marks"]).reshape(-1, 4)
        source = WRITTEN if np.isin(marks[:, 0], (PRESENT, ABSENT)).all() else GRADED
        return cls(words, marks[:, :3], source, bool((marks[:, 3] != -4).any()))
