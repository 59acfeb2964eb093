"""A directory that a user names for results. It may hold their own files, which are never touched."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from breaksmooth.audio.inputs import WORK_FOLDER
from breaksmooth.errors import located
from breaksmooth.formats.atomic import as_bytes, locked, remove, remove_partial_files, write_bytes
from breaksmooth.formats.stored import content_digest, load_json, save_json

# Its presence says that the directory is complete, so it goes first and comes back last.
_KEYSTONE = "segments"
# Kaldi's scripts write these again, from the other tables and the audio.
_REWRITTEN_BY_KALDI = ("utt2dur", "reco2dur", "spk2utt")
# Tables that a recipe may have added itself. If it has, they are left as they are.
_MAY_BE_THE_USERS = re.compile(r"stm|glm|uem|(spk|reco)2(?!utt|dur)\w+")


class UserDirectory:
    """Each ``group`` of files, such as one export format, is replaced without touching the others."""

    def __init__(self, path: Path, group: str = "data") -> None:
        self.path, self.work = path, path / WORK_FOLDER
        self._manifest = self.work / f"written-{group}.json"
        self._written: dict[str, list[str]] = (
            load_json(self._manifest, "manifest")["files"] if self._manifest.exists() else {}
        )

    def _is_ours(self, name: str) -> bool:
        path = self.path / name
        if name not in self._written or not path.is_file() or path.is_symlink():
            return False
        return name in _REWRITTEN_BY_KALDI or content_digest(path) in self._written[name]

    def _is_taken(self, name: str) -> bool:
        return os.path.lexists(self.path / name) and not self._is_ours(name)

    def check_free(self, names: Iterable[str]) -> None:
        for name in names:
            if self._is_taken(name):
                whose = (
                    "was changed after Breaksmooth wrote it"
                    if name in self._written
                    else "was not written by Breaksmooth"
                )
                raise located(
                    self.path / name, None, f"{whose} and would be overwritten; move it, or choose another --out"
                )

    def _check_distinct(self, names: Iterable[str]) -> None:
        """The usual disks of Windows and macOS take Talk.srt and talk.srt for one file."""
        if not (self.path / WORK_FOLDER.upper()).exists():
            return
        spellings: dict[str, str] = {}
        for name in names:
            other = spellings.setdefault(name.lower(), name)
            if other != name:
                raise located(self.path, None, f"{other} and {name} are one file on this disk; rename one recording")

    def publish(self, files: Mapping[str, str | bytes], keep: Collection[str] = ()) -> None:
        """Replaces our earlier files with these, but for those to ``keep``."""
        files = {
            name: text
            for name, text in files.items()
            if not (_MAY_BE_THE_USERS.fullmatch(name) and self._is_taken(name))
        }
        self.check_free(files)
        self._check_distinct(files)
        contents = {name: as_bytes(text) for name, text in files.items()}
        digests = {name: [hashlib.sha256(data).hexdigest()[:20]] for name, data in contents.items()}
        kept = {name: known for name, known in self._written.items() if name in keep and name not in files}
        ours = [name for name in self._written if name not in kept and Path(name).name == name and self._is_ours(name)]
        if any(self._written.get(name) != digests.get(name) for name in {*ours, *files}):
            # Until the end, both the old and the new content count as ours, in case this run is killed.
            self._remember(
                kept | {name: self._written.get(name, []) + digests.get(name, []) for name in {*ours, *files}}
            )
            for name in (name for name in ours if name not in files or name == _KEYSTONE):
                remove(self.path / name)
        for name in sorted(contents, key=lambda name: name == _KEYSTONE):
            write_bytes(self.path / name, contents[name])
        self._remember(kept | digests)

    def is_in_use(self) -> bool:
        """Whether this group was published, and the user has not removed all that it held."""
        return self._manifest.exists() and (
            not self._written or any((self.path / name).exists() for name in self._written)
        )

    def _remember(self, written: dict[str, list[str]]) -> None:
        self._written = dict(sorted(written.items()))
        save_json(self._manifest, "manifest", {"files": self._written})


def groups_in(path: Path) -> list[str]:
    return sorted(each.stem.removeprefix("written-") for each in (path / WORK_FOLDER).glob("written-*.json"))


@contextmanager
def user_directory(path: Path, group: str = "data") -> Iterator[UserDirectory]:
    if path.exists() and not path.is_dir():
        raise located(path, None, "is a file; --out takes a directory")
    with locked(path / WORK_FOLDER):
        remove_partial_files(path / WORK_FOLDER)
        remove_partial_files(path, recursive=False)
        yield UserDirectory(path, group)
