"""Models converted for an inference library. They are kept beside the hub's cache, since converting takes seconds."""

from __future__ import annotations

import atexit
import os
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from breaksmooth.errors import BreaksmoothError, import_extra
from breaksmooth.formats.stored import load_json, save_json

# Lists each file's size, so that a conversion that was cut short or copied in part is noticed.
_MANIFEST = "manifest.json"


def _sizes(folder: Path) -> dict[str, int]:
    return {path.name: path.stat().st_size for path in folder.iterdir() if path.name != _MANIFEST}


def _is_whole(folder: Path) -> bool:
    try:
        listed_sizes = load_json(folder / _MANIFEST, "conversion")["sizes"]
        sizes = _sizes(folder)
    except (BreaksmoothError, OSError):
        return False
    return all(sizes.get(name) == size for name, size in listed_sizes.items())


def _scratch_folder(parent: Path) -> Path:
    """In ``parent`` if that can be written to. It is removed at exit, unless it has been renamed by then."""
    try:
        folder = parent / f".partial-{os.urandom(6).hex()}"
        folder.mkdir(parents=True)
    except OSError:
        folder = Path(tempfile.mkdtemp(prefix="breaksmooth-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def converted(name: str, convert: Callable[[Path], None], extra: str) -> Path:
    """The folder that ``convert`` has filled, now or in an earlier run. ``name`` must change with its result."""
    kept = Path(import_extra("huggingface_hub.constants", extra).HF_ASSETS_CACHE, "breaksmooth", name)
    if _is_whole(kept):
        return kept
    scratch = _scratch_folder(kept.parent)
    convert(scratch)
    save_json(scratch / _MANIFEST, "conversion", {"sizes": _sizes(scratch)})
    # Jobs that start together each convert. The first rename wins, and the others go on with their own copy.
    if kept.exists() and not _is_whole(kept):
        shutil.rmtree(kept, ignore_errors=True)
    with suppress(OSError):
        return scratch.rename(kept)
    return scratch
