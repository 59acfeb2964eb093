"""What every translator takes and returns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Protocol

from breaksmooth.config.schema import Config
from breaksmooth.scoring.normalisation import without_tags

# Is told, now and then, how many lines are done.
Report = Callable[[int], None]


def report_nothing(_: int) -> None:
    pass


class Translator(Protocol):
    """Making one checks the settings, and is quick. Whatever is slow to load is loaded at the first call.

    An engine subclasses this, is made as ``Engine(config)``, sets the four attributes, and defines ``__call__``.
    It is listed in engines.py.
    """

    # What messages and the report call it.
    name: str
    # All that a translation depends on besides its input, to name cached results by. It must suit JSON.
    identity: list[Any]
    # Whether its input is put in lower case.
    lowercase: bool
    # The most lines in one call. A call's lines are stored together, and a killed job loses them together.
    lines_a_call: int

    @staticmethod
    def missing(config: Config) -> str | None:
        """What it needs and is not installed, as a message would name it. It is asked before one is made."""
        return None

    def input_for(self, text: str) -> str:
        """A segment's text as the translator wants it, on one line."""
        return without_tags(text.lower() if self.lowercase else text)

    def warn_about(self, lines: Sequence[str]) -> None:
        """Called once with all the input, before any job starts."""

    def __call__(self, lines: Sequence[str], report: Report = report_nothing) -> list[str]:
        """Plain text for each line that ``input_for`` made."""
