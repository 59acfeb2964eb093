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
# Most file systems allow 255, and an ending is still to be added.
_LONGEST_FILE_NAME_BYTES = 230
_UNSAFE_IN_A_NAME = re.compile(r"^[.-]|[/%\\]")
# Windows forbids more signs, and takes names such as aux.srt for devices. Escaping the first letter is enough.
_UNSAFE_ON_WINDOWS = re.compile(
    rf'{_UNSAFE_IN_A_NAME.pattern}|[<>:"|?*\x00-\x1f]|^(?=(con|prn|aux|nul|com[\d¹²³]|lpt[\d¹²³])(\.|$)).',
    re.IGNORECASE,
)


@lru_cache(1 << 12)
def as_kaldi_id(name: str) -> str:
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
    characters = (character if character.isprintable() and not character.isspace() else "_" for character in name)
    return "".join(characters) or "_"


def file_name(name: str) -> str:
    """An id as one visible file's name. Ids from a wav.scp may hold slashes, and may be very long."""
    unsafe = _UNSAFE_ON_WINDOWS if is_windows() else _UNSAFE_IN_A_NAME
    escaped = unsafe.sub(lambda match: f"%{ord(match[0]):02X}", name)
    if len(escaped.encode()) <= _LONGEST_FILE_NAME_BYTES:
        return escaped
    checksum = f"-{zlib.crc32(name.encode()):08x}"
    beginning = escaped.encode()[: _LONGEST_FILE_NAME_BYTES - len(checksum)]
    return beginning.decode(errors="ignore") + checksum


def made_unique(names: Sequence[str]) -> list[str]:
    """Repeats get a number, as in talk_2, but never so as to take a name that is already in the list."""
    originals = set(names)
    used = set()
    unique_names = []
    for name in names:
        unique_name = name
        number = 1
        while unique_name in used or (number > 1 and unique_name in originals):
            number += 1
            unique_name = f"{name}_{number}"
        used.add(unique_name)
        unique_names.append(unique_name)
    return unique_names


def _differing_parts(folders: Sequence[Path]) -> list[tuple[str, ...]]:
    """What is left of each folder without the start that all share. Two drives of Windows share nothing."""
    try:
        common = os.path.commonpath(folders)
    except ValueError:
        return [(folder.drive.strip(":\\").replace("\\", "_"), *folder.parts[1:]) for folder in folders]
    return [folder.relative_to(common).parts for folder in folders]


def _longer_ids(paths: Sequence[Path]) -> list[str]:
    """For files that have the same stem."""
    folders = [path.absolute().parent for path in paths]
    files_in_folder = Counter(folders)
    ids = []
    for path, folder, folder_parts in zip(paths, folders, _differing_parts(folders), strict=True):
        parts = [*folder_parts, path.stem]
        if files_in_folder[folder] > 1:
            parts.append(path.suffix.removeprefix("."))
        ids.append(as_kaldi_id("_".join(parts)))
    return ids


def recording_ids(paths: Sequence[Path]) -> list[str]:
    """Each file's stem; where stems clash, the folders or extensions that tell the files apart are added."""
    ids = [as_kaldi_id(path.stem) for path in paths]
    indices_by_stem = defaultdict(list)
    for index, stem in enumerate(ids):
        indices_by_stem[stem].append(index)
    for indices in indices_by_stem.values():
        if len(indices) > 1:
            longer_ids = _longer_ids([paths[index] for index in indices])
            for index, longer_id in zip(indices, longer_ids, strict=True):
                ids[index] = longer_id
    return made_unique(ids)


def _sorts_too_early(following: str, speaker_id: str) -> bool:
    """Whether the utterances of the next speaker could come before some of this one's, which start SPEAKER-."""
    return following.startswith(speaker_id) and following[len(speaker_id)] <= "-"


def sortable_speakers(speakers: Iterable[str]) -> dict[str, str]:
    """Speaker ids whose utterances, named SPEAKER-..., sort in the order of the speakers.

    The utterances of ``talk`` would interleave with those of ``talk-001`` and follow those of ``talk!``,
    so such a speaker becomes ``talk_``.
    """
    ids = {speaker: speaker for speaker in speakers}
    while True:
        speakers_by_id = {speaker_id: speaker for speaker, speaker_id in ids.items()}
        neighbours = pairwise(sorted(speakers_by_id))
        clashing = [speaker_id for speaker_id, following in neighbours if _sorts_too_early(following, speaker_id)]
        if not clashing:
            return ids
        for speaker_id in clashing:
            speaker = speakers_by_id[speaker_id]
            longer_id = f"{speaker_id}_"
            while longer_id in speakers_by_id:
                longer_id += "_"
            ids[speaker] = longer_id
            speakers_by_id[longer_id] = speaker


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
    """Which of a file's entries belong to a recording, and where each starts, in seconds.

    ``starts`` has the names that it and its utterances go by. If none is stored, a file's only entry goes with
    samples that have no name, and with a recording that the caller says is ``alone``.
    """
    entries = {name: start for name, start in starts.items() if name in stored}
    takes_any_name = alone or list(starts) == [UNNAMED]
    if entries or not takes_any_name:
        return entries
    # One entry may be stored under several names.
    entry_count = len({id(entry) for entry in stored.values()})
    if entry_count == 1:
        return {next(iter(stored)): 0.0}
    return {}
