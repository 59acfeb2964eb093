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
# As many as ``content_digest`` gives.
_DIGEST_CHARACTERS = 20


def _digest_of(content: bytes) -> str:
    """What ``content_digest`` will give for a file with these bytes."""
    return hashlib.sha256(content).hexdigest()[:_DIGEST_CHARACTERS]


class UserDirectory:
    """Each ``group`` of files, such as one export format, is replaced without touching the others."""

    def __init__(self, path: Path, group: str = "data") -> None:
        self.path = path
        # The hidden folder for what a rerun needs.
        self.work = path / WORK_FOLDER
        self._manifest = self.work / f"written-{group}.json"
        # For each file that we wrote, the digests of the contents that count as ours.
        self._written: dict[str, list[str]] = {}
        if self._manifest.exists():
            self._written = load_json(self._manifest, "manifest")["files"]

    def _is_ours(self, name: str) -> bool:
        path = self.path / name
        if name not in self._written or not path.is_file() or path.is_symlink():
            return False
        return name in _REWRITTEN_BY_KALDI or content_digest(path) in self._written[name]

    def _is_taken(self, name: str) -> bool:
        return os.path.lexists(self.path / name) and not self._is_ours(name)

    def _is_users_table(self, name: str) -> bool:
        return bool(_MAY_BE_THE_USERS.fullmatch(name)) and self._is_taken(name)

    def check_free(self, names: Iterable[str]) -> None:
        """Raises if writing one of these files would destroy something of the user's."""
        for name in names:
            if not self._is_taken(name):
                continue
            if name in self._written:
                history = "was changed after Breaksmooth wrote it"
            else:
                history = "was not written by Breaksmooth"
            advice = "move it, or choose another --out"
            raise located(self.path / name, None, f"{history} and would be overwritten; {advice}")

    def _check_distinct(self, names: Iterable[str]) -> None:
        """The usual disks of Windows and macOS take Talk.srt and talk.srt for one file."""
        disk_ignores_case = (self.path / WORK_FOLDER.upper()).exists()
        if not disk_ignores_case:
            return
        spellings: dict[str, str] = {}
        for name in names:
            other = spellings.setdefault(name.lower(), name)
            if other != name:
                raise located(self.path, None, f"{other} and {name} are one file on this disk; rename one recording")

    def publish(self, files: Mapping[str, str | bytes], keep: Collection[str] = ()) -> None:
        """Replaces our earlier files with these, but for those to ``keep``."""
        files = {name: text for name, text in files.items() if not self._is_users_table(name)}
        self.check_free(files)
        self._check_distinct(files)
        contents = {name: as_bytes(text) for name, text in files.items()}
        new_digests = {name: [_digest_of(content)] for name, content in contents.items()}
        kept_digests = {name: digests for name, digests in self._written.items() if name in keep and name not in files}

        self._make_way(new_digests, kept_digests)
        keystone_last = sorted(contents, key=lambda name: name == _KEYSTONE)
        for name in keystone_last:
            write_bytes(self.path / name, contents[name])
        self._remember(kept_digests | new_digests)

    def _make_way(self, new_digests: dict[str, list[str]], kept_digests: dict[str, list[str]]) -> None:
        """If anything is to change, removes the keystone and those of our files that will not be written again."""
        old_names = []
        for name in self._written:
            # The names come from a file, and must not lead out of the directory.
            is_bare_name = Path(name).name == name
            if name not in kept_digests and is_bare_name and self._is_ours(name):
                old_names.append(name)
        affected_names = {*old_names, *new_digests}
        if all(self._written.get(name) == new_digests.get(name) for name in affected_names):
            return
        # Until the end, both the old and the new content count as ours, in case this run is killed.
        either = {name: self._written.get(name, []) + new_digests.get(name, []) for name in affected_names}
        self._remember(kept_digests | either)
        for name in old_names:
            if name == _KEYSTONE or name not in new_digests:
                remove(self.path / name)

    def is_in_use(self) -> bool:
        """Whether this group was published, and the user has not removed all that it held."""
        if not self._manifest.exists():
            return False
        return not self._written or any((self.path / name).exists() for name in self._written)

    def _remember(self, written: dict[str, list[str]]) -> None:
        self._written = dict(sorted(written.items()))
        save_json(self._manifest, "manifest", {"files": self._written})


def groups_in(path: Path) -> list[str]:
    """The groups that have been published in this directory."""
    manifests = (path / WORK_FOLDER).glob("written-*.json")
    return sorted(manifest.stem.removeprefix("written-") for manifest in manifests)


@contextmanager
def user_directory(path: Path, group: str = "data") -> Iterator[UserDirectory]:
    """Locks the directory against other runs, and clears away what a killed one left half written."""
    if path.exists() and not path.is_dir():
        raise located(path, None, "is a file; --out takes a directory")
    with locked(path / WORK_FOLDER):
        remove_partial_files(path / WORK_FOLDER)
        remove_partial_files(path, recursive=False)
        yield UserDirectory(path, group)
