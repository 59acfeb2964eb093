"""Speaks local/mini/*/*.en with Flite, and writes the audio with its sentence and word times.

Usage: python local/make_mini_corpus.py [TALK...]
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from breaksmooth.arrays import Array
from breaksmooth.formats.atomic import write_lines
from breaksmooth.formats.nist import ctm_lines
from breaksmooth.formats.text import read_lines
from breaksmooth.timeline import SAMPLE_RATE, Word

# Flite's voice for each talk. A talk's position here is its seed.
VOICES = {
    "bread": "slt",
    "river": "rms",
    "clock": "awb",
    "bees": "slt",
    "maps": "rms",
    "library": "awb",
    "storm": "slt",
}
# The range of the pauses between sentences.
PAUSE_SECONDS = (0.2, 0.7)
# These speakers stall inside their sentences, and hurry on after them.
HESITANT = ("bees", "storm")
STALL_CHANCE = 0.13
STALL_SECONDS = (0.4, 1.1)
HURRIED_PAUSE_CHOICES_SECONDS = (0.05, 0.15, 0.3, 0.7)
OPENING_SILENCE_SAMPLES = SAMPLE_RATE
SPEECH_GAIN = 0.7
# The noise's standard deviation, as a share of full scale.
NOISE_LEVEL = 0.001
# Flite's name for silence.
SILENT_PHONE = "pau"


class Phone(NamedTuple):
    """In seconds from the start of its sentence's samples."""

    start: float
    end: float


class Utterance(NamedTuple):
    """One sentence's samples, and its words in seconds from the start of the talk."""

    samples: Array
    words: list[Word]


def flite(voice: str, text: str, *options: str) -> list[str]:
    """The fields that Flite prints."""
    command = ["flite", "-voice", voice, "-t", text, *options]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()


def spoken_phones(fields: list[str]) -> list[Phone]:
    """From Flite's NAME:END fields, without the silences."""
    phones = []
    start = 0.0
    for field in fields:
        name, end = field.split(":")
        if name != SILENT_PHONE:
            phones.append(Phone(start, float(end)))
        start = float(end)
    return phones


def count_phones(voice: str, spelling: str) -> int:
    """In a word that is spoken alone, but for an "it" after it, whose two phones are not counted."""
    names = flite(voice, f"{spelling} it", "-ps", "-o", "none")
    return len([name for name in names if name != SILENT_PHONE]) - 2


def speak(voice: str, sentence: str, offset_seconds: float) -> Utterance:
    """The sentence, for this place in the talk. Flite times phones only, so each word takes its share of those."""
    with tempfile.NamedTemporaryFile(suffix=".wav") as file:
        phones = spoken_phones(flite(voice, sentence, "-psdur", "-o", file.name))
        samples, _ = soundfile.read(file.name)
    words = []
    for token in sentence.split():
        spelling = token.strip(",.?").lower()
        count = count_phones(voice, spelling)
        words.append(Word(offset_seconds + phones[0].start, offset_seconds + phones[count - 1].end, spelling))
        del phones[:count]
    if phones:
        raise SystemExit(f"Flite says a word differently in context; reword: {sentence}")
    return Utterance(samples, words)


def with_stalls(utterance: Utterance, offset_seconds: float, generator: np.random.Generator) -> Utterance:
    """With silence after some words and a short pause at the end, and without Flite's own silence at either end."""
    words = utterance.words
    stall_seconds = generator.uniform(*STALL_SECONDS, len(words))
    stalls = generator.random(len(words)) < STALL_CHANCE
    silence_seconds = np.where(stalls, stall_seconds, 0)
    silence_seconds[-1] = generator.choice(HURRIED_PAUSE_CHOICES_SECONDS)

    # Each word's part runs on to the start of the next.
    edge_seconds = [*(word.start for word in words), words[-1].end]
    edges = [round(SAMPLE_RATE * (seconds - offset_seconds)) for seconds in edge_seconds]
    parts: list[Array] = []
    moved_words = []
    for index, word in enumerate(words):
        start = offset_seconds + sum(map(len, parts)) / SAMPLE_RATE
        moved_words.append(Word(start, start + word.end - word.start, word.text))
        spoken = utterance.samples[edges[index] : edges[index + 1]]
        parts.append(np.pad(spoken, (0, round(SAMPLE_RATE * silence_seconds[index]))))
    return Utterance(np.concatenate(parts), moved_words)


def build(text_file: Path, generator: np.random.Generator) -> None:
    """Writes the talk's .opus, .stm and .ctm beside its text."""
    talk = text_file.stem
    parts: list[Array] = [np.zeros(OPENING_SILENCE_SAMPLES)]
    words = []
    stm_lines = [";; Synthetic speech"]
    for sentence in read_lines(text_file):
        offset_seconds = sum(map(len, parts)) / SAMPLE_RATE
        utterance = speak(VOICES[talk], sentence, offset_seconds)
        if talk in HESITANT:
            utterance = with_stalls(utterance, offset_seconds, generator)
        parts.append(utterance.samples)
        # Drawn for a hesitant speaker too, since the later draws depend on it.
        pause_seconds = generator.uniform(*PAUSE_SECONDS)
        if talk not in HESITANT:
            parts.append(np.zeros(round(pause_seconds * SAMPLE_RATE)))
        words += utterance.words
        start = utterance.words[0].start
        end = utterance.words[-1].end
        stm_lines.append(f"{talk} 1 {talk} {start:.2f} {end:.2f} <o,synthetic> {sentence}")
    speech = SPEECH_GAIN * np.concatenate(parts)
    noise = generator.normal(0, NOISE_LEVEL, len(speech))
    soundfile.write(text_file.with_suffix(".opus"), speech + noise, SAMPLE_RATE, "OPUS", format="OGG")
    write_lines(text_file.with_suffix(".stm"), stm_lines)
    write_lines(text_file.with_suffix(".ctm"), ctm_lines({talk: words}))


def main() -> None:
    talks = sys.argv[1:] or list(VOICES)
    for text_file in sorted(Path(__file__).with_name("mini").glob("*/*.en")):
        if text_file.stem in talks:
            seed = list(VOICES).index(text_file.stem)
            build(text_file, np.random.default_rng(seed))


if __name__ == "__main__":
    main()
