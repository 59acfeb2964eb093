"""Results that are too costly to make twice, kept across runs in batches that jobs write whole."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from breaksmooth.formats.stored import digest, load_json, save_json
from breaksmooth.progress import log


class Cache:
    """Texts by key. ``identity`` is everything else that they depend on."""

    def __init__(self, root: Path, *identity: Any) -> None:
        self._directory = root / "cache" / digest(*identity)

    def load(self) -> dict[str, str]:
        """Every text that any run has stored."""
        texts: dict[str, str] = {}
        for batch in sorted(self._directory.glob("*.json")):
            texts.update(load_json(batch, "cache")["texts"])
        return texts

    def clear(self) -> None:
        for batch in self._directory.glob("*.json"):
            batch.unlink()

    def batch_file(self, keys: Iterable[Any]) -> Path:
        """Where a job is to save the texts for these keys, with ``save_batch``."""
        return self._directory / f"{digest(list(keys))}.json"


def say_what_is_cached(directory: Path, cached: int, total: int, what: str) -> None:
    """Tells the user if any results were not made anew. ``what`` is a plural, such as 'translated lines'."""
    if cached:
        log.info("%s: %d of %d %s come from earlier runs; --again does them anew", directory, cached, total, what)


def save_batch(path: Path, texts: dict[str, str]) -> None:
    """``path`` comes from ``Cache.batch_file``."""
    save_json(path, "cache", {"texts": texts})
