"""Which files make up a user's model, so that results are not reused once one of them has changed."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path

from breaksmooth.config.load import resolve_path
from breaksmooth.formats.stored import content_digest, digest, quick_digest

# Kaldi's scripts write their work into the model's own folder.
_WORK_FOLDER = re.compile(r"\..*|decode.*|split\d+(utt)?|log|q|egs|__pycache__")
_WEIGHT_SUFFIXES = frozenset(
    ".mdl .alimdl .mat .fst .raw .ie .dubm .bin .safetensors .pt .pth .ckpt .onnx .ort .nemo".split()
)
# Up to this size a file is read whole, so that copying it changes nothing.
_SMALL_FILE_BYTES = 16 << 20


def files_of_model(path: Path) -> list[Path]:
    """The file itself, or those under the folder, in a fixed order."""
    if not path.is_dir():
        return [path] if path.is_file() else []
    files = []
    # Links are followed, and may lead in a circle.
    visited = set()
    for parent, folders, names in os.walk(path, followlinks=True):
        visited.add(os.path.realpath(parent))
        unvisited = (name for name in folders if os.path.realpath(os.path.join(parent, name)) not in visited)
        folders[:] = sorted(name for name in unvisited if not _WORK_FOLDER.fullmatch(name))
        files += [Path(parent, name) for name in sorted(names) if not name.startswith(".")]
    return [file for file in files if file.is_file() and file.suffix != ".log"]


def weight_files(model: str | None) -> list[Path]:
    """Of the file or folder that a setting names. A command may write other files there, but not these."""
    files = files_of_model(resolve_path(model)) if model else []
    return [file for file in files if file.suffix in _WEIGHT_SUFFIXES]


def _file_digest(file: Path) -> str:
    is_small = os.access(file, os.R_OK) and file.stat().st_size <= _SMALL_FILE_BYTES
    return content_digest(file) if is_small else quick_digest(file)


def files_fingerprint(files: Sequence[Path]) -> str:
    """Changes with the files' names or contents, but not with their folder."""
    return digest([(file.name, _file_digest(file)) for file in files])


def model_fingerprint(path: Path) -> str:
    """Of a model's file or folder."""
    return files_fingerprint(files_of_model(path))


def _weights_named_by(argument: str) -> list[Path]:
    """Those directly in a folder that a command's argument names, or the file of an --option=FILE."""
    _, equals, value = argument.rpartition("=")
    path = Path(value or argument)
    if os.path.isdir(path):
        return [file for file in sorted(path.glob("*")) if file.suffix in _WEIGHT_SUFFIXES and file.is_file()]
    if equals and os.path.isfile(path) and path.suffix in _WEIGHT_SUFFIXES:
        return [path]
    return []


def command_model_fingerprints(words: Sequence[str], model: str | None) -> list[str]:
    """Of the model in the settings, and of weights that the command names by their folder or as --option=FILE."""
    fingerprints = []
    if model:
        fingerprints.append(model_fingerprint(resolve_path(model)))
    for argument in words[1:]:
        files = _weights_named_by(argument)
        if files:
            fingerprints.append(files_fingerprint(files))
    return fingerprints
