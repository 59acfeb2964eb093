"""Which music and noise the shipped network hears, and which is held out to test it."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from breaksmooth.arrays import Array
from breaksmooth.audio.reader import FileAudio
from breaksmooth.audio.source import Source
from breaksmooth.config.load import resolve_path
from breaksmooth.corpora.corpus import audio_files
from breaksmooth.training.material import Sounds

TEST_SOUNDS = ("hungarian_dance_5", "Fantasma_-_Los_Rombos", "jazz_guitar", "applause", "Laugh-male2")
# Held out as well while settings are chosen.
DEV_SOUNDS = ("vibe_ace", "lets_go_fishin", "crowd_cheering", "Laugh-male1")


def corpus_path(relative: str) -> Path:
    return resolve_path("${BREAKSMOOTH_DATA}/corpora") / relative


def decoded(path: Path | str) -> Array:
    return FileAudio(Source(str(path))).whole()


def _sound_files() -> list[Path]:
    credits = corpus_path("noise/esc10/ATTRIBUTION.txt").read_text("utf-8").splitlines()
    restricted = [line for line in credits if "Sampling+" in line or "-NC" in line]
    files = audio_files(corpus_path("music")) + audio_files(corpus_path("noise"))
    return [file for file in files if not any(f"[{file.name}]" in line for line in restricted)]


def named_sounds(names: Sequence[str]) -> dict[str, Array]:
    files = {file.stem: file for file in _sound_files()}
    return {name: decoded(files[name]) for name in names}


def sounds_without(held_out: Sequence[str]) -> Sounds:
    sounds = Sounds([], [], [])
    for file in (file for file in _sound_files() if file.stem not in held_out):
        is_crowd = file.stem.startswith(("Laugh", "Party", "crowd", "applause", "coffee", "Cough"))
        (sounds.music if file.parts[-3] == "music" else sounds.crowds if is_crowd else sounds.noises).append(
            decoded(file)
        )
    return sounds
