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
from breaksmooth.scoring.tables import aligned
from breaksmooth.translation.engines import load_translator

TEXTS = "${BREAKSMOOTH_DATA}/corpora/ted-text/IWSLT16.TED.tst2010.fr-en.%s.xml"
REPEATS = 3


def tables() -> Tables:
    english, french = (read_talks(resolve_path(TEXTS % language)) for language in ("en", "fr"))
    sizes = {talk: len(" ".join(lines).split()) for talk, lines in french.items()}
    talk = min(sizes, key=lambda talk: abs(sizes[talk] - 3000))
    translator = load_translator(Config(translation=TranslationSettings(apertium=("eng-spa", "es-fr"))))
    with tempfile.TemporaryDirectory() as folder:
        write_lines(Path(folder, "ref"), french[talk])
        write_lines(Path(folder, "hyp"), translator(english[talk]))
        rows = []
        for measure in ("bleu:smooth=1", "edit"):
            command = [sys.executable, "-m", "breaksmooth", "align-bleu", "-ref", "ref", "-eval", measure, "hyp"]
            seconds = []
            for _ in range(REPEATS):
                began = time.perf_counter()
                said = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stderr
                seconds.append(time.perf_counter() - began)
            rows.append([measure, f"{min(seconds):.2f}", said.split()[2]])
    size = f"The talk has {sizes[talk]:,} words in {len(french[talk])} lines."
    yield "align", f"{aligned(['Aligner', 'Seconds', 'BLEU'], rows)}\n{size}"
