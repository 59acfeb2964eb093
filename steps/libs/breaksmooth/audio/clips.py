"""Stretches of a recording as files of their own, cut to the sample, in one pass."""

from __future__ import annotations

import io
from collections import deque
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.audio.findings import Block
from breaksmooth.audio.pcm import to_int16
from breaksmooth.errors import RecordingError
from breaksmooth.timeline import Segment

# For each container, the depth that holds a source's samples. The rest, such as those of a codec, get 16 bits.
_CLIP_DEPTHS = {
    "wav": {"PCM_U8": "PCM_U8", "PCM_24": "PCM_24", "PCM_32": "PCM_32", "FLOAT": "FLOAT", "DOUBLE": "FLOAT"},
    "flac": {"PCM_24": "PCM_24", "PCM_32": "PCM_24", "FLOAT": "PCM_24", "DOUBLE": "PCM_24"},
}
_DEPTH_BITS = {"PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}


class _ClipCutter:
    """Reads a recording forwards, and holds only the blocks that the current segment needs."""

    def __init__(self, blocks: Iterable[Block]) -> None:
        # 0 until a block has been read.
        self.rate = 0
        self._channel_count = 1
        self._blocks = iter(blocks)
        self._held = deque[Array]()
        # The held blocks have these samples of the recording.
        self._first_sample = 0
        self._stop_sample = 0

    def cut(self, segment: Segment) -> Array:
        while not self.rate or self._stop_sample < round(segment.end * self.rate):
            block = next(self._blocks, None)
            if block is None:
                break
            self._hold(*block)
            self._drop_before(segment.start)
        start = max(0, round(segment.start * self.rate) - self._first_sample)
        stop = max(0, round(segment.end * self.rate) - self._first_sample)
        no_samples = np.zeros((0, self._channel_count), np.float32)
        return np.concatenate([no_samples, *self._held])[start:stop]

    def _hold(self, samples: Array, rate: int) -> None:
        if self.rate and (rate != self.rate or samples.shape[1] != self._channel_count):
            raise RecordingError("its rate or channels change on the way, so its clips can only be wav or flac")
        self.rate = rate
        self._channel_count = samples.shape[1]
        self._held.append(samples)
        self._stop_sample += len(samples)

    def _drop_before(self, seconds: float) -> None:
        while self._held and self._first_sample + len(self._held[0]) <= seconds * self.rate:
            self._first_sample += len(self._held.popleft())


def cut_clips(blocks: Iterable[Block], segments: Sequence[Segment]) -> Iterator[Block]:
    """Each segment's samples, as (sample, channel), and their rate, which is 0 if there were no blocks.

    The segments are in order of their starts.
    """
    cutter = _ClipCutter(blocks)
    for segment in segments:
        samples = cutter.cut(segment)
        yield samples, cutter.rate


def _quantised(samples: Array, bits: int) -> Array:
    """As int32, with the sample in the highest bits."""
    full_scale = 2 ** (bits - 1)
    whole_numbers = np.rint(samples.astype(np.float64) * full_scale).clip(-full_scale, full_scale - 1)
    return whole_numbers.astype(np.int32) << (32 - bits)


def encode_clip(samples: Array, rate: int, container: str, source_depth: str) -> bytes:
    """A 'wav' or 'flac' file of (sample, channel) floats. ``source_depth`` is as ``Findings.depth`` names it."""
    import soundfile

    depth = _CLIP_DEPTHS[container].get(source_depth, "PCM_16")
    if depth != "FLOAT":
        # As whole numbers, since libsndfile scales floats by one step less than it does in reading.
        samples = _quantised(samples, _DEPTH_BITS[depth])
    file = io.BytesIO()
    try:
        soundfile.write(file, samples, rate, depth, format=container)
    except soundfile.LibsndfileError:
        raise RecordingError(f"{container} cannot hold {samples.shape[1]} channels at {rate} Hz") from None
    return file.getvalue()


def whole_flac(blocks: Iterable[Array], rate: int) -> bytes:
    """Mono blocks as one 16-bit file. Only its compressed bytes are held in memory."""
    import soundfile

    file = io.BytesIO()
    try:
        sound = soundfile.SoundFile(file, "w", rate, channels=1, subtype="PCM_16", format="FLAC")
    except soundfile.LibsndfileError:
        raise RecordingError(f"flac cannot hold sound at {rate} Hz") from None
    with sound:
        for block in blocks:
            sound.write(to_int16(block))
    return file.getvalue()
