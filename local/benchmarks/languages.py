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
from breaksmooth.scoring.tables import markdown_table
from breaksmooth.timeline import SAMPLE_RATE, Segment
from models.sets import TEST_SETS, recordings_of, samples_of

# From Debian's asterisk-core-sounds-LANGUAGE and asterisk-core-sounds-LANGUAGE-g722.
SOUNDS = Path("/usr/share/asterisk/sounds")
_SCRIPTS = "/usr/share/doc/asterisk-core-sounds-{0}/core-sounds-{0}.txt.gz"
LANGUAGES = ("fr", "es", "it", "ru")
# Long ones, which spell out no numbers.
_PROMPT_NAMES = ("demo-congrats", "demo-echotest")
# After each prompt.
_PAUSE_SAMPLES = SAMPLE_RATE // 2
_INT16_FULL_SCALE = 32768


class Prompts(NamedTuple):
    samples: Array
    text: str


def _decoded_with_pause(path: Path) -> Array:
    with av.open(str(path), format="g722") as container:
        samples = np.concatenate([frame.to_ndarray()[0] for frame in container.decode(audio=0)])
    return np.append(samples / _INT16_FULL_SCALE, np.zeros(_PAUSE_SAMPLES)).astype(np.float32)


def prompts(language: str, names: Sequence[str] = _PROMPT_NAMES) -> Prompts:
    """A professional speaker's, end to end."""
    texts = {}
    with gzip.open(_SCRIPTS.format(language), "rt", encoding="utf-8-sig", errors="replace") as lines:
        for line in lines:
            name, _, text = line.partition(":")
            texts[name] = text.strip()
    samples = np.concatenate([_decoded_with_pause(SOUNDS / language / f"{name}.g722") for name in names])
    return Prompts(samples, " ".join(texts[name] for name in names))


def _plain_letters(text: str) -> str:
    """In lower case, without punctuation, and without accents, which some of the scripts lack."""
    decomposed = unicodedata.normalize("NFD", text.lower())
    unaccented = [letter for letter in decomposed if not unicodedata.combining(letter)]
    unpunctuated = "".join(letter if letter.isalnum() else " " for letter in unaccented)
    return " ".join(unpunctuated.split())


def character_error_rate(script: str, segments: Sequence[Segment]) -> float:
    """Of the segments' text, as a share of the script's characters."""
    reference = _plain_letters(script)
    hypothesis = _plain_letters(" ".join(segment.text or "" for segment in segments))
    errors = 0
    for reference_index, hypothesis_index in align(reference, hypothesis, UNIT_COSTS):
        if (
            reference_index is None
            or hypothesis_index is None
            or reference[reference_index] != hypothesis[hypothesis_index]
        ):
            errors += 1
    return errors / len(reference)


class _WarningCollector(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.text = ""

    def emit(self, record: logging.LogRecord) -> None:
        self.text += record.getMessage()


def _segments_and_warnings(samples: Array, model: str | None = None) -> tuple[list[Segment], str]:
    logger = logging.getLogger("breaksmooth")
    warnings = _WarningCollector()
    logger.addHandler(warnings)
    segments = breaksmooth.segment(samples, preset="lexical", model=model)
    logger.removeHandler(warnings)
    return segments, warnings.text


def _moonshine_warns(samples: Array) -> bool:
    _, warnings = _segments_and_warnings(samples)
    return "does not sound like English" in warnings


def _warns_of_recording(folder: str, name: str) -> bool:
    return _moonshine_warns(samples_of(folder, name))


def _language_row(language: str) -> list[str]:
    samples, script = prompts(language)
    segments, warnings = _segments_and_warnings(samples, DEFAULT_WHISPER)
    # A warning names the detected language in quotes.
    quoted = warnings.split("'")[1::2]
    error_percent = 100 * character_error_rate(script, segments)
    warned = "1 of 1" if _moonshine_warns(samples) else "0 of 1"
    return [f"Asterisk's prompts, {language}", " ".join(quoted), f"{error_percent:.1f}", warned]


def tables() -> Tables:
    with Pool() as pool:
        rows = pool.map(_language_row, LANGUAGES, chunksize=1)
        for folder in (*TEST_SETS, "narratives/test"):
            warned = pool.starmap(_warns_of_recording, recordings_of(folder), chunksize=1)
            rows.append([folder, "-", "-", f"{sum(warned)} of {len(warned)}"])
    yield "languages", markdown_table(["Speech", "Detected", "Character errors %", "Moonshine warns"], rows, labels=2)
