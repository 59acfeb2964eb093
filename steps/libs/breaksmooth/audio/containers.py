"""Compressed audio and video, through FFmpeg's decoders."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import av
import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.audio.container_headers import (
    BROADCAST_KINDS,
    TIMED_KINDS,
    has_own_length,
    kind_of,
    moving_pictures,
    open_container,
    origin_of,
    promised_end,
    stated_length,
)
from breaksmooth.audio.findings import BLOCK_SAMPLES, Block, Findings
from breaksmooth.audio.ogg_pages import ogg_fault
from breaksmooth.audio.pcm import FLOAT32_BYTES
from breaksmooth.audio.player_clock import OggClock, PlayerClock
from breaksmooth.audio.tracks import choose_track
from breaksmooth.errors import RecordingError

# A file is whole if it holds this share of its stated length, less these seconds. Headers round, and codecs pad.
_WHOLE_SHARE = 0.98
_WHOLE_SLACK_SECONDS = 0.5
# Matroska's own headers between two packets take fewer.
_MOST_FRAMING_BYTES = 128
# A shorter step between packets is the rounding of their timestamps.
_SHORTEST_HOLE_SECONDS = 0.04
# Silence, and also full scale, in FFmpeg's only unsigned samples.
_UINT8_MIDDLE = 128
# libsndfile's names for those of FFmpeg's sample types that hold more than 16 bits.
_DEPTHS = {"s32": "PCM_24", "dbl": "FLOAT"}


class _CodecFrame(NamedTuple):
    """``samples`` is (sample, channel). ``time`` is the timestamp in seconds, if there is one."""

    samples: Array
    rate: int
    time: float | None


def _frame_samples(frame: Any) -> Array:
    """One of PyAV's frames, as (sample, channel) floats with full scale 1."""
    if frame.format.name == "fltp":
        # What nearly every lossy codec gives. PyAV's general conversion takes longer than the decoding.
        planes = frame.planes
        plane_bytes = FLOAT32_BYTES * frame.samples
        joined = b"".join([memoryview(plane)[:plane_bytes] for plane in planes])
        return np.frombuffer(joined, np.float32).reshape(len(planes), frame.samples).T
    samples = frame.to_ndarray()
    samples = samples.T if frame.format.is_planar else samples.reshape(frame.samples, -1)
    if samples.dtype.kind == "u":
        return (samples.astype(np.float32) - _UINT8_MIDDLE) / _UINT8_MIDDLE
    scale = 1 if samples.dtype.kind == "f" else -1 / np.iinfo(samples.dtype).min
    return np.multiply(samples, scale, dtype=np.float32)


def _silence_for(packet: Any, stream: Any) -> list[_CodecFrame]:
    """It stands in for a damaged packet, so that later times stay right. It lasts a second at most."""
    stated_samples = round((packet.duration or 0) * stream.time_base * stream.rate)
    sample_count = min(stated_samples, stream.rate)
    if sample_count <= 0 or not stream.channels:
        return []
    return [_CodecFrame(np.zeros((sample_count, stream.channels), np.float32), stream.rate, None)]


def _clock_for(container: Any, stream: Any, origin: float) -> PlayerClock:
    kind = kind_of(container)
    if kind == "ogg" and not moving_pictures(container):
        return OggClock(origin, stream.codec_context.name)
    if kind in BROADCAST_KINDS:
        return PlayerClock(origin, length=None)
    return PlayerClock(origin, stated_length(container) or None)


class _Coverage:
    """How far the packets reach, in seconds on a player's clock, and in how many places some are lost."""

    def __init__(self, container: Any, origin: float) -> None:
        self.packets_end = 0.0
        self.picture_end = 0.0
        self.hole_count = 0
        self._origin = origin
        self._finds_holes = kind_of(container) == "matroska"
        self._picture_start: float | None = None
        # In bytes: where the latest packet lay in the file, and where the next is expected.
        self._position = 0
        self._next_position: int | None = None

    def see(self, packet: Any, tick_seconds: float) -> None:
        """A tick is the unit of the packet's timestamps."""
        if packet.pts is None:
            return
        start = packet.pts * tick_seconds - self._origin
        # FFmpeg skips damage in silence. Unlike a recorder's pause, that leaves out bytes as well as time.
        skips_bytes = self._finds_holes and self._bytes_skipped(packet) > _MOST_FRAMING_BYTES
        if skips_bytes and start - self.packets_end > _SHORTEST_HOLE_SECONDS:
            self.hole_count += 1
        self.packets_end = max(self.packets_end, start + (packet.duration or 0) * tick_seconds)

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
        packet_start = expected if position == self._position else position
        self._next_position = packet_start + packet.size
        self._position = position
        return int(position - expected)


class _TrackReader:
    """Decodes one audio track onto a player's clock, and keeps count of what is damaged or missing."""

    def __init__(self, path: str, container: Any, stream: Any) -> None:
        self._path = path
        self._container = container
        self._stream = stream
        self._has_timestamps = kind_of(container) in TIMED_KINDS
        self._origin = origin_of(path, container)
        self._clock = _clock_for(container, stream, self._origin)
        self._coverage = _Coverage(container, self._origin)
        self._damaged_packets = 0

    def blocks(self, findings: Findings) -> Iterator[Block]:
        """Each is as small as a codec's frame. Any fault is noted after the last."""
        try:
            for packet in self._track_packets():
                for frame in self._decode(packet):
                    time = frame.time if self._has_timestamps else None
                    for samples in self._clock.place(frame.samples, frame.rate, time):
                        if len(samples):
                            yield samples, frame.rate
        except (av.FFmpegError, IndexError):
            self._damaged_packets += 1
        if self._damaged_packets and not self._clock.seconds:
            raise RecordingError("its audio cannot be decoded")
        if fault := self._fault():
            findings.cut_short(self._clock.seconds, fault)

    def _track_packets(self) -> Iterator[Any]:
        container = self._container
        picture_index = next((video.index for video in container.streams.video), None)
        # Arithmetic with fractions, for every packet, would cost as much as decoding it.
        tick_seconds = [float(stream.time_base or 0) for stream in container.streams]
        # Where the track states no length, only the other streams can show that the file is whole.
        packets = container.demux(self._stream) if has_own_length(container, self._stream) else container.demux()
        for packet in packets:
            index = packet.stream.index
            self._coverage.see(packet, tick_seconds[index])
            if index == picture_index and packet.dts is not None:
                picture_time = packet.dts * tick_seconds[index]
                self._clock.see_picture(picture_time)
                self._coverage.see_picture(picture_time)
            if index == self._stream.index:
                yield packet

    def _decode(self, packet: Any) -> list[_CodecFrame]:
        try:
            frames = [_CodecFrame(_frame_samples(frame), frame.sample_rate, frame.time) for frame in packet.decode()]
        except av.FFmpegError:
            self._damaged_packets += 1
            return _silence_for(packet, self._stream) if self._clock.seconds else []
        return [frame for frame in frames if len(frame.samples)]

    def _fault(self) -> str | None:
        """What is wrong with the file, once it has been read to the end."""
        promised_seconds = promised_end(self._container, self._stream, self._origin)
        reached_seconds = self._clock.seconds
        if self._has_timestamps:
            reached_seconds = max(reached_seconds, self._coverage.packets_end, self._coverage.picture_end)
        if reached_seconds < promised_seconds * _WHOLE_SHARE - _WHOLE_SLACK_SECONDS:
            return f"the header promises {promised_seconds:.1f} s"
        if kind_of(self._container) == "ogg" and (fault := ogg_fault(self._path)):
            return fault
        if self._coverage.hole_count:
            return "packets are lost part-way"
        if self._damaged_packets > 1:
            return f"{self._damaged_packets} packets could not be decoded"
        return None


def _joined(small_blocks: Iterable[Block]) -> Iterator[Block]:
    """Codec frames are tiny. Only those of one layout are joined, since that of a broadcast can change on the way."""
    held: list[Array] = []
    held_samples = 0
    held_rate = 0
    for samples, rate in small_blocks:
        if held:
            layout_changes = rate != held_rate or samples.shape[1] != held[0].shape[1]
            if layout_changes or held_samples >= BLOCK_SAMPLES:
                yield np.concatenate(held), held_rate
                held = []
                held_samples = 0
        held.append(samples)
        held_samples += len(samples)
        held_rate = rate
    if held:
        yield np.concatenate(held), held_rate


def _depth(stream: Any) -> str:
    if stream.name.startswith("pcm_f"):
        return "FLOAT"
    # A final p means planar.
    sample_type = stream.format.name.removesuffix("p") if stream.format else ""
    return _DEPTHS.get(sample_type, "PCM_16")


def container_blocks(path: str, options: dict[str, str], track: str | None, findings: Findings) -> Iterator[Block]:
    """One track's samples, at the times that a player shows. ``options`` are FFmpeg's."""
    with open_container(path, options) as container:
        stream = choose_track(container, track, findings)
        findings.depth = _depth(stream)
        yield from _joined(_TrackReader(path, container, stream).blocks(findings))
