"""What every recogniser takes and returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from breaksmooth.arrays import Array
from breaksmooth.timeline import Word


class MarkChances(NamedTuple):
    """The probabilities of what follows a word."""

    sentence_end: float
    clause_end: float


@dataclass(frozen=True)
class Hypothesis:
    """Word times, where the recogniser gives them, are in seconds from the start of the samples.

    ``chances``, if given, has an entry for each word of the text. ``confidence`` is from 0 to 1.
    """

    text: str
    words: tuple[Word, ...] = ()
    chances: tuple[MarkChances, ...] = ()
    confidence: float | None = None

    @property
    def tokens(self) -> list[str]:
        """The words as they are written."""
        return [word.text for word in self.words] or self.text.split()


class Recogniser(Protocol):
    """Samples are (sample,), mono, at 16 kHz. The attributes say how a whole recording is best given to it.

    An engine subclasses this, is made as ``Engine(settings, compute, side_by_side)``, and defines ``__call__``.
    It imports its library when it is made, and is listed in config/recognisers.py.
    """

    # The longest piece of a recording, without its overlap with the next.
    piece_frames: int = 2200
    # How many clips ``together`` is best given at once.
    clips_a_call: int = 6
    # How many threads may call it at once.
    calls_at_once: int = 1
    # Seconds by which its word times may be off.
    word_slack: float = 0.04
    # Whether its times are good enough to tell which words lie in an overlap.
    times_overlaps: bool = False
    # Whether it has several languages, and so ``language_chances``.
    is_multilingual: bool = False
    # With English alone: a mean confidence below this is a sign of another language.
    least_english_confidence: float = 0.0

    def __call__(self, samples: Array) -> Hypothesis:
        """The words of one clip."""

    def untimed(self, samples: Array) -> Hypothesis:
        """It may lack the words' times, without which some engines are quicker."""
        return self(samples)

    def text(self, samples: Array) -> str:
        """The words of one clip, as one line."""
        return self.untimed(samples).text

    def together(self, clips: Sequence[Array], language: str | None = None) -> list[Hypothesis]:
        """Quicker for some engines, where a clip's result may then depend slightly on the others.

        A multilingual one writes ``language``, if that is given, in place of the one in its settings.
        """
        return [self(clip) for clip in clips]

    def language_chances(self, samples: Array) -> dict[str, float]:
        """By the languages' codes, for a clip of some seconds."""
        return {"en": 1.0}
