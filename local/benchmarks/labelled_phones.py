"""The recordings with phone and word times: the TIMIT sample, and Czech."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

from breaksmooth.arrays import Array
from breaksmooth.audio.pcm import to_int16
from breaksmooth.timeline import SAMPLE_RATE
from models.sound_library import corpus_path, decoded

TUNING_DIALECTS = ("dr1", "dr2", "dr3")


@dataclass(frozen=True)
class Labelled:
    """Boundaries in seconds, without the two ends of the recording."""

    name: str
    samples: Array
    phones: list[float]
    words: list[float]


def _timit_edges(path: Path) -> list[float]:
    return sorted({int(edge) / SAMPLE_RATE for line in path.read_text().splitlines() for edge in line.split()[:2]})


def is_damaged(samples: Array) -> bool:
    """Some files of the sample have lost a byte at each CR LF, and what follows is noise with its bytes swapped."""
    frames = to_int16(samples[: len(samples) // 160 * 160]).reshape(-1, 160)
    return bool((frames.std(axis=1) > 3 * frames.byteswap().std(axis=1)).any())


def timit(tuning: bool, with_damaged: bool = False) -> list[Labelled]:
    files = sorted(corpus_path("phones/timit-sample").glob("*/*.wav"))
    return [
        Labelled(
            f"{file.parent.name}-{file.stem}",
            decoded(file),
            _timit_edges(file.with_suffix(".phn"))[1:-1],
            _timit_edges(file.with_suffix(".wrd")),
        )
        for file in files
        if file.parent.name.startswith(TUNING_DIALECTS) == tuning and (with_damaged or not is_damaged(decoded(file)))
    ]


def czech_words() -> list[Labelled]:
    """Festival's label files give each phone's end."""
    return [
        Labelled(
            file.stem,
            decoded(file.with_suffix(".flac")),
            list(map(float, re.findall(r"^\s*([\d.]+) \d+ ", file.read_text("latin-1"), re.M)))[:-1],
            [],
        )
        for file in sorted(corpus_path("phones/czech-words").glob("*.lab"))
    ]


def czech_sentence() -> list[Labelled]:
    grid = corpus_path("phones/czech-sentence/H.TextGrid")
    tier = grid.read_text("utf-8").partition('name = "phone"')[2].partition("class =")[0]
    edges = sorted(set(map(float, re.findall(r"xm(?:in|ax) = ([\d.]+)", tier))))
    return [Labelled(grid.stem, decoded(grid.with_suffix(".wav")), edges[1:-1], [])]
