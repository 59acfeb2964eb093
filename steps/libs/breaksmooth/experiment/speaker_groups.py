"""The units in which a recogniser that adapts to speakers is given its work."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from breaksmooth.formats.kaldi_dir import Utterance


def _group_of_each_recording(utterances: Sequence[Utterance]) -> dict[str, str]:
    """Recordings that a chain of shared speakers links are one group, which is named after the first of them."""
    recordings_of = defaultdict[str | None, set[str]](set)
    speakers_in = defaultdict[str, set[str | None]](set)
    for utterance in utterances:
        recordings_of[utterance.segment.speaker].add(utterance.recording)
        speakers_in[utterance.recording].add(utterance.segment.speaker)
    group_of: dict[str, str] = {}
    for first_recording in speakers_in:
        to_visit = [first_recording]
        while to_visit:
            recording = to_visit.pop()
            if recording in group_of:
                continue
            group_of[recording] = first_recording
            for speaker in speakers_in[recording]:
                # Popped, so that each speaker is followed only once.
                to_visit += recordings_of.pop(speaker, ())
    return group_of


def speaker_groups(utterances: Sequence[Utterance]) -> list[list[Utterance]]:
    """The smallest groups that hold whole recordings and whole speakers. Each keeps the order given."""
    group_of = _group_of_each_recording(utterances)
    groups = defaultdict(list)
    for utterance in utterances:
        groups[group_of[utterance.recording]].append(utterance)
    return list(groups.values())
