"""Speech in other languages, with none named: what Whisper base writes, and where Moonshine warns."""

from __future__ import annotations

import gzip
import logging
import unicodedata
from collections.abc import Sequence
from multiprocessing import Pool
from pathlib import Path
from typing import NamedTuple

import av
import numpy as np

import breaksmooth
from benchmarks.pages import Tables
from breaksmooth.arrays import Array
from breaksmooth.config.schema import DEFAULT_WHISPER
from breaksmooth.scoring.edit_distance import UNIT_COSTS, align
from breaksmooth.scoring.tables import aligned
from breaksmooth.timeline import SAMPLE_RATE, Segment
from models.sets import TEST_SETS, recordings_of, samples_of

# From Debian's asterisk-core-sounds-LANGUAGE and asterisk-core-sounds-LANGUAGE-g722.
SOUNDS = Path("/usr/share/asterisk/sounds")
SCRIPTS = "/usr/share/doc/asterisk-core-sounds-{0}/core-sounds-{0}.txt.gz"
LANGUAGES = ("fr", "es", "it", "ru")
# Long ones, which spell out no numbers.
PROMPTS = ("demo-congrats", "demo-echotest")


class Prompts(NamedTuple):
    samples: Array
    text: str


def _decoded(path: Path) -> Array:
    with av.open(str(path), format="g722") as container:
        samples = np.concatenate([frame.to_ndarray()[0] for frame in container.decode(audio=0)])
    return np.append(samples / 32768, np.zeros(SAMPLE_RATE // 2)).astype(np.float32)


def prompts(language: str, names: Sequence[str] = PROMPTS) -> Prompts:
    """A professional speaker's, end to end."""
    with gzip.open(SCRIPTS.format(language), "rt", encoding="utf-8-sig", errors="replace") as lines:
        texts = dict(line.partition(":")[::2] for line in lines)
    samples = np.concatenate([_decoded(SOUNDS / language / f"{name}.g722") for name in names])
    return Prompts(samples, " ".join(texts[name].strip() for name in names))


def _letters(text: str) -> str:
    """Without accents, which some of the scripts lack."""
    kept = (letter for letter in unicodedata.normalize("NFD", text.lower()) if not unicodedata.combining(letter))
    return " ".join("".join(letter if letter.isalnum() else " " for letter in kept).split())


def character_error_rate(script: str, segments: Sequence[Segment]) -> float:
    said = _letters(script)
    written = _letters(" ".join(segment.text or "" for segment in segments))
    pairs = align(said, written, UNIT_COSTS)
    return sum(at is None or to is None or said[at] != written[to] for at, to in pairs) / len(said)


class _Warnings(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.text = ""

    def emit(self, record: logging.LogRecord) -> None:
        self.text += record.getMessage()


def _lexical(samples: Array, model: str | None = None) -> tuple[list[Segment], str]:
    """With the text of the warnings."""
    warnings = _Warnings()
    logging.getLogger("breaksmooth").addHandler(warnings)
    segments = breaksmooth.segment(samples, preset="lexical", model=model)
    logging.getLogger("breaksmooth").removeHandler(warnings)
    return segments, warnings.text


def _moonshine_warns(samples: Array) -> bool:
    return "does not sound like English" in _lexical(samples)[1]


def _warns_of_recording(folder: str, name: str) -> bool:
    return _moonshine_warns(samples_of(folder, name))


def _language_row(language: str) -> list[str]:
    samples, script = prompts(language)
    segments, warnings = _lexical(samples, DEFAULT_WHISPER)
    detected = " ".join(warnings.split("'")[1::2])
    errors = f"{100 * character_error_rate(script, segments):.1f}"
    return [f"Asterisk's prompts, {language}", detected, errors, f"{_moonshine_warns(samples):d} of 1"]


def tables() -> Tables:
    with Pool() as pool:
        rows = pool.map(_language_row, LANGUAGES, chunksize=1)
        for folder in (*TEST_SETS, "narratives/test"):
            warned = pool.starmap(_warns_of_recording, recordings_of(folder), chunksize=1)
            rows.append([folder, "-", "-", f"{sum(warned)} of {len(warned)}"])
    yield "languages", aligned(["Speech", "Detected", "Character errors %", "Moonshine warns"], rows, labels=2)
