"""Which of a file's audio tracks to read."""

from __future__ import annotations

from typing import Any

import av

from breaksmooth.audio.findings import Findings
from breaksmooth.errors import RecordingError

# Tracks are tagged with three letters. For these languages, those do not simply begin with the usual two.
_LANGUAGE_SPELLINGS = (
    ("bg", "bul"),
    ("bn", "ben"),
    ("cs", "cze", "ces"),
    ("cy", "wel", "cym"),
    ("de", "ger", "deu"),
    ("el", "gre", "ell"),
    ("es", "spa"),
    ("et", "est"),
    ("eu", "baq", "eus"),
    ("fa", "per", "fas"),
    ("fr", "fre", "fra"),
    ("id", "ind"),
    ("is", "ice", "isl"),
    ("ja", "jpn"),
    ("lt", "lit"),
    ("lv", "lav"),
    ("ms", "may", "msa"),
    ("nl", "dut", "nld"),
    ("pl", "pol"),
    ("pt", "por"),
    ("ro", "rum", "ron"),
    ("sk", "slo", "slk"),
    ("sv", "swe"),
    ("tr", "tur"),
    ("zh", "chi", "zho"),
)


def _same_language(tag: str, wanted: str) -> bool:
    language, _, _region = tag.lower().partition("-")
    wanted = wanted.lower()
    for spellings in _LANGUAGE_SPELLINGS:
        if wanted in spellings:
            return language in spellings
    return len(wanted) > 1 and language.startswith(wanted)


def _fits(track: Any, index: int, wanted: str | None) -> bool:
    if wanted is None or wanted == str(index):
        return True
    return _same_language(track.language or "", str(wanted))


def _listing(tracks: list[Any]) -> str:
    labels = [f"{index} ({track.language})" if track.language else str(index) for index, track in enumerate(tracks)]
    return ", ".join(labels)


def choose_track(container: Any, wanted: str | None, findings: Findings) -> Any:
    """PyAV's stream for ``wanted``, which is an index or a language. Of several that fit, it is the file's default."""
    tracks = list(container.streams.audio)
    fitting = [track for index, track in enumerate(tracks) if _fits(track, index, wanted)]
    if tracks and not fitting:
        raise RecordingError(f"it has no audio track '{wanted}'; its tracks are {_listing(tracks)}")
    decodable = [track for track in fitting if track.codec_context is not None]
    if not decodable:
        raise RecordingError("it has no audio track that can be decoded")
    defaults = [track for track in decodable if track.disposition & av.stream.Disposition.default]
    chosen = defaults[0] if defaults else decodable[0]
    if wanted is None and len(tracks) > 1:
        index = tracks.index(chosen)
        findings.notes.append(
            f"its audio tracks are {_listing(tracks)}; track {index} was used, and --track chooses another"
        )
    return chosen
