"""Files that appear whole or not at all, and locks that keep two runs apart."""

from __future__ import annotations

import errno
import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from breaksmooth.errors import BreaksmoothError
from breaksmooth.platforms import is_windows

# The ending of a file that is still being written.
_PARTIAL = ".breaksmooth-partial"
_LOCK_FILE = ".lock"
# How long a file may stay busy on Windows. A virus scanner or an indexer lets go well within this.
_BUSY_SECONDS = 2.0
# Between tries at a busy file.
_RETRY_SECONDS = 0.02
# What a file system without locks answers. ENOTSUP is a number of its own on macOS.
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL)


def _when_free(path: Path, change: Callable[[], None]) -> None:
    """Windows neither replaces nor removes a file that any program has open."""
    deadline = time.monotonic() + _BUSY_SECONDS
    while True:
        try:
            return change()
        except PermissionError as error:
            if not is_windows():
                raise
            if time.monotonic() > deadline:
                cause = "cannot be replaced; it is open in another program, or read-only"
                raise PermissionError(error.errno, cause, str(path)) from None
        time.sleep(_RETRY_SECONDS)


def remove(path: Path) -> None:
    """Removes a file, waiting a little if it is busy."""
    _when_free(path, path.unlink)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A stream whose content takes the place of ``path`` only if the block ends normally."""
    if path.is_char_device() or path.is_fifo():
        with open(path, "wb") as stream:
            yield stream
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{os.urandom(6).hex()}{_PARTIAL}")
    try:
        with open(partial, "wb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        _when_free(path, lambda: os.replace(partial, path))
    except BaseException as error:
        with suppress(OSError):
            partial.unlink()
        # The error should name the user's file, not the partial one.
        if isinstance(error, OSError) and error.errno and error.filename in (None, str(partial)):
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise


def write_bytes(path: Path, data: bytes) -> None:
    """Leaves an identical file alone, so that its time stays a sign of change."""
    if path.is_file() and path.stat().st_size == len(data) and path.read_bytes() == data:
        return
    with replacing(path) as stream:
        stream.write(data)


def as_bytes(content: str | bytes) -> bytes:
    """Text as UTF-8. What cannot be encoded, such as an undecodable file name, is escaped."""
    return content if isinstance(content, bytes) else content.encode("utf-8", "backslashreplace")


def write_text(path: Path, text: str) -> None:
    """As write_bytes, in UTF-8."""
    write_bytes(path, as_bytes(text))


def join_lines(lines: Iterable[str]) -> str:
    """With a newline after each, the last included."""
    return "".join(f"{line}\n" for line in lines)


def write_lines(path: Path, lines: Iterable[str]) -> None:
    """As write_text, with a newline after each."""
    write_text(path, join_lines(lines))


def remove_partial_files(directory: Path, recursive: bool = True) -> None:
    """Clears what killed writers left. The caller holds the directory's lock."""
    pattern = f".*{_PARTIAL}"
    partial_files = directory.rglob(pattern) if recursive else directory.glob(pattern)
    for partial in partial_files:
        partial.unlink(missing_ok=True)


def take_lock(descriptor: int, directory: Path) -> None:
    """The kernel drops the lock when its holder dies, so a killed run never leaves one behind."""
    # Late, since it is slow to load and the Python functions lock nothing.
    from filelock import lock_descriptor

    try:
        taken = lock_descriptor(descriptor, blocking=False)
    except OSError as error:
        # Some cluster file systems are mounted without locks. Writes are still atomic there.
        if error.errno in _NO_LOCKS:
            return
        raise
    if not taken:
        raise BreaksmoothError(f"{directory} is in use by another run; wait for it to finish, or stop it")


@contextmanager
def locked(directory: Path) -> Iterator[None]:
    """Makes the directory and holds its lock for the block. It is an error if another run holds it."""
    from filelock import unlock_descriptor

    directory.mkdir(parents=True, exist_ok=True)
    with open(directory / _LOCK_FILE, "ab") as stream:
        take_lock(stream.fileno(), directory)
        try:
            yield
        finally:
            # Windows may take its time to drop the lock of a file that is merely closed.
            with suppress(OSError):
                unlock_descriptor(stream.fileno())


def remove_if_only_a_lock(directory: Path) -> None:
    """Windows keeps the lock's file, and so the directory, when the holder removes them. Call this afterwards."""
    with suppress(OSError):
        if is_windows() and os.listdir(directory) == [_LOCK_FILE]:
            (directory / _LOCK_FILE).unlink()
            directory.rmdir()
