"""Speaks local/mini/*/*.en with Flite, and writes the audio with its sentence and word times.

Usage: python local/make_mini_corpus.py [TALK...]
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
from itertools import pairwise
from pathlib import Path

import numpy as np
import soundfile

from breaksmooth.arrays import Array
from breaksmooth.formats.atomic import write_lines
from breaksmooth.formats.nist import ctm_lines
from breaksmooth.formats.text import read_lines
from breaksmooth.timeline import SAMPLE_RATE, Word

VOICES = {
    "bread": "slt",
    "river": "rms",
    "clock": "awb",
    "bees": "slt",
    "maps": "rms",
    "library": "awb",
    "storm": "slt",
}
# These speakers stall inside their sentences, and hurry on after them.
HESITANT = ("bees", "storm")
PAUSE_SECONDS = (0.2, 0.7)
NOISE_LEVEL = 0.001


def flite(voice: str, text: str, *options: str) -> list[str]:
    return subprocess.run(
        ["flite", "-voice", voice, "-t", text, *options], capture_output=True, text=True, check=True
    ).stdout.split()


def speak(voice: str, sentence: str, offset: float) -> tuple[Array, list[Word]]:
    with tempfile.NamedTemporaryFile(suffix=".wav") as file:
        timed = [entry.split(":") for entry in flite(voice, sentence, "-psdur", "-o", file.name)]
        samples, _ = soundfile.read(file.name)
    starts = [0.0, *(float(end) for _, end in timed)]
    phones = [(start, float(end)) for start, (phone, end) in zip(starts, timed, strict=False) if phone != "pau"]
    words = []
    for spelling in (word.strip(",.?").lower() for word in sentence.split()):
        # Flite times phones only; a word takes as many as it has when spoken alone.
        count = sum(phone != "pau" for phone in flite(voice, f"{spelling} it", "-ps", "-o", "none")) - 2
        words.append(Word(offset + phones[0][0], offset + phones[count - 1][1], spelling))
        del phones[:count]
    if phones:
        raise SystemExit(f"Flite says a word differently in context; reword: {sentence}")
    return samples, words


def with_stalls(
    samples: Array, words: list[Word], offset: float, generator: np.random.Generator
) -> tuple[Array, list[Word]]:
    """Also without Flite's own silence at either end."""
    stalls = generator.uniform(0.4, 1.1, len(words)) * (generator.random(len(words)) < 0.13)
    stalls[-1] = generator.choice([0.05, 0.15, 0.3, 0.7])
    edges = [round(SAMPLE_RATE * (time - offset)) for time in (*(word.start for word in words), words[-1].end)]
    parts = [
        np.pad(samples[start:end], (0, round(SAMPLE_RATE * stall)))
        for (start, end), stall in zip(pairwise(edges), stalls, strict=True)
    ]
    starts = offset + np.cumsum([0, *map(len, parts)]) / SAMPLE_RATE
    moved = [
        Word(start, start + word.end - word.start, word.text)
        for word, start in zip(words, starts.tolist(), strict=False)
    ]
    return np.concatenate(parts), moved


def build(text: Path, generator: np.random.Generator) -> None:
    talk, parts, words, stm = text.stem, [np.zeros(SAMPLE_RATE)], [], []
    for sentence in read_lines(text):
        samples, spoken = speak(VOICES[talk], sentence, offset := sum(map(len, parts)) / SAMPLE_RATE)
        if talk in HESITANT:
            samples, spoken = with_stalls(samples, spoken, offset, generator)
        parts += [samples, np.zeros(round(generator.uniform(*PAUSE_SECONDS) * SAMPLE_RATE) * (talk not in HESITANT))]
        words += spoken
        stm.append(f"{talk} 1 {talk} {spoken[0].start:.2f} {spoken[-1].end:.2f} <o,synthetic> {sentence}")
    audio = 0.7 * np.concatenate(parts)
    soundfile.write(
        text.with_suffix(".opus"),
        audio + generator.normal(0, NOISE_LEVEL, len(audio)),
        SAMPLE_RATE,
        "OPUS",
        format="OGG",
    )
    write_lines(text.with_suffix(".stm"), [";; Synthetic speech", *stm])
    write_lines(text.with_suffix(".ctm"), ctm_lines({talk: words}))


if __name__ == "__main__":
    for path in sorted(Path(__file__).with_name("mini").glob("*/*.en")):
        if path.stem in (sys.argv[1:] or VOICES):
            build(path, np.random.default_rng(list(VOICES).index(path.stem)))
