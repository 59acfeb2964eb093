"""A recogniser's words for one recording, with what they say about where sentences end."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.formats.stored import load_json, save_json
from breaksmooth.timeline import FRAME_RATE, Word

_ENDS_SENTENCE = re.compile(r"""[.?!…。？！]["'”’»)]*$""")
_ENDS_CLAUSE = re.compile(r"""[,;:—，、]["'”’»)]*$""")
_ABBREVIATION = re.compile(r"""["'(]*(Mr|Mrs|Ms|Dr|St|Prof|vs|[A-HJ-Z])\.$""")
# The log-odds given to a mark, or to its absence, where the recogniser states no probability.
_WRITTEN, _UNWRITTEN = 1.5, -5.0
_BOUND = 8.0
UNKNOWN_MARKS = (-3.0, -3.0, 0.2, -4.0)


def marks_of(texts: Sequence[str], chances: Sequence[tuple[float, float]] = ()) -> Array:
    """For each word: the log-odds of a sentence's end and of a clause's end after it; 1 if a capital follows; and
    a place for a language model's log-odds of a break.
    """
    marks = np.tile(UNKNOWN_MARKS, (len(texts), 1))
    for index, text in enumerate(texts):
        written = [_WRITTEN if pattern.search(text) else _UNWRITTEN for pattern in (_ENDS_SENTENCE, _ENDS_CLAUSE)]
        marks[index, :2] = (
            [np.log((chance + 1e-9) / (1 - chance + 1e-6)) for chance in chances[index]] if chances else written
        )
        if _ABBREVIATION.match(text):
            marks[index, 0] = _UNWRITTEN
        following = re.sub(r"^\W+", "", texts[index + 1]) if index + 1 < len(texts) else "I"
        marks[index, 2] = 0.5 if re.match(r"I\b", following) else following[:1].isupper()
    return np.clip(marks, -_BOUND, _BOUND)


@dataclass(frozen=True)
class Heard:
    """Words in time order, and a row of ``marks_of`` for each."""

    words: list[Word]
    marks: Array

    @classmethod
    def from_written(cls, words: Sequence[Word]) -> Heard:
        # A CTM may hold silences and noises, and may give punctuation a line of its own.
        spoken: list[Word] = []
        for word in (word for word in words if not re.fullmatch(r"<.*>|\[.*\]|\{.*\}", word.text)):
            if spoken and not re.search(r"\w", word.text):
                spoken[-1] = replace(spoken[-1], text=spoken[-1].text + word.text)
            else:
                spoken.append(word)
        return cls(spoken, marks_of([word.text for word in spoken]))

    @property
    def punctuated(self) -> bool:
        return any(_ENDS_SENTENCE.search(word.text) for word in self.words)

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
        save_json(path, "heard", {"words": words, "marks": self.marks.tolist()})

    @classmethod
    def load(cls, path: Path) -> Heard:
        stored = load_json(path, "heard")
        return cls([Word(*word) for word in stored["words"]], np.array(stored["marks"]).reshape(-1, len(UNKNOWN_MARKS)))
