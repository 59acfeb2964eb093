"""Times `breaksmooth align-bleu` on a talk of about 3,000 words, as a whole process."""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.pages import Tables
from breaksmooth.config.load import resolve_path
from breaksmooth.config.schema import Config, TranslationSettings
from breaksmooth.corpora.iwslt import read_talks
from breaksmooth.formats.atomic import write_lines
from breaksmooth.scoring.tables import markdown_table
from breaksmooth.translation.engines import load_translator

_TED_TEXT = "${BREAKSMOOTH_DATA}/corpora/ted-text/IWSLT16.TED.tst2010.fr-en.%s.xml"
# The talk that is nearest to this size is timed.
_TALK_WORDS = 3000
# The quickest run counts.
_RUNS = 3


def ted_talks(language: str) -> dict[str, list[str]]:
    """The sentences of each talk in TED's tst2010, in "en" or "fr"."""
    return read_talks(resolve_path(_TED_TEXT % language))


def _timed_row(measure: str, folder: str) -> list[str]:
    """The folder holds the files "ref" and "hyp"."""
    command = [sys.executable, "-m", "breaksmooth", "align-bleu", "-ref", "ref", "-eval", measure, "hyp"]
    seconds = []
    for _ in range(_RUNS):
        began = time.perf_counter()
        report = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stderr
        seconds.append(time.perf_counter() - began)
    # The report begins "BLEU = 12.34".
    bleu = report.split()[2]
    return [measure, f"{min(seconds):.2f}", bleu]


def tables() -> Tables:
    english = ted_talks("en")
    french = ted_talks("fr")
    word_counts = {talk: len(" ".join(lines).split()) for talk, lines in french.items()}
    talk = min(word_counts, key=lambda talk: abs(word_counts[talk] - _TALK_WORDS))
    translator = load_translator(Config(translation=TranslationSettings(apertium=("eng-spa", "es-fr"))))
    with tempfile.TemporaryDirectory() as folder:
        write_lines(Path(folder, "ref"), french[talk])
        write_lines(Path(folder, "hyp"), translator(english[talk]))
        rows = [_timed_row(measure, folder) for measure in ("bleu:smooth=1", "edit")]
    table = markdown_table(["Aligner", "Seconds", "BLEU"], rows)
    yield "align", f"{table}\nThe talk has {word_counts[talk]:,} words in {len(french[talk])} lines."
