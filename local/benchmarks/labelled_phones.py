"""The recordings with phone and word times: the TIMIT sample, and Czech."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

from breaksmooth.arrays import Array
from breaksmooth.audio.pcm import to_int16
from breaksmooth.timeline import FRAME_SAMPLES, SAMPLE_RATE
from models.sound_library import corpus_path, decoded

# TIMIT's other dialect regions are for reporting.
_TUNING_DIALECTS = ("dr1", "dr2", "dr3")
# A frame is damaged if swapping its bytes makes it so many times quieter.
_DAMAGE_LEVEL_RATIO = 3


@dataclass(frozen=True)
class LabelledUtterance:
    """Samples at 16 kHz, and the times of their boundaries in seconds, without the two ends of the recording."""

    name: str
    samples: Array
    phones: list[float]
    words: list[float]


def _timit_edges(path: Path) -> list[float]:
    """A line has a first sample, a last sample and a label."""
    edges = set()
    for line in path.read_text().splitlines():
        for sample in line.split()[:2]:
            edges.add(int(sample) / SAMPLE_RATE)
    return sorted(edges)


def _is_damaged(samples: Array) -> bool:
    """Some files of the sample have lost a byte at each CR LF, and what follows is noise with its bytes swapped."""
    frame_count = len(samples) // FRAME_SAMPLES
    frames = to_int16(samples[: frame_count * FRAME_SAMPLES]).reshape(-1, FRAME_SAMPLES)
    levels = frames.std(axis=1)
    swapped_levels = frames.byteswap().std(axis=1)
    return bool((levels > _DAMAGE_LEVEL_RATIO * swapped_levels).any())


def timit(tuning: bool, with_damaged: bool = False) -> list[LabelledUtterance]:
    """The speakers for tuning, or else those for reporting."""
    utterances = []
    for file in sorted(corpus_path("phones/timit-sample").glob("*/*.wav")):
        speaker = file.parent.name
        if speaker.startswith(_TUNING_DIALECTS) != tuning:
            continue
        samples = decoded(file)
        if with_damaged or not _is_damaged(samples):
            phones = _timit_edges(file.with_suffix(".phn"))[1:-1]
            words = _timit_edges(file.with_suffix(".wrd"))
            utterances.append(LabelledUtterance(f"{speaker}-{file.stem}", samples, phones, words))
    return utterances


def czech_words() -> list[LabelledUtterance]:
    """Single words. Festival's label files give each phone's end."""
    utterances = []
    for file in sorted(corpus_path("phones/czech-words").glob("*.lab")):
        ends = [float(end) for end in re.findall(r"^\s*([\d.]+) \d+ ", file.read_text("latin-1"), re.M)]
        utterances.append(LabelledUtterance(file.stem, decoded(file.with_suffix(".flac")), phones=ends[:-1], words=[]))
    return utterances


def czech_sentence() -> list[LabelledUtterance]:
    """One sentence, with the phone tier of its TextGrid."""
    grid = corpus_path("phones/czech-sentence/H.TextGrid")
    _, _, from_phone_tier = grid.read_text("utf-8").partition('name = "phone"')
    phone_tier, _, _ = from_phone_tier.partition("class =")
    edges = sorted({float(edge) for edge in re.findall(r"xm(?:in|ax) = ([\d.]+)", phone_tier)})
    return [LabelledUtterance(grid.stem, decoded(grid.with_suffix(".wav")), phones=edges[1:-1], words=[])]
