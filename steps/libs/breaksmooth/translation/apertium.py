"""Apertium's rule-based language pairs, applied in turn."""

from __future__ import annotations

import re
import shutil
from collections.abc import Sequence

from breaksmooth.config.schema import Config
from breaksmooth.errors import BreaksmoothError
from breaksmooth.jobs.commands import command_fingerprint, command_words, run_command
from breaksmooth.translation.interface import Report, Translator, report_nothing

# What Apertium's stream format wants escaped with a backslash.
_RESERVED = re.compile(r"[\\^$/<>@\[\]{}*#+~]")


def _translated(pair: str, lines: Sequence[str]) -> list[str]:
    """Apertium moves words across newlines and can lose lines, so segments are separated by NUL."""
    escaped = "".join(_RESERVED.sub(r"\\\g<0>", line) + "\0" for line in lines)
    output = run_command(["apertium", "-z", "-u", "-f", "none", pair], escaped.encode()).decode("utf-8", "replace")
    # Each program in its pipeline adds an empty piece at the end.
    pieces = output.split("\0")
    if len(pieces) < len(lines) or "".join(pieces[len(lines) :]).strip():
        raise BreaksmoothError(f"apertium {pair} did not return one translation for each of {len(lines)} segments")
    return [re.sub(r"\\(.)", r"\1", piece) for piece in pieces[: len(lines)]]


class Apertium(Translator):
    lines_a_call = 2000

    def __init__(self, config: Config) -> None:
        settings = config.translation
        self._pairs = settings.apertium
        self.lowercase = settings.lowercase
        self.name = f"apertium {' '.join(settings.apertium)}"
        program = command_fingerprint(command_words("apertium", "translation.apertium"))
        is_tokenised = False
        self.identity = [self.name, program, is_tokenised, settings.target_language]

    @staticmethod
    def missing(config: Config) -> str | None:
        if not shutil.which("apertium"):
            return "apertium"
        installed = run_command(["apertium", "-l"]).decode().split()
        for pair in config.translation.apertium:
            if pair not in installed:
                return f"Apertium's pair {pair}"
        return None

    def __call__(self, lines: Sequence[str], report: Report = report_nothing) -> list[str]:
        for pair in self._pairs:
            lines = _translated(pair, lines)
        return [" ".join(line.split()) for line in lines]
