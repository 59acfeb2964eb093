"""Which music and noise the shipped network hears, and which is held out to test it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from pathlib import Path

from breaksmooth.arrays import Array
from breaksmooth.audio.reader import FileAudio
from breaksmooth.audio.source import Source
from breaksmooth.config.load import resolve_path
from breaksmooth.corpora.corpus import audio_files
from breaksmooth.training.sounds import Sounds

TEST_SOUNDS = ("hungarian_dance_5", "Fantasma_-_Los_Rombos", "jazz_guitar", "applause", "Laugh-male2")
# Held out as well while settings are chosen.
DEV_SOUNDS = ("vibe_ace", "lets_go_fishin", "crowd_cheering", "Laugh-male1")
# How the names of the noises that people make begin.
_CROWD_PREFIXES = ("Laugh", "Party", "crowd", "applause", "coffee", "Cough")


def corpus_path(relative: str) -> Path:
    """A file or folder of the corpora."""
    return resolve_path("${BREAKSMOOTH_DATA}/corpora") / relative


def decoded(path: Path | str) -> Array:
    """The whole file as 16 kHz mono samples."""
    return FileAudio(Source(str(path))).whole()


def _sound_files() -> list[Path]:
    """All the music and noise, but for what has a restrictive licence."""
    credits = corpus_path("noise/esc10/ATTRIBUTION.txt").read_text("utf-8").splitlines()
    restricted_credits = "\n".join(line for line in credits if "Sampling+" in line or "-NC" in line)
    files = audio_files(corpus_path("music")) + audio_files(corpus_path("noise"))
    return [file for file in files if f"[{file.name}]" not in restricted_credits]


def named_sounds(names: Sequence[str]) -> dict[str, Array]:
    """The samples of each, by its file's name without the extension."""
    files = {file.stem: file for file in _sound_files()}
    return {name: decoded(files[name]) for name in names}


@cache
def training_sounds() -> Sounds:
    """All but the TEST_SOUNDS. It has no talkers."""
    sounds = Sounds()
    for file in _sound_files():
        if file.stem in TEST_SOUNDS:
            continue
        if file.parent.parent.name == "music":
            sounds.music.append(decoded(file))
        elif file.stem.startswith(_CROWD_PREFIXES):
            sounds.crowds.append(decoded(file))
        else:
            sounds.noises.append(decoded(file))
    return sounds
