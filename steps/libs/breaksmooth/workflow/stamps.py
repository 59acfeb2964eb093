"""What each step's directory was made from, and whether that still holds."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from breaksmooth.audio.inputs import AUDIO_EXTENSIONS, files_under, read_wav_scp
from breaksmooth.config.schema import AudioSettings
from breaksmooth.errors import BreaksmoothError
from breaksmooth.formats.stored import StoredFields, content_digest, digest, load_json, quick_digest
from breaksmooth.models import from_stored_path

STAMP_FILE = "stamp.json"
STAGES = {"prepare": 0, "features": 1, "gmm": 2, "prior": 3, "candidates": 4, "segments": 5, "scores": 6}
STAGES |= {
    "recognition": 7,
    "gold": 7,
    "translation": 8,
    "report": 9,
    "evidence": 4,
    "sentence_network": 4,
    "encoder_head": 4,
    "segment_model": 4,
    "word_model": 2,
}
_TABLES = ("wav.scp", "segments", "utt2spk", "text", "reco2dur", "words.ctm", "translation")
_CORPUS_FILES = AUDIO_EXTENSIONS | {".stm", ".rttm", ".ctm", ".yaml", ".yml", ".xml", ".zip", ".en", ".ark", ".npy"}
_CORPUS_FILES |= {".uem", ".srt", ".vtt"}
_SMALL_FILE_BYTES = 16 << 20


class Stale(BreaksmoothError):
    def __init__(self, directory: Path, step: str, reason: str) -> None:
        self.stage = STAGES[step]
        super().__init__(f"{os.path.normpath(directory)} {reason}; run from stage {self.stage} (--stage {self.stage})")


def load_stamp(directory: Path) -> StoredFields | None:
    return load_json(directory / STAMP_FILE, "stamp") if (directory / STAMP_FILE).exists() else None


def file_fingerprint(path: Path) -> str:
    small = path.suffix.lower() not in AUDIO_EXTENSIONS and path.is_file() and path.stat().st_size <= _SMALL_FILE_BYTES
    return content_digest(path) if small else quick_digest(path)


def fingerprint(path: Path) -> str:
    """Changes when the file, data directory, step's directory or corpus folder does."""
    if (path / "wav.scp").is_file():
        audio = [source.fingerprint() for source in read_wav_scp(path, AudioSettings()).values()]
        tables = [*_TABLES, *(["uem"] if (path / "uem").exists() else [])]
        return digest([file_fingerprint(path / table) for table in tables], audio)
    if not path.is_dir():
        return file_fingerprint(path)
    if stamp := load_stamp(path):
        return digest(stamp["outputs"], stamp["items"], stamp["index"])
    # Two-letter extensions are texts in a language. What runs have written under the folder is no part of it.
    extensions = _CORPUS_FILES | {file.suffix for file in path.rglob("*.??")} - {".py", ".sh", ".md"}
    written = tuple(f"{lock.parent}{os.sep}" for lock in path.rglob(".lock"))
    files = [file for file in files_under(path, frozenset(extensions)) if not str(file).startswith(written)]
    return digest([(str(file.relative_to(path)), file_fingerprint(file)) for file in files])


@dataclass
class Checker:
    """Follows stamps back to the audio, and names the earliest stage that has to run again."""

    settings: dict[str, Any]

    def __post_init__(self) -> None:
        self._fingerprints: dict[Path, str] = {}
        self._verdicts: dict[Path, Stale | None] = {}

    def fingerprint(self, path: Path) -> str:
        if path.resolve() not in self._fingerprints:
            self._fingerprints[path.resolve()] = fingerprint(path)
        return self._fingerprints[path.resolve()]

    def fault(self, directory: Path, step: str) -> Stale | None:
        if directory.resolve() not in self._verdicts:
            self._verdicts[directory.resolve()] = min(self._faults(directory, step), key=stage_of, default=None)
        return self._verdicts[directory.resolve()]

    def _faults(self, directory: Path, step: str) -> list[Stale]:
        stamp = load_stamp(directory)
        if stamp is None:
            # A data directory may come from anywhere.
            foreign = step == "prepare" and any((directory / table).is_file() for table in ("wav.scp", "segments"))
            return [] if foreign else [Stale(directory, step, "is missing")]
        if stamp["step"] != step:
            raise BreaksmoothError(f"{directory} holds {stamp['step']}, where {step} was expected")
        if not stamp["finished"]:
            return [Stale(directory, step, "was left unfinished")]
        paths = [from_stored_path(entry["path"], directory) for entry in stamp["inputs"]]
        earlier = [
            self.fault(path, entry["step"]) for path, entry in zip(paths, stamp["inputs"], strict=True) if entry["step"]
        ]
        reasons = [
            f"{key} was {was} and is now {self.settings[key]}"
            for key, was in stamp["settings"].items()
            if self.settings.get(key, was) != was
        ]
        if not any(earlier):
            reasons += [
                f"{path}{' or its audio' * (path / 'wav.scp').exists()} has changed"
                for path, entry in zip(paths, stamp["inputs"], strict=True)
                if self.fingerprint(path) != entry["fingerprint"]
            ]
        reasons += self._damage(directory, stamp)
        return [*filter(None, earlier), *(Stale(directory, step, f"is out of date: {reason}") for reason in reasons)]

    @staticmethod
    def _damage(directory: Path, stamp: StoredFields) -> list[str]:
        # Editing a data directory is a Kaldi habit; later steps notice it through its fingerprint.
        if stamp["step"] == "prepare":
            return [] if (directory / "wav.scp").exists() else ["wav.scp is missing"]
        changed = [name for name, was in stamp["outputs"].items() if file_fingerprint(directory / name) != was]
        changed += [
            f"items/{name}" for name, size in stamp["items"].items() if size_of(directory / "items" / name) != size
        ]
        return [f"{name} was changed or removed" for name in changed[:1]]


def stage_of(fault: Stale) -> int:
    return fault.stage


def size_of(path: Path) -> int | None:
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return None
