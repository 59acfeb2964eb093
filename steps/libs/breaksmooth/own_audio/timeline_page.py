"""The playable timeline of a user's own recordings."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from breaksmooth.audio.pcm import SpooledAudio
from breaksmooth.audio.reader import FileAudio
from breaksmooth.own_audio.segmented_directory import SegmentedDirectory
from breaksmooth.progress import log
from breaksmooth.report import page, preview


def _timelines(contents: SegmentedDirectory) -> Iterator[dict[str, Any]]:
    room, mute = 60 * contents.config.report.audio_minutes, 0
    for index, (name, utterances) in enumerate(contents.recordings.items()):
        audio, details = FileAudio(contents.sources[name]), contents.details(name)
        with SpooledAudio(audio) as kept:
            # The first recording has its sound however long it is.
            with_sound = audio.duration <= room or (not index and room > 0)
            room, mute = room - audio.duration * with_sound, mute + (not with_sound)
            drawn = preview.timeline(
                name, audio.duration, preview.peaks(kept), preview.opus(kept) if with_sound else b""
            )
        words = [word[:3] for each in utterances for word in contents.timed_words(each)]
        rows = {
            "signal types": details.get("types", []),
            "segments": [
                [each.segment.start, each.segment.end, each.segment.text, each.segment.confidence]
                for each in utterances
            ],
            "words": words,
        }
        yield drawn | {
            "chances": details.get("places", []),
            "rows": [{"name": label, "segments": own} for label, own in rows.items() if own],
        }
    if mute:
        log.info("%d recordings are in the page without sound; report.audio_minutes sets the limit", mute)


def timeline_page(contents: SegmentedDirectory) -> str:
    title = (
        next(iter(contents.recordings)) if len(contents.recordings) == 1 else f"{len(contents.recordings)} recordings"
    )
    return page.render(title, [], [], {}, list(_timelines(contents)))
