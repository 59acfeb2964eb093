"""Files that appear whole or not at all, and locks that keep two runs apart."""

from __future__ import annotations

import errno
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from breaksmooth.errors import BreaksmoothError

_PARTIAL = ".breaksmooth-partial"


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
        os.replace(partial, path)
    except BaseException as error:
        with suppress(OSError):
            partial.unlink()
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
    return content if isinstance(content, bytes) else content.encode("utf-8", "backslashreplace")


def write_text(path: Path, text: str) -> None:
    write_bytes(path, as_bytes(text))


def join_lines(lines: Iterable[str]) -> str:
    return "".join(f"{line}\n" for line in lines)


def write_lines(path: Path, lines: Iterable[str]) -> None:
    write_text(path, join_lines(lines))


def remove_partial_files(directory: Path, recursive: bool = True) -> None:
    """Clears what killed writers left. The caller holds the directory's lock."""
    for partial in (directory.rglob if recursive else directory.glob)(f".*{_PARTIAL}"):
        partial.unlink(missing_ok=True)


def take_lock(descriptor: int, directory: Path) -> None:
    """The kernel drops the lock when its holder dies, so a killed run never leaves one behind."""
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise BreaksmoothError(f"{directory} is in use by another run; wait for it to finish, or stop it") from None
    except OSError as error:
        # Some cluster file systems are mounted without locks. Writes are still atomic there.
        if error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):
            raise


@contextmanager
def locked(directory: Path) -> Iterator[None]:
    directory.mkdir(parents=True, exist_ok=True)
    with open(directory / ".lock", "ab") as stream:
        take_lock(stream.fileno(), directory)
        yield
