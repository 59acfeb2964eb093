"""Files to blocks of float samples: libsndfile for plain formats, FFmpeg's decoders for the rest."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.audio.headers import check_length
from breaksmooth.errors import RecordingError
from breaksmooth.formats.text import MAX_SECONDS
from breaksmooth.timeline import SAMPLE_RATE

BLOCK_SAMPLES = 1 << 16
# Mono at the working rate needs no mixing or resampling, so larger blocks cost no cache.
_PLAIN_BLOCK_SAMPLES = 1 << 18
# MP3 and Ogg go to FFmpeg: libsndfile trusts an MP3's estimated length, and stops after the first of chained streams.
_LIBSNDFILE_MARKS = (b"RIFF", b"RIFX", b"RF64", b"riff", b"NIST", b"fLaC", b"FORM", b".snd", b"caff")
# Playlists and the like would make FFmpeg open other files or the network.
_CONTAINERS = (
    "wav,w64,aiff,au,caf,nistsphere,flac,mp3,aac,ac3,eac3,dts,ogg,mov,matroska,avi,asf,flv,mpeg,mpegts,mxf,"
    "amr,ape,wv,shn,tta,rm,voc"
)
_UNKNOWN_LENGTH = 1 << 62


@dataclass
class Findings:
    """What decoding showed about a file."""

    kaldi_ready: bool = False
    notes: list[str] = field(default_factory=list)
    # Passages that only the audio or only its given words have.
    unmatched: list[str] = field(default_factory=list)

    def cut_short(self, seconds: float, reason: str) -> None:
        self.notes.append(f"truncated or damaged ({reason}); the {seconds:.1f} s that could be read were used")


# Samples as (time, channel) with full scale 1, and their rate.
Block = tuple[Array, int]


def check_duration(seconds: float) -> None:
    if seconds > MAX_SECONDS:
        raise RecordingError(f"longer than the limit of {MAX_SECONDS // 3600} hours")


def _libsndfile_blocks(sound: Any, missing_share: float, findings: Findings) -> Iterator[Block]:
    import soundfile

    with sound:
        layout = (sound.format, sound.subtype, sound.channels, sound.samplerate)
        findings.kaldi_ready = layout == ("WAV", "PCM_16", 1, SAMPLE_RATE) and not missing_share
        # libsndfile's own conversion to float is several times slower than NumPy's.
        as_integers, count, fault = sound.subtype == "PCM_16", 0, ""
        size = _PLAIN_BLOCK_SAMPLES if findings.kaldi_ready else BLOCK_SAMPLES
        try:
            while len(block := sound.read(size, "int16" if as_integers else "float32", always_2d=True)):
                count += len(block)
                yield (np.multiply(block, 1 / 32768, dtype=np.float32) if as_integers else block), sound.samplerate
        except soundfile.LibsndfileError:
            fault = "decoding failed part-way"
        if missing_share or count < sound.frames < _UNKNOWN_LENGTH:
            promised = sound.frames / (1 - min(missing_share, 0.999)) / sound.samplerate
            fault = f"the header promises {promised:.1f} s"
        if fault:
            findings.cut_short(count / sound.samplerate, fault)


def _frame_samples(frame: Any) -> Array:
    samples = frame.to_ndarray()
    samples = samples.T if frame.format.is_planar else samples.reshape(frame.samples, -1)
    if samples.dtype.kind == "u":
        return (samples.astype(np.float32) - 128) / 128
    scale = 1 if samples.dtype.kind == "f" else -1 / np.iinfo(samples.dtype).min
    return np.multiply(samples, scale, dtype=np.float32)


def _ffmpeg_frames(container: Any, findings: Findings) -> Iterator[Block]:
    import av

    stream, seconds, damaged = container.streams.audio[0], 0.0, 0
    try:
        for packet in container.demux(stream):
            try:
                frames = [(_frame_samples(frame), frame.sample_rate) for frame in packet.decode()]
            except av.FFmpegError:
                # Silence stands in for a damaged packet, so that later times stay right.
                damaged += 1
                lost = round((packet.duration or 0) * stream.time_base * stream.rate) if seconds else 0
                frames = (
                    [(np.zeros((min(lost, stream.rate), stream.channels), np.float32), stream.rate)] if lost > 0 else []
                )
            for samples, rate in frames:
                if len(samples):
                    seconds += len(samples) / rate
                    yield samples, rate
    except av.FFmpegError:
        damaged += 1
    if damaged and not seconds:
        raise RecordingError("its audio cannot be decoded")
    promised = float(stream.duration * stream.time_base) if stream.duration else (container.duration or 0) / 1e6
    # Without an index, the length of an MP3 or AAC stream is only a guess from its bit rate.
    guessed = container.format.name in ("aac", "wav") or (container.format.name == "mp3" and not stream.start_time)
    if not guessed and seconds < promised * 0.98 - 0.5:
        findings.cut_short(seconds, f"the header promises {promised:.1f} s")
    elif damaged > 1:
        findings.cut_short(seconds, f"{damaged} packets could not be decoded")


def _ffmpeg_blocks(path: str, options: dict[str, str], findings: Findings) -> Iterator[Block]:
    import av

    options = {"protocol_whitelist": "file", "format_whitelist": _CONTAINERS, **options}
    with open(path, "rb") as stream:
        try:
            container = av.open(stream, mode="r", options=options, metadata_errors="ignore")
        except (av.FFmpegError, OSError):
            raise RecordingError("not audio or video in a known format, or its header is damaged or missing") from None
        with container:
            if not container.streams.audio or container.streams.audio[0].codec_context is None:
                raise RecordingError("it has no audio track that can be decoded")
            # Codec frames are tiny, and the layout of a broadcast can change on the way.
            held: list[Array] = []
            layout, count = (0, 0), 0
            for samples, rate in _ffmpeg_frames(container, findings):
                if held and (count >= BLOCK_SAMPLES or layout != (rate, samples.shape[1])):
                    yield np.concatenate(held), layout[0]
                    held, count = [], 0
                held.append(samples)
                layout, count = (rate, samples.shape[1]), count + len(samples)
            if held:
                yield np.concatenate(held), layout[0]


def _ogg_is_unfinished(path: str) -> bool:
    """Ogg has no length in its header, but its last page carries an end-of-stream flag."""
    with open(path, "rb") as stream:
        stream.seek(max(0, os.path.getsize(path) - (1 << 16)))
        tail = stream.read()
    page = tail[tail.rfind(b"OggS\0") :]
    return len(page) < 27 or not page[5] & 4 or len(page) < 27 + page[26] + sum(page[27 : 27 + page[26]])


def decode(path: str, findings: Findings) -> Iterator[Block]:
    import soundfile

    with open(path, "rb") as stream:
        head = stream.read(64)
    if not head:
        raise RecordingError("the file is empty")
    if head.startswith(b"OggS") and _ogg_is_unfinished(path):
        findings.notes.append("truncated (the Ogg stream has no end); what could be read was used")
    length = check_length(path)
    if length.understated:
        return _ffmpeg_blocks(path, {"ignore_length": "1"}, findings)
    if head.startswith(_LIBSNDFILE_MARKS):
        try:
            sound = soundfile.SoundFile(os.fsencode(path))
        except (soundfile.LibsndfileError, TypeError):
            pass
        else:
            if sound.frames < _UNKNOWN_LENGTH:
                check_duration(sound.frames / sound.samplerate)
                return _libsndfile_blocks(sound, length.missing_share, findings)
            sound.close()
    return _ffmpeg_blocks(path, {}, findings)
