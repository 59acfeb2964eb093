"""Recording, speaker and utterance ids that keep Kaldi's sorting rules."""

from __future__ import annotations

import os
import re
import unicodedata
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from breaksmooth.platforms import is_windows

# The id of samples from a caller.
UNNAMED = "audio"
_LONGEST_FILE_NAME = 230
_UNSAFE_IN_A_NAME = re.compile(r"^[.-]|[/%\\]")
# Windows forbids more signs, and takes names such as aux.srt for devices. Escaping the first letter is enough.
_UNSAFE_ON_WINDOWS = re.compile(
    rf'{_UNSAFE_IN_A_NAME.pattern}|[<>:"|?*\x00-\x1f]|^(?=(con|prn|aux|nul|com[\d¹²³]|lpt[\d¹²³])(\.|$)).',
    re.IGNORECASE,
)


@lru_cache(1 << 12)
def token(name: str) -> str:
    """The name itself wherever Kaldi allows it: whitespace and unprintable characters become underscores."""
    try:
        raw = os.fsencode(name)
        name = raw.decode("utf-8")
    except UnicodeDecodeError:
        name = raw.decode("latin-1")
    except UnicodeEncodeError:
        pass
    # macOS spells accents in file names as two characters; text files spell them as one.
    name = unicodedata.normalize("NFC", name)
    return "".join(letter if letter.isprintable() and not letter.isspace() else "_" for letter in name) or "_"


def file_name(name: str) -> str:
    """An id as one visible file's name. Ids from a wav.scp may hold slashes, and may be very long."""
    unsafe = _UNSAFE_ON_WINDOWS if is_windows() else _UNSAFE_IN_A_NAME
    escaped = unsafe.sub(lambda match: f"%{ord(match[0]):02X}", name)
    if len(escaped.encode()) <= _LONGEST_FILE_NAME:
        return escaped
    return f"{escaped.encode()[: _LONGEST_FILE_NAME - 9].decode(errors='ignore')}-{zlib.crc32(name.encode()):08x}"


def made_unique(names: Sequence[str]) -> list[str]:
    """Repeats get a number."""
    taken, seen, unique = set(names), set(), []
    for name in names:
        candidate, number = name, 1
        while candidate in seen or (number > 1 and candidate in taken):
            number += 1
            candidate = f"{name}_{number}"
        seen.add(candidate)
        unique.append(candidate)
    return unique


def _differing_parts(folders: Sequence[Path]) -> list[tuple[str, ...]]:
    """What is left of each folder without the start that all share. Two drives of Windows share nothing."""
    try:
        common = os.path.commonpath(folders)
    except ValueError:
        return [(folder.drive.strip(":\\").replace("\\", "_"), *folder.parts[1:]) for folder in folders]
    return [folder.relative_to(common).parts for folder in folders]


def recording_ids(paths: Sequence[Path]) -> list[str]:
    """Each file's stem; where stems clash, the folders or extensions that tell the files apart are added."""
    ids = [token(path.stem) for path in paths]
    clashes = defaultdict(list)
    for index, name in enumerate(ids):
        clashes[name].append(index)
    for indices in (group for group in clashes.values() if len(group) > 1):
        folders = [paths[index].absolute().parent for index in indices]
        sharers = Counter(folders)
        for index, folder, own_parts in zip(indices, folders, _differing_parts(folders), strict=True):
            extension = [paths[index].suffix[1:]] if sharers[folder] > 1 else []
            ids[index] = token("_".join([*own_parts, paths[index].stem, *extension]))
    return made_unique(ids)


def sortable_speakers(speakers: Iterable[str]) -> dict[str, str]:
    """Speaker ids whose utterances, named SPEAKER-..., sort in the order of the speakers.

    The utterances of ``talk`` would interleave with those of ``talk-001`` and follow those of ``talk!``,
    so such a speaker becomes ``talk_``.
    """
    renamed = {speaker: speaker for speaker in speakers}
    while True:
        owner = {name: speaker for speaker, name in renamed.items()}
        ordered = sorted(owner)
        clashing = [
            name for name, following in pairwise(ordered) if following.startswith(name) and following[len(name)] <= "-"
        ]
        if not clashing:
            return renamed
        for name in clashing:
            longer = f"{name}_"
            while longer in owner:
                longer += "_"
            renamed[owner[name]] = longer
            owner[longer] = owner[name]


class Aliases(NamedTuple):
    """What else a recording's words may be filed under, besides its id.

    One that is ``alone`` in its run takes a file's only entry, whatever that is called.
    ``utterances`` has the start and end, in seconds, of each of its utterances in the input directory.
    ``rivals`` are other recordings of the run, whose files have names that would fit this one too.
    """

    alone: bool = False
    utterances: Mapping[str, Sequence[float]] = {}
    rivals: Sequence[str] = ()


NO_ALIASES = Aliases()


def entries_for(starts: Mapping[str, float], stored: Mapping[str, object], alone: bool = False) -> dict[str, float]:
    """Which of a file's entries belong to a recording, and where each starts.

    ``starts`` has the names that it and its utterances go by. If none is stored, a file's only entry goes with
    samples that have no name, and with a recording that the caller says is ``alone``.
    """
    known = {name: start for name, start in starts.items() if name in stored}
    # One entry may be stored under several names.
    if not known and (alone or list(starts) == [UNNAMED]) and len(set(map(id, stored.values()))) == 1:
        return {next(iter(stored)): 0.0}
    return known
