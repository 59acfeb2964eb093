"""Labels to open beside the sound, in Praat or in Audacity."""

from __future__ import annotations

from breaksmooth.formats.atomic import join_lines
from breaksmooth.formats.exports import segment_label
from breaksmooth.formats.textgrid import textgrid
from breaksmooth.own_audio.segmented_directory import SegmentedDirectory

# The length of the TextGrid of a recording with no speech, which is in none of the directory's tables.
_EMPTY_GRID_SECONDS = 0.01


def praat(data: SegmentedDirectory, recording: str) -> str:
    if recording not in data.recordings:
        return textgrid([], _EMPTY_GRID_SECONDS)
    segments = [utterance.segment for utterance in data.with_word_times[recording]]
    return textgrid(segments, data.durations.get(recording, 0.0))


def audacity(data: SegmentedDirectory, recording: str) -> str:
    return join_lines(
        f"{segment.start:.6f}\t{segment.end:.6f}\t{segment_label(number, segment)}"
        for number, segment in enumerate(data.segments_of(recording), 1)
    )
