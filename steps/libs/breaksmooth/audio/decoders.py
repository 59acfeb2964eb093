"""Files to blocks of float samples: libsndfile for plain formats, FFmpeg's decoders for the rest."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from breaksmooth.audio.findings import BLOCK_SAMPLES, Block, Findings
from breaksmooth.audio.headers import check_length
from breaksmooth.errors import RecordingError
from breaksmooth.formats.text import MAX_SECONDS
from breaksmooth.platforms import path_for_libsndfile
from breaksmooth.timeline import SAMPLE_RATE

# Mono at the working rate needs no mixing or resampling, so larger blocks cost no cache.
_PLAIN_BLOCK_SAMPLES = 1 << 18
# MP3 and Ogg go to FFmpeg: libsndfile trusts an MP3's estimated length, and stops after the first of chained streams.
_LIBSNDFILE_MARKS = (b"RIFF", b"RIFX", b"RF64", b"riff", b"NIST", b"fLaC", b"FORM", b".snd", b"caff")
_UNKNOWN_LENGTH = 1 << 62


def check_duration(seconds: float) -> None:
    if seconds > MAX_SECONDS:
        raise RecordingError(f"longer than the limit of {MAX_SECONDS // 3600} hours")


def _libsndfile_blocks(sound: Any, missing_share: float, findings: Findings) -> Iterator[Block]:
    import soundfile

    with sound:
        is_wav = sound.format in ("WAV", "WAVEX")
        findings.kaldi_ready = is_wav and (sound.subtype, sound.channels) == ("PCM_16", 1) and not missing_share
        findings.rate, findings.depth = sound.samplerate, sound.subtype
        # libsndfile's own conversion to float is several times slower than NumPy's.
        as_integers, count, fault = sound.subtype == "PCM_16", 0, ""
        size = _PLAIN_BLOCK_SAMPLES if (sound.channels, sound.samplerate) == (1, SAMPLE_RATE) else BLOCK_SAMPLES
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


def _ffmpeg_blocks(path: str, options: dict[str, str], track: str | None, findings: Findings) -> Iterator[Block]:
    # Late, since FFmpeg is slow to load.
    from breaksmooth.audio.containers import container_blocks

    return container_blocks(path, options, track, findings)


def decode(path: str, findings: Findings, track: str | None = None) -> Iterator[Block]:
    import soundfile

    with open(path, "rb") as stream:
        head = stream.read(64)
    if not head:
        raise RecordingError("the file is empty")
    length = check_length(path)
    if length.understated:
        return _ffmpeg_blocks(path, {"ignore_length": "1"}, track, findings)
    if head.startswith(_LIBSNDFILE_MARKS) and track in (None, "0"):
        try:
            sound = soundfile.SoundFile(path_for_libsndfile(path))
        except (soundfile.LibsndfileError, TypeError):
            pass
        else:
            if sound.frames < _UNKNOWN_LENGTH:
                check_duration(sound.frames / sound.samplerate)
                return _libsndfile_blocks(sound, length.missing_share, findings)
            sound.close()
    return _ffmpeg_blocks(path, {}, track, findings)
