"""Temporary files that are opened by name."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def temporary_path(name: str) -> Iterator[Path]:
    """Where a file may be written and read again, until the block ends.

    Windows does not let a NamedTemporaryFile be opened a second time.
    """
    # Nor does it remove a file that a virus scanner is reading, which is no reason to fail.
    with tempfile.TemporaryDirectory(prefix="breaksmooth-", ignore_cleanup_errors=True) as folder:
        yield Path(folder, name)
