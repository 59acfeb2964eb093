"""What each step's directory was made from, and whether that still holds.

A stamp is a JSON file with these entries:

    step      the step's name
    finished  false while it runs
    settings  the value of each dotted key that it depends on
    inputs    for each: its path, its fingerprint, and the step that made it, if any
    outputs   the fingerprint of each file that it wrote
    items     the size in bytes of each intermediate result under items/
    index     whatever it leaves for later steps
"""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from breaksmooth.audio.inputs import AUDIO_EXTENSIONS, files_under, read_wav_scp
from breaksmooth.config.schema import AudioSettings
from breaksmooth.errors import BreaksmoothError
from breaksmooth.formats.stored import StoredFields, content_digest, digest, load_json, quick_digest
from breaksmooth.models import from_stored_path

STAMP_FILE = "stamp.json"
# The stage of run.sh in which each step runs.
STAGES = {
    "prepare": 0,
    "features": 1,
    "gmm": 2,
    "word_model": 2,
    "prior": 3,
    "candidates": 4,
    "evidence": 4,
    "sentence_network": 4,
    "encoder_head": 4,
    "segment_model": 4,
    "segments": 5,
    "scores": 6,
    "recognition": 7,
    "gold": 7,
    "translation": 8,
    "report": 9,
}
# The tables that make up a data directory's fingerprint.
_TABLES = ("wav.scp", "segments", "utt2spk", "text", "reco2dur", "words.ctm", "translation")
# The files that make up a corpus folder's.
_CORPUS_EXTENSIONS = AUDIO_EXTENSIONS | frozenset(
    ".stm .rttm .ctm .uem .srt .vtt .yaml .yml .xml .zip .en .ark .npy".split()
)
# Other extensions of two letters are taken for texts in a language.
_NOT_LANGUAGES = {".py", ".sh", ".md"}
# A larger file is only sampled for its fingerprint, as audio always is.
_SMALL_FILE_BYTES = 16 << 20


class Stale(BreaksmoothError):
    """A step's directory cannot be used as it is. ``stage`` is where to run from."""

    def __init__(self, directory: Path, step: str, reason: str) -> None:
        self.stage = STAGES[step]
        super().__init__(f"{os.path.normpath(directory)} {reason}; run from stage {self.stage} (--stage {self.stage})")


def earliest(faults: Iterable[Stale | None]) -> Stale | None:
    """The fault of the earliest stage, if there is any."""
    real_faults = [fault for fault in faults if fault is not None]
    return min(real_faults, key=lambda fault: fault.stage, default=None)


def load_stamp(directory: Path) -> StoredFields | None:
    """None if no step has written there."""
    path = directory / STAMP_FILE
    return load_json(path, "stamp") if path.exists() else None


def size_of(path: Path) -> int | None:
    """In bytes. None if it is missing."""
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return None


def file_fingerprint(path: Path) -> str:
    """Changes when the file does. A missing file has one too."""
    is_audio = path.suffix.lower() in AUDIO_EXTENSIONS
    if not is_audio and path.is_file() and path.stat().st_size <= _SMALL_FILE_BYTES:
        return content_digest(path)
    return quick_digest(path)


def _data_directory_fingerprint(directory: Path) -> str:
    audio = [source.fingerprint() for source in read_wav_scp(directory, AudioSettings()).values()]
    tables = list(_TABLES)
    if (directory / "uem").exists():
        tables.append("uem")
    return digest([file_fingerprint(directory / table) for table in tables], audio)


def _corpus_fingerprint(folder: Path) -> str:
    language_extensions = {file.suffix for file in folder.rglob("*.??")} - _NOT_LANGUAGES
    # What runs have written under the folder is no part of it.
    written_by_runs = tuple(f"{lock.parent}{os.sep}" for lock in folder.rglob(".lock"))
    fingerprints = []
    for file in files_under(folder, _CORPUS_EXTENSIONS | language_extensions):
        if not str(file).startswith(written_by_runs):
            fingerprints.append((str(file.relative_to(folder)), file_fingerprint(file)))
    return digest(fingerprints)


def fingerprint(path: Path) -> str:
    """Changes when the file, data directory, step's directory or corpus folder does."""
    if (path / "wav.scp").is_file():
        return _data_directory_fingerprint(path)
    if not path.is_dir():
        return file_fingerprint(path)
    if stamp := load_stamp(path):
        return digest(stamp["outputs"], stamp["items"], stamp["index"])
    return _corpus_fingerprint(path)


def _damage(directory: Path, stamp: StoredFields) -> str | None:
    """What has happened to the step's own files since, if anything."""
    # Editing a data directory is a Kaldi habit; later steps notice it through its fingerprint.
    if stamp["step"] == "prepare":
        return None if (directory / "wav.scp").exists() else "wav.scp is missing"
    for name, recorded_fingerprint in stamp["outputs"].items():
        if file_fingerprint(directory / name) != recorded_fingerprint:
            return f"{name} was changed or removed"
    for name, recorded_size in stamp["items"].items():
        if size_of(directory / "items" / name) != recorded_size:
            return f"items/{name} was changed or removed"
    return None


class Checker:
    """Follows stamps back to the audio, and names the earliest stage that has to run again.

    ``settings`` has today's value of each dotted key. A key that it lacks is taken to be unchanged.
    """

    def __init__(self, settings: dict[str, Any]) -> None:
        self._settings = settings
        self._fingerprints: dict[Path, str] = {}
        self._faults: dict[Path, Stale | None] = {}

    def fingerprint(self, path: Path) -> str:
        """Each path's is worked out only once."""
        real_path = path.resolve()
        if real_path not in self._fingerprints:
            self._fingerprints[real_path] = fingerprint(path)
        return self._fingerprints[real_path]

    def fault(self, directory: Path, step: str) -> Stale | None:
        """None if the directory holds this step's finished result, and all that it was made from is unchanged."""
        real_path = directory.resolve()
        if real_path not in self._faults:
            self._faults[real_path] = self._find_fault(directory, step)
        return self._faults[real_path]

    def _find_fault(self, directory: Path, step: str) -> Stale | None:
        stamp = load_stamp(directory)
        if stamp is None:
            # A data directory may come from anywhere.
            if step == "prepare" and any((directory / table).is_file() for table in ("wav.scp", "segments")):
                return None
            return Stale(directory, step, "is missing")
        if stamp["step"] != step:
            raise BreaksmoothError(f"{directory} holds {stamp['step']}, where {step} was expected")
        if not stamp["finished"]:
            return Stale(directory, step, "was left unfinished")

        input_fault = self._fault_of_inputs(directory, stamp)
        reasons = self._changed_settings(stamp)
        if input_fault is None:
            reasons += self._changed_inputs(directory, stamp)
        if damage := _damage(directory, stamp):
            reasons.append(damage)
        if not reasons:
            return input_fault
        return earliest([input_fault, Stale(directory, step, f"is out of date: {reasons[0]}")])

    def _fault_of_inputs(self, directory: Path, stamp: StoredFields) -> Stale | None:
        made_by_steps = [entry for entry in stamp["inputs"] if entry["step"]]
        faults = [self.fault(from_stored_path(entry["path"], directory), entry["step"]) for entry in made_by_steps]
        return earliest(faults)

    def _changed_settings(self, stamp: StoredFields) -> list[str]:
        reasons = []
        for key, recorded_value in stamp["settings"].items():
            value = self._settings.get(key, recorded_value)
            if value != recorded_value:
                reasons.append(f"{key} was {recorded_value} and is now {value}")
        return reasons

    def _changed_inputs(self, directory: Path, stamp: StoredFields) -> list[str]:
        reasons = []
        for entry in stamp["inputs"]:
            path = from_stored_path(entry["path"], directory)
            if self.fingerprint(path) == entry["fingerprint"]:
                continue
            if (path / "wav.scp").exists():
                reasons.append(f"{path} or its audio has changed")
            else:
                reasons.append(f"{path} has changed")
        return reasons
