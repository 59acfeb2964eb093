"""Compressed audio and video, through FFmpeg's decoders."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import av
import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.audio.findings import BLOCK_SAMPLES, Block, Findings
from breaksmooth.audio.ogg_pages import ogg_fault
from breaksmooth.audio.player_clock import OggClock, PlayerClock
from breaksmooth.errors import RecordingError

# Playlists and the like would make FFmpeg open other files or the network.
_CONTAINERS = (
    "wav,w64,aiff,au,caf,nistsphere,flac,mp3,aac,ac3,eac3,dts,ogg,mov,matroska,avi,asf,flv,mpeg,mpegts,mxf,"
    "amr,ape,wv,shn,tta,rm,voc"
)
# These have timestamps of their own. In the rest, a sample's time is its count.
_BROADCAST = {"mpeg", "mpegts"}
_TIMED = {"mov", "matroska", "ogg", "avi", "asf", "flv", "mxf", "rm", *_BROADCAST}
# These state only the whole file's length. FFmpeg may pass it off as that of a track which starts late.
_ONE_LENGTH = {"matroska", "flv", "asf"}
# Seconds. A start this little before 0 is the encoder's delay, which the decoder drops.
_LONGEST_ENCODER_DELAY = 0.5
# A file is whole if it holds this share of its stated length, less these seconds. Headers round, and codecs pad.
_WHOLE_SHARE = 0.98
_WHOLE_SLACK_SECONDS = 0.5
# Bytes. Matroska's own headers between two packets take fewer.
_MOST_FRAMING_BYTES = 128
# Seconds. A shorter step between packets is the rounding of their timestamps.
_SHORTEST_HOLE = 0.04
# Tracks are tagged with three letters. For these languages, those do not begin with the usual two.
_TAGS = dict(
    entry.split("=")
    for entry in (
        "bg=bul bn=ben cs=cze,ces cy=wel,cym de=ger,deu el=gre,ell es=spa et=est eu=baq,eus fa=per,fas is=ice,isl "
        "ja=jpn lt=lit lv=lav ms=may,msa nl=dut,nld pl=pol pt=por ro=rum,ron sk=slo,slk sv=swe tr=tur zh=chi,zho "
        "id=ind fr=fre,fra"
    ).split()
)
_DEPTHS = {"s32": "PCM_24", "dbl": "FLOAT"}


def _same_language(tag: str, wanted: str) -> bool:
    tag, wanted = tag.lower().partition("-")[0], wanted.lower()
    spellings = next(
        ([short, *tags.split(",")] for short, tags in _TAGS.items() if wanted in (short, *tags.split(","))), []
    )
    return tag in spellings if spellings else len(wanted) > 1 and tag.startswith(wanted)


def _chosen_track(container: Any, wanted: str | None, findings: Findings) -> Any:
    tracks = list(container.streams.audio)
    listing = ", ".join(f"{at} ({each.language})" if each.language else str(at) for at, each in enumerate(tracks))
    fitting = [
        each
        for at, each in enumerate(tracks)
        if wanted in (None, str(at)) or _same_language(each.language or "", str(wanted))
    ]
    if tracks and not fitting:
        raise RecordingError(f"it has no audio track '{wanted}'; its tracks are {listing}")
    if not (fitting := [each for each in fitting if each.codec_context is not None]):
        raise RecordingError("it has no audio track that can be decoded")
    chosen = next((each for each in fitting if each.disposition & av.stream.Disposition.default), fitting[0])
    if wanted is None and len(tracks) > 1:
        findings.notes.append(
            f"its audio tracks are {listing}; track {tracks.index(chosen)} was used, and --track chooses another"
        )
    return chosen


def _frame_samples(frame: Any) -> Array:
    if frame.format.name == "fltp":
        # What nearly every lossy codec gives. PyAV's general conversion takes longer than the decoding.
        planes, size = frame.planes, 4 * frame.samples
        joined = b"".join([memoryview(plane)[:size] for plane in planes])
        return np.frombuffer(joined, np.float32).reshape(len(planes), frame.samples).T
    samples = frame.to_ndarray()
    samples = samples.T if frame.format.is_planar else samples.reshape(frame.samples, -1)
    if samples.dtype.kind == "u":
        return (samples.astype(np.float32) - 128) / 128
    scale = 1 if samples.dtype.kind == "f" else -1 / np.iinfo(samples.dtype).min
    return np.multiply(samples, scale, dtype=np.float32)


class _Frame(NamedTuple):
    samples: Array
    rate: int
    time: float | None


def _decoded(packet: Any) -> list[_Frame] | None:
    try:
        return [_Frame(_frame_samples(frame), frame.sample_rate, frame.time) for frame in packet.decode()]
    except av.FFmpegError:
        return None


def _kind(container: Any) -> str:
    return str(container.format.name.partition(",")[0])


@contextmanager
def _opened(path: str, options: dict[str, str]) -> Iterator[Any]:
    options = {"protocol_whitelist": "file", "format_whitelist": _CONTAINERS, **options}
    with open(path, "rb") as file:
        try:
            container = av.open(file, mode="r", options=options, metadata_errors="ignore")
        except (av.FFmpegError, OSError):
            raise RecordingError("not audio or video in a known format, or its header is damaged or missing") from None
        with container:
            yield container


def _moving_pictures(container: Any) -> list[Any]:
    """A cover is a video stream too, but has no frame rate."""
    return [each for each in container.streams.video if each.average_rate]


def _first_picture_time(path: str) -> float:
    with _opened(path, {}) as container, suppress(av.FFmpegError, IndexError):
        for packet in container.demux(_moving_pictures(container)[0]):
            if packet.pts is not None:
                return float(packet.pts * packet.time_base)
    return math.inf


def _origin(path: str, container: Any) -> float:
    """The timestamp at which a player shows 0."""
    start = float((container.start_time or 0) / av.time_base)
    # FFmpeg looks at the first few seconds of packets, and a slow picture's first may be stored after those.
    if start > 0 and _kind(container) == "matroska" and _moving_pictures(container):
        start = min(start, _first_picture_time(path))
    return 0.0 if -_LONGEST_ENCODER_DELAY < start < 0 else start


def _stated_length(container: Any) -> float:
    return float((container.duration or 0) / av.time_base)


def _clock(container: Any, stream: Any, origin: float) -> PlayerClock:
    kind = _kind(container)
    if kind == "ogg" and not _moving_pictures(container):
        return OggClock(origin, stream.codec_context.name)
    return PlayerClock(origin, None if kind in _BROADCAST else _stated_length(container) or None)


def _has_own_length(container: Any, stream: Any) -> bool:
    # A fragmented MP4 lists no frames in its header, and its tracks may have the whole file's length too.
    if _kind(container) == "mov" and not stream.frames:
        return False
    return bool(stream.duration) and _kind(container) not in _ONE_LENGTH | _BROADCAST


def _promised_end(container: Any, stream: Any, origin: float) -> float:
    """The time, on a player's clock, that the header says the packets reach. 0 if it does not say."""
    kind = _kind(container)
    # Without an index, the length of an MP3 or AAC stream is only a guess from its bit rate.
    if kind in ("aac", "wav", "ogg", *_BROADCAST) or (kind == "mp3" and not stream.start_time):
        return 0.0
    # FFmpeg adds a late start to the length of an ASF file, which already holds it.
    is_of_track = _has_own_length(container, stream) or (kind == "asf" and stream.duration)
    end = float(stream.duration * stream.time_base) if is_of_track else _stated_length(container)
    if is_of_track and kind == "mov":
        end += float((stream.start_time or 0) * stream.time_base)
    counts_from_zero = kind in ("mov", "matroska", "asf") and end > origin
    return end - origin if counts_from_zero else end


class _Coverage:
    """How far the packets reach in time, and where some are lost."""

    def __init__(self, container: Any, origin: float) -> None:
        self.reached = 0.0
        self.picture_end = 0.0
        self.holes = 0
        self._origin = origin
        self._finds_holes = _kind(container) == "matroska"
        self._position = 0
        self._picture_start: float | None = None
        self._next_position: int | None = None

    def see(self, packet: Any, tick: float) -> None:
        """``tick`` is the seconds in one step of the packet's timestamps."""
        if packet.pts is None:
            return
        start = packet.pts * tick - self._origin
        # FFmpeg skips damage in silence. Unlike a recorder's pause, that leaves out bytes as well as time.
        if self._finds_holes and self._bytes_skipped(packet) > _MOST_FRAMING_BYTES:
            self.holes += start - self.reached > _SHORTEST_HOLE
        self.reached = max(self.reached, start + (packet.duration or 0) * tick)

    def see_picture(self, time: float) -> None:
        """Where frames state no duration, the last is taken to last as long as the one before."""
        start = time - self._origin
        if self._picture_start is not None:
            self.picture_end = start + (start - self._picture_start)
        self._picture_start = start

    def _bytes_skipped(self, packet: Any) -> int:
        position = packet.pos or self._position
        expected = position if self._next_position is None else self._next_position
        # The packets of one block share its position.
        self._next_position = (expected if position == self._position else position) + packet.size
        self._position = position
        return int(position - expected)


def _silence_for(packet: Any, stream: Any) -> list[_Frame]:
    """It stands in for a damaged packet, so that later times stay right."""
    count = min(round((packet.duration or 0) * stream.time_base * stream.rate), stream.rate)
    if count <= 0 or not stream.channels:
        return []
    return [_Frame(np.zeros((count, stream.channels), np.float32), stream.rate, None)]


def _frames(path: str, container: Any, stream: Any, findings: Findings) -> Iterator[Block]:
    timed = _kind(container) in _TIMED
    origin = _origin(path, container)
    clock = _clock(container, stream, origin)
    coverage = _Coverage(container, origin)
    damaged = 0
    picture = next((each.index for each in container.streams.video), None)
    # Arithmetic with fractions, for every packet, would cost as much as decoding it.
    ticks = [float(each.time_base or 0) for each in container.streams]
    try:
        # Where the track states no length, only the other streams can show that the file is whole.
        for packet in container.demux(stream) if _has_own_length(container, stream) else container.demux():
            index = packet.stream.index
            coverage.see(packet, ticks[index])
            if index == picture and packet.dts is not None:
                clock.see_picture(packet.dts * ticks[index])
                coverage.see_picture(packet.dts * ticks[index])
            if index != stream.index:
                continue
            if (frames := _decoded(packet)) is None:
                damaged += 1
                frames = _silence_for(packet, stream) if clock.seconds else []
            for frame in (frame for frame in frames if len(frame.samples)):
                placed = clock.place(frame.samples, frame.rate, frame.time if timed else None)
                yield from ((each, frame.rate) for each in placed if len(each))
    except (av.FFmpegError, IndexError):
        damaged += 1
    if damaged and not clock.seconds:
        raise RecordingError("its audio cannot be decoded")
    promised = _promised_end(container, stream, origin)
    reached = max(clock.seconds, coverage.reached, coverage.picture_end) if timed else clock.seconds
    if reached < promised * _WHOLE_SHARE - _WHOLE_SLACK_SECONDS:
        findings.cut_short(clock.seconds, f"the header promises {promised:.1f} s")
    elif _kind(container) == "ogg" and (fault := ogg_fault(path)):
        findings.cut_short(clock.seconds, fault)
    elif coverage.holes:
        findings.cut_short(clock.seconds, "packets are lost part-way")
    elif damaged > 1:
        findings.cut_short(clock.seconds, f"{damaged} packets could not be decoded")


def container_blocks(path: str, options: dict[str, str], track: str | None, findings: Findings) -> Iterator[Block]:
    with _opened(path, options) as container:
        stream = _chosen_track(container, track, findings)
        sample_type = stream.format.name.removesuffix("p") if stream.format else ""
        findings.depth = "FLOAT" if stream.name.startswith("pcm_f") else _DEPTHS.get(sample_type, "PCM_16")
        # Codec frames are tiny, and the layout of a broadcast can change on the way.
        held: list[Array] = []
        layout, count = (0, 0), 0
        for samples, rate in _frames(path, container, stream, findings):
            if held and (count >= BLOCK_SAMPLES or layout != (rate, samples.shape[1])):
                yield np.concatenate(held), layout[0]
                held, count = [], 0
            held.append(samples)
            layout, count = (rate, samples.shape[1]), count + len(samples)
        if held:
            yield np.concatenate(held), layout[0]
