"""Opens a container with FFmpeg, and reads what it states about its start and its length. Times are in seconds."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import av

from breaksmooth.errors import RecordingError

# Playlists and the like would make FFmpeg open other files or the network.
_ALLOWED_KINDS = (
    "wav,w64,aiff,au,caf,nistsphere,flac,mp3,aac,ac3,eac3,dts,ogg,mov,matroska,avi,asf,flv,mpeg,mpegts,mxf,"
    "amr,ape,wv,shn,tta,rm,voc"
)
BROADCAST_KINDS = {"mpeg", "mpegts"}
# These have timestamps of their own. In the rest, a sample's time is its count.
TIMED_KINDS = {"mov", "matroska", "ogg", "avi", "asf", "flv", "mxf", "rm", *BROADCAST_KINDS}
# These state only the whole file's length. FFmpeg may pass it off as that of a track which starts late.
_ONE_LENGTH_KINDS = {"matroska", "flv", "asf"}
# FFmpeg's length for these is no promise of the header's.
_NO_PROMISE_KINDS = {"aac", "wav", "ogg", *BROADCAST_KINDS}
# The length of these counts from timestamp 0, however late the first packet is.
_LENGTH_FROM_ZERO_KINDS = {"mov", "matroska", "asf"}
# A start this little before 0 is the encoder's delay, which the decoder drops.
_LONGEST_ENCODER_DELAY_SECONDS = 0.5


@contextmanager
def open_container(path: str, options: dict[str, str]) -> Iterator[Any]:
    """PyAV's container. ``options`` are FFmpeg's."""
    options = {"protocol_whitelist": "file", "format_whitelist": _ALLOWED_KINDS, **options}
    with open(path, "rb") as file:
        try:
            container = av.open(file, mode="r", options=options, metadata_errors="ignore")
        except (av.FFmpegError, OSError):
            raise RecordingError("not audio or video in a known format, or its header is damaged or missing") from None
        with container:
            yield container


def kind_of(container: Any) -> str:
    """The first of FFmpeg's names for the format, such as 'mov' for MP4 and 'matroska' for WebM."""
    return str(container.format.name.partition(",")[0])


def moving_pictures(container: Any) -> list[Any]:
    """A cover is a video stream too, but has no frame rate."""
    return [stream for stream in container.streams.video if stream.average_rate]


def _first_picture_time(path: str) -> float:
    with open_container(path, {}) as container, suppress(av.FFmpegError, IndexError):
        for packet in container.demux(moving_pictures(container)[0]):
            if packet.pts is not None:
                return float(packet.pts * packet.time_base)
    return math.inf


def origin_of(path: str, container: Any) -> float:
    """The timestamp at which a player shows 0."""
    start = float((container.start_time or 0) / av.time_base)
    # FFmpeg looks at the first few seconds of packets, and a slow picture's first may be stored after those.
    if start > 0 and kind_of(container) == "matroska" and moving_pictures(container):
        start = min(start, _first_picture_time(path))
    if -_LONGEST_ENCODER_DELAY_SECONDS < start < 0:
        return 0.0
    return start


def stated_length(container: Any) -> float:
    """Of the whole file. 0 if it states none."""
    return float((container.duration or 0) / av.time_base)


def has_own_length(container: Any, stream: Any) -> bool:
    """Whether the length that FFmpeg gives for the track is really the track's."""
    kind = kind_of(container)
    # A fragmented MP4 lists no frames in its header, and its tracks may have the whole file's length too.
    if kind == "mov" and not stream.frames:
        return False
    return bool(stream.duration) and kind not in _ONE_LENGTH_KINDS | BROADCAST_KINDS


def promised_end(container: Any, stream: Any, origin: float) -> float:
    """The time, on a player's clock, that the header says the packets reach. 0 if it does not say."""
    kind = kind_of(container)
    # Without an index, the length of an MP3 or AAC stream is only a guess from its bit rate.
    if kind in _NO_PROMISE_KINDS or (kind == "mp3" and not stream.start_time):
        return 0.0
    # FFmpeg adds a late start to the length of an ASF file, which already holds it.
    if has_own_length(container, stream) or (kind == "asf" and stream.duration):
        end = float(stream.duration * stream.time_base)
        if kind == "mov":
            end += float((stream.start_time or 0) * stream.time_base)
    else:
        end = stated_length(container)
    if kind in _LENGTH_FROM_ZERO_KINDS and end > origin:
        return end - origin
    return end
