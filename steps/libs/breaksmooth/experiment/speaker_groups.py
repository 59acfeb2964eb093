"""The units in which a recogniser that adapts to speakers is given its work."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from breaksmooth.formats.kaldi_dir import Utterance


def speaker_groups(utterances: Sequence[Utterance]) -> list[list[Utterance]]:
    """The smallest groups that hold whole recordings and whole speakers. Each keeps the order given."""
    recordings_of = defaultdict[str | None, set[str]](set)
    speakers_in = defaultdict[str, set[str | None]](set)
    for each in utterances:
        recordings_of[each.segment.speaker].add(each.recording)
        speakers_in[each.recording].add(each.segment.speaker)
    group_of: dict[str, str] = {}
    for first in speakers_in:
        waiting = [first]
        while waiting:
            recording = waiting.pop()
            if recording not in group_of:
                group_of[recording] = first
                for speaker in speakers_in[recording]:
                    waiting += recordings_of.pop(speaker, ())
    groups = defaultdict(list)
    for each in utterances:
        groups[group_of[each.recording]].append(each)
    return list(groups.values())
