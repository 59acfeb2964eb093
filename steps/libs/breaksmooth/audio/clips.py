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
_DEPTHS = {
    "wav": {depth: depth for depth in ("PCM_U8", "PCM_24", "PCM_32", "FLOAT")} | {"DOUBLE": "FLOAT"},
    "flac": dict.fromkeys(("PCM_24", "PCM_32", "FLOAT", "DOUBLE"), "PCM_24"),
}


def stretches(blocks: Iterable[Block], segments: Sequence[Segment]) -> Iterator[Block]:
    """The samples of each segment. The segments are in order of their starts."""
    source, held = iter(blocks), deque[Array]()
    first, reached, rate, channels = 0, 0, 0, 1
    for segment in segments:
        while not rate or reached < round(segment.end * rate):
            if (block := next(source, None)) is None:
                break
            if rate and (rate, channels) != (block[1], block[0].shape[1]):
                raise RecordingError("its rate or channels change on the way, so its clips can only be wav or flac")
            held.append(block[0])
            reached, channels, rate = reached + len(block[0]), block[0].shape[1], block[1]
            while held and first + len(held[0]) <= segment.start * rate:
                first += len(held.popleft())
        start, end = (max(0, round(time * rate) - first) for time in (segment.start, segment.end))
        yield np.concatenate([np.zeros((0, channels), np.float32), *held])[start:end], rate


def encoded(samples: Array, rate: int, container: str, source_depth: str) -> bytes:
    import soundfile

    depth, file = _DEPTHS[container].get(source_depth, "PCM_16"), io.BytesIO()
    if depth != "FLOAT":
        # As whole numbers, since libsndfile scales floats by one step less than it does in reading.
        bits = 8 if depth == "PCM_U8" else int(depth[4:])
        steps = np.rint(samples.astype(np.float64) * 2 ** (bits - 1)).clip(-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)
        samples = steps.astype(np.int32) << (32 - bits)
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
