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

# A source besides a transcript's origins: the marks come with a recogniser's probabilities.
GRADED = "graded"

# The columns of an array of marks. WordSequence has a property for each.
SENTENCE_END = 0
CLAUSE_END = 1
CAPITAL_AFTER = 2
_MARK_COUNT = 3

# The log-odds given to a mark, and to its absence, where no probability is stated.
PRESENT = 1.5
ABSENT = -5.0
# Stated probabilities may be 0 or 1.
_MARK_ODDS_BOUND = 8.0
# "I" has a capital anywhere, so it says nothing either way.
_UNINFORMATIVE_CAPITAL = 0.5

_FIELDS_SINCE_VERSION_3 = ("speakers", "turn_starts", "line_ends", "matches", "missed", "imagined", "has_word_times")
# In version 1, a further column held the English language model's log-odds, or else this.
_VERSION_1_NOT_ENGLISH = -4


@lru_cache(1 << 14)
def _capital(text: str) -> float:
    """1 if the word starts with a capital, 0 if not, and NaN in a writing system that has none."""
    letter = initial(text)
    if letter.isalpha() and letter.upper() == letter.lower():
        return np.nan
    if re.match(r"\W*I\b", text):
        return _UNINFORMATIVE_CAPITAL
    return 1.0 if letter.isupper() else 0.0


def _log_odds(probabilities: Array) -> Array:
    return np.log((probabilities + 1e-9) / (1 - probabilities + 1e-6))


def marks_of(texts: Sequence[str], chances: Sequence[tuple[float, float]] = ()) -> Array:
    """The punctuation after each word, as (word, mark).

    The columns SENTENCE_END and CLAUSE_END are log-odds. They come from ``chances``, a recogniser's probabilities of
    those two for each word, or else from the texts. CAPITAL_AFTER is 1 if the next word has a capital, and 0 if not.
    """
    marks = np.empty((len(texts), _MARK_COUNT))
    ends_sentence = end_chances(texts) > 0.5
    if chances:
        marks[:, [SENTENCE_END, CLAUSE_END]] = _log_odds(np.array(chances))
        is_abbreviation = ~ends_sentence & np.char.endswith(texts, ".")
        marks[is_abbreviation, SENTENCE_END] = ABSENT
    else:
        marks[:, SENTENCE_END] = np.where(ends_sentence, PRESENT, ABSENT)
        marks[:, CLAUSE_END] = np.where([ends_clause(text) for text in texts], PRESENT, ABSENT)
    # Nothing is known of what follows the last word.
    capitals = np.full(len(texts), _UNINFORMATIVE_CAPITAL)
    capitals[:-1] = [_capital(text) for text in texts[1:]]
    marks[:, CAPITAL_AFTER] = np.where(np.isnan(capitals), ends_sentence, capitals)
    return np.clip(marks, -_MARK_ODDS_BOUND, _MARK_ODDS_BOUND)


@dataclass(frozen=True)
class WordSequence:
    """Words in time order, with their punctuation. In a script, speech that it lacks is an empty word.

    The fields after ``english`` come from a transcript. A list is empty where it says nothing of the kind.
    """

    words: list[Word]
    # (word, mark), as from ``marks_of``.
    marks: Array
    # GRADED, or one of the origins in transcripts.stated.
    source: str = WRITTEN
    english: bool = True
    # For each word.
    speakers: list[str | None] = field(default_factory=list)
    # The indices of the words with which another speaker starts.
    turn_starts: list[int] = field(default_factory=list)
    # The indices of the words with which a cue or a line ends.
    line_ends: list[int] = field(default_factory=list)
    # For each word of a script: how well its sentence matches what was recognised, from 0 to 1.
    matches: list[float] = field(default_factory=list)
    # The frames in which words are said although no speech was detected.
    missed: list[Span] = field(default_factory=list)
    # The frames in which speech was detected although no words are said.
    imagined: list[Span] = field(default_factory=list)
    # If not, only its lines have times, and each word may have been fitted to its neighbour's place.
    has_word_times: bool = True

    @classmethod
    def from_written(cls, words: Sequence[Word], english: bool = True, source: str = WRITTEN) -> WordSequence:
        """With the marks that the words' texts show."""
        return cls(list(words), marks_of([word.text for word in words]), source, english)

    @property
    def sentence_end_odds(self) -> Array:
        """For each word, the log-odds that a sentence ends after it."""
        return self.marks[:, SENTENCE_END]

    @property
    def clause_end_odds(self) -> Array:
        """For each word, the log-odds that a clause ends after it."""
        return self.marks[:, CLAUSE_END]

    @property
    def capital_after(self) -> Array:
        """For each word: 1 if the next has a capital, 0 if not, and 0.5 before "I" and at the end."""
        return self.marks[:, CAPITAL_AFTER]

    @cached_property
    def texts(self) -> list[str]:
        return [word.text for word in self.words]

    @cached_property
    def end_chances(self) -> Array:
        """For each word, the probability by the text alone that a sentence ends after it."""
        return end_chances(self.texts)

    @cached_property
    def is_bare(self) -> Array:
        """For each word, whether it lies in a stretch without punctuation."""
        if self.source == GRADED:
            return np.full(len(self.words), not is_punctuated(self.texts))
        return ~punctuated_words(self.texts, self.end_chances)

    def frames(self) -> tuple[Array, Array]:
        """The words' starts, and their ends, in frames."""
        seconds = np.array([(word.start, word.end) for word in self.words]).reshape(-1, 2)
        starts, ends = np.rint(FRAME_RATE * seconds.T).astype(int)
        return starts, ends

    def count_before(self, candidates: Candidates) -> Array:
        """For each candidate, the number of words whose middle is before its own."""
        starts, ends = self.frames()
        # Both sides are twice the middle. Words may overlap, so theirs are first made to rise.
        return np.searchsorted(np.maximum.accumulate(starts + ends), candidates.starts + candidates.ends)

    def with_word_boundaries(self, candidates: Candidates) -> Candidates:
        """Adds an empty break between any two words that no pause separates."""
        starts, ends = self.frames()
        boundary_frames = np.unique((ends[:-1] + starts[1:]) // 2)
        return candidates.with_cuts_at(candidates.inside_speech(boundary_frames))

    def save(self, path: Path) -> None:
        entries = {
            "words": [[word.start, word.end, word.text, word.confidence] for word in self.words],
            "marks": self.marks.tolist(),
            "source": self.source,
            "english": self.english,
        }
        for name in _FIELDS_SINCE_VERSION_3:
            entries[name] = getattr(self, name)
        save_json(path, "heard", entries)

    @classmethod
    def load(cls, path: Path) -> WordSequence:
        """Reads any version of the stored format."""
        stored = load_json(path, "heard")
        words = [Word(*entry) for entry in stored["words"]]
        if stored["version"] <= 1:
            return cls._from_version_1(words, np.array(stored["marks"]))
        later_fields = {}
        if stored["version"] > 2:
            later_fields = {name: stored[name] for name in _FIELDS_SINCE_VERSION_3}
        marks = np.array(stored["marks"]).reshape(-1, _MARK_COUNT)
        return cls(words, marks, stored["source"], stored["english"], **later_fields)

    @classmethod
    def _from_version_1(cls, words: list[Word], stored_marks: Array) -> WordSequence:
        """It stated neither the source nor the language, but its marks show both."""
        columns = stored_marks.reshape(-1, _MARK_COUNT + 1)
        marks = columns[:, :_MARK_COUNT]
        language_model_odds = columns[:, _MARK_COUNT]
        is_written = np.isin(marks[:, SENTENCE_END], (PRESENT, ABSENT)).all()
        is_english = bool((language_model_odds != _VERSION_1_NOT_ENGLISH).any())
        return cls(words, marks, WRITTEN if is_written else GRADED, is_english)
