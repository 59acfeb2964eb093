"""Compressed audio and video, through FFmpeg's decoders."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import av
import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.audio.findings import BLOCK_SAMPLES, Block, Findings
from breaksmooth.audio.player_clock import PlayerClock
from breaksmooth.errors import RecordingError

# Playlists and the like would make FFmpeg open other files or the network.
_CONTAINERS = (
    "wav,w64,aiff,au,caf,nistsphere,flac,mp3,aac,ac3,eac3,dts,ogg,mov,matroska,avi,asf,flv,mpeg,mpegts,mxf,"
    "amr,ape,wv,shn,tta,rm,voc"
)
# These have timestamps of their own. In the rest, a sample's time is its count.
_TIMED, _BROADCAST = {"mov", "matroska", "avi", "asf", "flv", "mxf", "rm"}, {"mpeg", "mpegts"}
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


def _decoded(packet: Any) -> list[tuple[Array, int, float | None]] | None:
    try:
        return [(_frame_samples(frame), frame.sample_rate, frame.time) for frame in packet.decode()]
    except av.FFmpegError:
        return None


def _frames(container: Any, stream: Any, findings: Findings) -> Iterator[Block]:
    kind, length = container.format.name.partition(",")[0], (container.duration or 0) / av.time_base
    timed = kind in _TIMED | _BROADCAST or (
        kind == "ogg" and any(each.average_rate for each in container.streams.video)
    )
    # A start just before 0 is the encoder's delay, which the decoder drops.
    origin = (container.start_time or 0) / av.time_base
    origin = 0.0 if -0.5 < origin < 0 else origin
    clock, damaged, reached = PlayerClock(origin, None if kind in _BROADCAST else length or None), 0, 0.0
    picture = next((each.index for each in container.streams.video), None)
    # Arithmetic with fractions, for every packet, would cost as much as decoding it.
    ticks = [float(each.time_base or 0) for each in container.streams]
    try:
        # Where the track states no length, only the other streams can show that the file is whole.
        for packet in container.demux(stream) if stream.duration and kind not in _BROADCAST else container.demux():
            index = packet.stream.index
            if packet.pts is not None:
                reached = max(reached, (packet.pts + (packet.duration or 0)) * ticks[index] - origin)
            if index == picture and packet.dts is not None:
                clock.see_picture(packet.dts * ticks[index])
            if index != stream.index:
                continue
            if (frames := _decoded(packet)) is None:
                # Silence stands in for a damaged packet, so that later times stay right.
                damaged, lost = damaged + 1, round((packet.duration or 0) * stream.time_base * stream.rate)
                shape = min(lost, stream.rate), stream.channels
                frames = [(np.zeros(shape, np.float32), stream.rate, None)] if clock.seconds and min(shape) > 0 else []
            for samples, rate, time in (frame for frame in frames if len(frame[0])):
                yield from ((each, rate) for each in clock.place(samples, rate, time if timed else None) if len(each))
    except (av.FFmpegError, IndexError):
        damaged += 1
    if damaged and not clock.seconds:
        raise RecordingError("its audio cannot be decoded")
    promised = float(stream.duration * stream.time_base) if stream.duration else length
    # Without an index, the length of an MP3 or AAC stream is only a guess from its bit rate.
    guessed = kind in ("aac", "wav", *_BROADCAST) or (kind == "mp3" and not stream.start_time)
    if not guessed and max(clock.seconds, reached * timed) < promised * 0.98 - 0.5:
        findings.cut_short(clock.seconds, f"the header promises {promised:.1f} s")
    elif damaged > 1:
        findings.cut_short(clock.seconds, f"{damaged} packets could not be decoded")


def container_blocks(path: str, options: dict[str, str], track: str | None, findings: Findings) -> Iterator[Block]:
    options = {"protocol_whitelist": "file", "format_whitelist": _CONTAINERS, **options}
    with open(path, "rb") as file:
        try:
            container = av.open(file, mode="r", options=options, metadata_errors="ignore")
        except (av.FFmpegError, OSError):
            raise RecordingError("not audio or video in a known format, or its header is damaged or missing") from None
        with container:
            stream = _chosen_track(container, track, findings)
            sample_type = stream.format.name.removesuffix("p") if stream.format else ""
            findings.depth = "FLOAT" if stream.name.startswith("pcm_f") else _DEPTHS.get(sample_type, "PCM_16")
            # Codec frames are tiny, and the layout of a broadcast can change on the way.
            held: list[Array] = []
            layout, count = (0, 0), 0
            for samples, rate in _frames(container, stream, findings):
                if held and (count >= BLOCK_SAMPLES or layout != (rate, samples.shape[1])):
                    yield np.concatenate(held), layout[0]
                    held, count = [], 0
                held.append(samples)
                layout, count = (rate, samples.shape[1]), count + len(samples)
            if held:
                yield np.concatenate(held), layout[0]
