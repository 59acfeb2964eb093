"""Text for Moses, and running a translator over lines."""

from __future__ import annotations

import re
import shutil
from collections.abc import Sequence
from functools import cache
from typing import Any

from breaksmooth.config.schema import TranslationSettings
from breaksmooth.errors import BreaksmoothError, import_extra
from breaksmooth.formats.atomic import join_lines
from breaksmooth.formats.text import split_lines
from breaksmooth.jobs.commands import command_fingerprint, command_words, run_command
from breaksmooth.scoring.words import without_tags

_APERTIUM_RESERVED = re.compile(r"[\\^$/<>@\[\]{}*#+~]")


@cache
def _moses_tool(name: str, language: str) -> Any:
    return getattr(import_extra("sacremoses", "recipe"), name)(lang=language)


def moses_ready(text: str, language: str, lowercase: bool) -> str:
    """Tokenised and escaped, on one line, without tags."""
    plain = without_tags(text).replace("’", "'")
    tokens = _moses_tool("MosesTokenizer", language).tokenize(plain, escape=True, return_str=True)
    return str(tokens.lower() if lowercase else tokens)


def _apertium(pairs: Sequence[str], lines: Sequence[str]) -> list[str]:
    """Apertium moves words across newlines and can lose lines, so segments are separated by NUL."""
    for pair in pairs:
        escaped = "".join(_APERTIUM_RESERVED.sub(r"\\\g<0>", line) + "\0" for line in lines)
        output = run_command(["apertium", "-z", "-u", "-f", "none", pair], escaped.encode()).decode("utf-8", "replace")
        # Each program in its pipeline adds an empty piece at the end.
        pieces = output.split("\0")
        if len(pieces) < len(lines) or "".join(pieces[len(lines) :]).strip():
            raise BreaksmoothError(f"apertium {pair} did not return one translation for each of {len(lines)} segments")
        lines = [re.sub(r"\\(.)", r"\1", piece) for piece in pieces[: len(lines)]]
    return list(lines)


def missing_translator(settings: TranslationSettings) -> str | None:
    program = settings.command.split()[0] if settings.command else "apertium"
    if not shutil.which(program):
        return program
    pairs = (
        run_command(["apertium", "-l"]).decode().split()
        if settings.apertium and not settings.command
        else settings.apertium
    )
    return next((f"Apertium's pair {pair}" for pair in settings.apertium if pair not in pairs), None)


class Translator:
    def __init__(self, settings: TranslationSettings, source_language: str) -> None:
        self._settings, self._source_language = settings, source_language
        self._tokenised = settings.tokenise and bool(settings.command)
        key = "translation.command" if settings.command else "translation.apertium"
        self._words = command_words(settings.command or "apertium", key)
        self.name = settings.command or f"apertium {' '.join(settings.apertium)}"
        self.identity = [self.name, command_fingerprint(self._words), self._tokenised, settings.target_language]

    def input_for(self, text: str) -> str:
        if self._tokenised:
            return moses_ready(text, self._source_language, self._settings.lowercase)
        return without_tags(text.lower() if self._settings.lowercase else text)

    def __call__(self, lines: Sequence[str]) -> list[str]:
        """Plain text for each line that ``input_for`` made."""
        if not self._settings.command:
            return [" ".join(line.split()) for line in _apertium(self._settings.apertium, lines)]
        output = split_lines(run_command(self._words, join_lines(lines).encode()).decode("utf-8-sig", "replace"))
        if len(output) != len(lines):
            raise BreaksmoothError(f"{self.name} was given {len(lines)} lines but returned {len(output)}")
        if self._tokenised:
            detokeniser = _moses_tool("MosesDetokenizer", self._settings.target_language)
            output = [detokeniser.detokenize(line.split()) for line in output]
        return [" ".join(line.split()) for line in output]
