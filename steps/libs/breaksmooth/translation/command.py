"""Any command that gives one line for each line, such as Moses."""

from __future__ import annotations

import shutil
from collections.abc import Sequence

from breaksmooth.config.schema import Config
from breaksmooth.errors import BreaksmoothError
from breaksmooth.formats.atomic import join_lines
from breaksmooth.formats.text import split_lines
from breaksmooth.jobs.commands import command_fingerprint, command_words, run_command
from breaksmooth.platforms import split_command
from breaksmooth.pretrained.model_files import command_model_fingerprints
from breaksmooth.translation.interface import Report, Translator, report_nothing
from breaksmooth.translation.moses import detokenised, moses_ready


class CommandTranslator(Translator):
    # Few calls, since a decoder such as Moses takes minutes to load.
    lines_a_call = 20_000

    def __init__(self, config: Config) -> None:
        settings = config.translation
        self._settings = settings
        self._source_language = config.recognition.language
        self.lowercase = settings.lowercase
        self.name = str(settings.command)
        self._words = command_words(self.name, "translation.command")
        self.identity = [self.name, command_fingerprint(self._words), settings.tokenise, settings.target_language]
        self.identity += command_model_fingerprints(self._words, settings.model)

    @staticmethod
    def missing(config: Config) -> str | None:
        command = str(config.translation.command)
        try:
            program = split_command(command)[0]
        except (ValueError, IndexError):
            program = command
        return None if shutil.which(program) else program

    def input_for(self, text: str) -> str:
        if self._settings.tokenise:
            return moses_ready(text, self._source_language, self.lowercase)
        return super().input_for(text)

    def __call__(self, lines: Sequence[str], report: Report = report_nothing) -> list[str]:
        printed = run_command(self._words, join_lines(lines).encode(), report)
        output = split_lines(printed.decode("utf-8-sig", "replace"))
        if len(output) != len(lines):
            raise BreaksmoothError(f"{self.name} was given {len(lines)} lines but returned {len(output)}")
        if self._settings.tokenise:
            output = [detokenised(line, self._settings.target_language) for line in output]
        return [" ".join(line.split()) for line in output]
