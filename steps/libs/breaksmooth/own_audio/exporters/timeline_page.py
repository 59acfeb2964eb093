"""The playable timeline of a user's own recordings."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from breaksmooth.audio.pcm import SpooledAudio
from breaksmooth.audio.reader import FileAudio
from breaksmooth.own_audio.segmented_directory import SegmentedDirectory
from breaksmooth.progress import log
from breaksmooth.report import page, preview


def _rows(data: SegmentedDirectory, recording: str) -> list[dict[str, Any]]:
    """What is drawn under the waveform. Each entry of a row begins with its start, its end and its label."""
    segments = data.segments_of(recording)
    rows: dict[str, list[Any]] = {
        "signal types": data.details(recording).signal_types,
        "segments": [[segment.start, segment.end, segment.text, segment.confidence] for segment in segments],
        "words": [word for utterance in data.recordings[recording] for word in data.timed_words(utterance)],
    }
    return [{"name": name, "segments": entries} for name, entries in rows.items() if entries]


def _timelines(data: SegmentedDirectory) -> Iterator[dict[str, Any]]:
    seconds_left = 60 * data.config.report.audio_minutes
    mute_count = 0
    for index, recording in enumerate(data.recordings):
        audio = FileAudio(data.sources[recording])
        with SpooledAudio(audio) as spooled:
            # The first recording has its sound however long it is.
            has_sound = audio.duration <= seconds_left or (index == 0 and seconds_left > 0)
            peaks = preview.peaks(spooled)
            if has_sound:
                sound = preview.opus(spooled)
                seconds_left -= audio.duration
            else:
                sound = b""
                mute_count += 1
            timeline = preview.timeline(recording, audio.duration, peaks, sound)
        yield timeline | {"chances": data.details(recording).candidates, "rows": _rows(data, recording)}
    if mute_count:
        log.info("%d recordings are in the page without sound; report.audio_minutes sets the limit", mute_count)


def timeline_page(data: SegmentedDirectory) -> str:
    recordings = list(data.recordings)
    title = recordings[0] if len(recordings) == 1 else f"{len(recordings)} recordings"
    return page.render(title, [], [], {}, list(_timelines(data)))
