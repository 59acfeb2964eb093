"""What the package stores: JSON and NumPy archives that name their format and version, and hold no pickles."""

from __future__ import annotations

import hashlib
import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.errors import located
from breaksmooth.formats.atomic import replacing, write_text
from breaksmooth.formats.text import read_text

# The version that each kind is written in, if not 1. Every earlier version is read too.
_VERSIONS = {"evidence": 2, "heard": 3, "segment-model": 2}
# Of each of quick_digest's looks into a file.
_SAMPLE_BYTES = 1 << 14
# A file is hashed this much at a time.
_BLOCK_BYTES = 1 << 20
# How much of SHA-256, in hexadecimal, a digest keeps.
_DIGEST_CHARACTERS = 20


class StoredFields(dict[str, Any]):
    """A stored file's entries. A missing one is the file's fault, and is reported as such."""

    def __init__(self, path: Path, entries: dict[str, Any]) -> None:
        super().__init__(entries)
        self.path = path

    def __missing__(self, key: str) -> Any:
        raise located(self.path, None, f"damaged: it has no '{key}'")


def _checked(path: Path, kind: str, entries: Any) -> StoredFields:
    if not isinstance(entries, dict) or str(entries.get("format")) != f"breaksmooth-{kind}":
        raise located(path, None, f"not a Breaksmooth {kind} file")
    known_versions = [str(version) for version in range(1, _VERSIONS.get(kind, 1) + 1)]
    if str(entries.get("version")) not in known_versions:
        raise located(path, None, f"format version {entries.get('version')} needs a newer Breaksmooth")
    return StoredFields(path, entries)


def _heading(kind: str) -> dict[str, Any]:
    return {"format": f"breaksmooth-{kind}", "version": _VERSIONS.get(kind, 1)}


def save_json(path: Path, kind: str, entries: dict[str, Any], indent: int | None = 1) -> None:
    """Writes the entries after the kind's name and version. Without an indent it is much quicker."""
    write_text(path, json.dumps(_heading(kind) | entries, indent=indent) + "\n")


def load_json(path: Path, kind: str) -> StoredFields:
    """What save_json wrote. Another kind of file, or a newer version, is an error."""
    try:
        return _checked(path, kind, json.loads(read_text(path)))
    except json.JSONDecodeError as error:
        raise located(path, error.lineno, f"not a Breaksmooth {kind} file: {error.msg}") from None


def save_arrays(path: Path, kind: str, arrays: dict[str, Any]) -> None:
    """Writes an .npz with a member for each array or scalar, after the kind's name and version."""
    # np.savez would date each member, and the same arrays must give the same bytes.
    entries = _heading(kind) | arrays
    with replacing(path) as stream, zipfile.ZipFile(stream, "w") as archive:
        for name, array in entries.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.save(member, np.asarray(array), allow_pickle=False)


def load_arrays(path: Path, kind: str) -> StoredFields:
    """What save_arrays wrote; a scalar comes back as an array of no dimensions. Checked as in load_json."""
    try:
        with np.load(path, allow_pickle=False) as archive:
            entries: dict[str, Array] = dict(archive)
    except OSError as error:
        raise located(path, None, error.strerror or str(error)) from None
    except (ValueError, TypeError, EOFError, zipfile.BadZipFile):
        raise located(path, None, f"damaged, or not a Breaksmooth {kind} file") from None
    return _checked(path, kind, entries)


def digest(*values: Any) -> str:
    """A short hash of the values as JSON. The order of a mapping's keys does not matter."""
    text = json.dumps(values, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:_DIGEST_CHARACTERS]


def content_digest(path: Path) -> str:
    """A short hash of all of a file's bytes."""
    hasher = hashlib.sha256()
    with open(path, "rb") as stream:
        while block := stream.read(_BLOCK_BYTES):
            hasher.update(block)
    return hasher.hexdigest()[:_DIGEST_CHARACTERS]


def quick_digest(path: Path) -> str:
    """For files too large to read at every check: size, time and three samples of the content."""
    try:
        status = path.stat()
        if not path.is_file():
            return "not a file"
        hasher = hashlib.sha256(f"{status.st_size} {status.st_mtime_ns}".encode())
        with open(path, "rb") as stream:
            for offset in (0, status.st_size // 2, max(0, status.st_size - _SAMPLE_BYTES)):
                stream.seek(offset)
                hasher.update(stream.read(_SAMPLE_BYTES))
    except (OSError, ValueError):
        return "missing"
    return hasher.hexdigest()[:_DIGEST_CHARACTERS]
