"""What every recogniser takes and returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from breaksmooth.arrays import Array
from breaksmooth.timeline import Word


@dataclass(frozen=True)
class Transcript:
    """Word times, where the recogniser gives them, are from the start of the samples.

    ``chances``, if given, are the probabilities of a sentence's end and of a clause's end after each word of the text.
    """

    text: str
    words: tuple[Word, ...] = ()
    chances: tuple[tuple[float, float], ...] = ()

    @property
    def tokens(self) -> list[str]:
        return [word.text for word in self.words] or self.text.split()


class Recogniser(Protocol):
    # How many clips ``together`` is best given at once.
    clips_a_call: int = 6

    def __call__(self, samples: Array) -> Transcript: ...

    def text(self, samples: Array) -> str:
        """The words alone, which some engines give more quickly."""
        return self(samples).text

    def together(self, clips: Sequence[Array]) -> list[Transcript]:
        """Quicker for some engines, where a clip's result may then depend slightly on the others."""
        return [self(clip) for clip in clips]
