"""Files to blocks of float samples: libsndfile for plain formats, FFmpeg's decoders for the rest."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.audio.findings import BLOCK_SAMPLES, Block, Findings
from breaksmooth.audio.headers import check_length
from breaksmooth.audio.pcm import INT16_FULL_SCALE
from breaksmooth.errors import RecordingError
from breaksmooth.formats.text import MAX_SECONDS
from breaksmooth.platforms import path_for_libsndfile
from breaksmooth.timeline import SAMPLE_RATE

# Mono at the working rate needs no mixing or resampling, so larger blocks cost no cache.
_PLAIN_BLOCK_SAMPLES = 1 << 18
# MP3 and Ogg go to FFmpeg: libsndfile trusts an MP3's estimated length, and stops after the first of chained streams.
_LIBSNDFILE_MARKS = (b"RIFF", b"RIFX", b"RF64", b"riff", b"NIST", b"fLaC", b"FORM", b".snd", b"caff")
_MARK_BYTES = 64
# libsndfile gives at least this length for a file that states none.
_UNKNOWN_LENGTH_SAMPLES = 1 << 62
# Keeps the promised length finite where a file has no samples at all.
_MOST_MISSING_SHARE = 0.999


def check_duration(seconds: float) -> None:
    """Refuses a recording that is too long."""
    if seconds > MAX_SECONDS:
        raise RecordingError(f"longer than the limit of {MAX_SECONDS // 3600} hours")


def _read_floats(sound: Any, sample_count: int) -> Array:
    """As (sample, channel). It is empty at the end of the file."""
    if sound.subtype != "PCM_16":
        return sound.read(sample_count, "float32", always_2d=True)
    # libsndfile's own conversion to float is several times slower than NumPy's.
    integers = sound.read(sample_count, "int16", always_2d=True)
    return np.multiply(integers, 1 / INT16_FULL_SCALE, dtype=np.float32)


def _libsndfile_blocks(sound: Any, missing_share: float, findings: Findings) -> Iterator[Block]:
    import soundfile

    with sound:
        rate = sound.samplerate
        is_mono = sound.channels == 1
        is_16_bit_wav = sound.format in ("WAV", "WAVEX") and sound.subtype == "PCM_16"
        findings.kaldi_ready = is_mono and is_16_bit_wav and not missing_share
        findings.rate = rate
        findings.depth = sound.subtype

        block_samples = _PLAIN_BLOCK_SAMPLES if is_mono and rate == SAMPLE_RATE else BLOCK_SAMPLES
        samples_read = 0
        fault = None
        try:
            while len(block := _read_floats(sound, block_samples)):
                samples_read += len(block)
                yield block, rate
        except soundfile.LibsndfileError:
            fault = "decoding failed part-way"

        if missing_share or samples_read < sound.frames < _UNKNOWN_LENGTH_SAMPLES:
            present_share = 1 - min(missing_share, _MOST_MISSING_SHARE)
            promised_seconds = sound.frames / present_share / rate
            fault = f"the header promises {promised_seconds:.1f} s"
        if fault:
            findings.cut_short(samples_read / rate, fault)


def _ffmpeg_blocks(path: str, options: dict[str, str], track: str | None, findings: Findings) -> Iterator[Block]:
    # Late, since FFmpeg is slow to load.
    from breaksmooth.audio.containers import container_blocks

    return container_blocks(path, options, track, findings)


def _open_with_libsndfile(path: str) -> Any:
    """The open ``SoundFile``, or None if libsndfile cannot read the file or tell its length."""
    import soundfile

    try:
        sound = soundfile.SoundFile(path_for_libsndfile(path))
    except (soundfile.LibsndfileError, TypeError):
        return None
    if sound.frames >= _UNKNOWN_LENGTH_SAMPLES:
        sound.close()
        return None
    return sound


def decode(path: str, findings: Findings, track: str | None = None) -> Iterator[Block]:
    """The file's blocks, with its own rate and channels. ``findings`` is filled in as they are read."""
    with open(path, "rb") as stream:
        head = stream.read(_MARK_BYTES)
    if not head:
        raise RecordingError("the file is empty")
    length = check_length(path)
    if length.understated:
        return _ffmpeg_blocks(path, {"ignore_length": "1"}, track, findings)
    if head.startswith(_LIBSNDFILE_MARKS) and track in (None, "0"):
        sound = _open_with_libsndfile(path)
        if sound is not None:
            check_duration(sound.frames / sound.samplerate)
            return _libsndfile_blocks(sound, length.missing_share, findings)
    return _ffmpeg_blocks(path, {}, track, findings)
