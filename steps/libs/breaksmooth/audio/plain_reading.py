"""Whether a program that reads a file with libsndfile alone, as lhotse does, hears what we hear at the same times.

It may not: libsndfile closes Ogg's gaps, stops after the first of chained streams, and guesses some MP3s' lengths.
Two decoders need not agree on the samples or even the rate, so their levels in each frame are compared.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.audio.findings import BLOCK_SAMPLES, Block
from breaksmooth.audio.reader import FileAudio
from breaksmooth.audio.source import Source
from breaksmooth.timeline import FRAME_RATE, Segment, to_frames

# Decoders trim a codec's last block differently.
_LENGTH_TOLERANCE_SECONDS = 0.1
# A segment may end so far past the sound, since times are rounded.
_END_TOLERANCE_SECONDS = 0.001
# The share of a second's energy by which two readings may differ. Speech that is one frame off differs by more.
_MOST_DIFFERENCE_SHARE = 0.01
# Of full scale, or -80 dB. Decoders differ by this much in silence.
_NEGLIGIBLE_LEVEL = 1e-4
# How many seconds are also read after a seek, as a segment would be.
_SEEKS = 5
# A channel holds a segment if it has this share of the loudest channel's level, taken frame by frame.
_LEAST_LEVEL_SHARE = 0.7
# The descriptor to which C libraries write their messages.
_STANDARD_ERROR = 2


@dataclass(frozen=True)
class PlainFile:
    """As libsndfile has it. ``speech_channels`` is one channel that holds every segment, or else all of them."""

    rate: int
    sample_count: int
    channel_count: int
    speech_channels: list[int]


class _LayoutChangeError(Exception):
    """The rate or the channels change on the way, which libsndfile cannot follow."""


@dataclass(frozen=True)
class _Reading:
    """``levels`` is shaped (second, frame, channel). Silence fills the last second."""

    levels: Array
    sample_count: int
    rate: int

    @property
    def seconds(self) -> float:
        return self.sample_count / self.rate


@contextmanager
def _decoders_silenced() -> Iterator[None]:
    """libsndfile's MP3 decoder prints remarks of its own, which name no file."""
    with ExitStack() as undo:
        # A program without a console has nothing to silence.
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            original = os.dup(_STANDARD_ERROR)
            undo.callback(os.close, original)
            undo.callback(os.dup2, original, _STANDARD_ERROR)
            os.dup2(nowhere.fileno(), _STANDARD_ERROR)
        yield


def _levels(samples: Array, rate: int) -> Array:
    """From whole seconds of (sample, channel) to the RMS level of each frame, as (second, frame, channel)."""
    edges = np.arange(FRAME_RATE + 1) * rate // FRAME_RATE
    squares = np.square(samples, dtype=np.float64).reshape(-1, rate, samples.shape[1])
    powers = np.add.reduceat(squares, edges[:-1], axis=1) / np.diff(edges)[:, None]
    return np.asarray(np.sqrt(powers), np.float32)


def _read(blocks: Iterable[Block]) -> _Reading | None:
    """None if there are no samples."""
    levels = []
    held: Array | None = None
    rate = 0
    sample_count = 0
    for block, block_rate in blocks:
        if held is not None and (block_rate != rate or block.shape[1] != held.shape[1]):
            raise _LayoutChangeError
        rate = block_rate
        sample_count += len(block)
        held = block if held is None else np.concatenate([held, block])
        whole = len(held) - len(held) % rate
        levels.append(_levels(held[:whole], rate))
        held = held[whole:]
    if held is None:
        return None
    levels.append(_levels(np.pad(held, ((0, rate - len(held)), (0, 0))), rate))
    return _Reading(np.concatenate(levels), sample_count, rate)


def _blocks_in_order(path: str) -> Iterator[Block]:
    import soundfile

    class Unseeking(soundfile.SoundFile):  # type: ignore[misc]
        """soundfile seeks after each read, and an MP3's decoder then loses what it carries between frames."""

        def seekable(self) -> bool:
            return False

    with Unseeking(path) as sound:
        while len(block := sound.read(BLOCK_SAMPLES, "float32", always_2d=True)):
            yield block, sound.samplerate


def _sound_alike(ours: Array, theirs: Array) -> bool:
    """In every second that both have."""
    seconds = min(len(ours), len(theirs))
    difference = np.square(ours[:seconds] - theirs[:seconds]).mean(axis=(1, 2))
    energy = np.square(ours[:seconds]).mean(axis=(1, 2))
    return bool(np.all(difference <= _MOST_DIFFERENCE_SHARE * energy + _NEGLIGIBLE_LEVEL**2))


def _seeks_rightly(sound: Any, ours: _Reading) -> bool:
    # An MP3's decoder seeks by counting frames, which is exact. Its first frame after that may be rough.
    if sound.format == "MP3":
        return True
    whole_seconds = int(ours.seconds - _LENGTH_TOLERANCE_SECONDS)
    for second in np.linspace(0, whole_seconds - 1, min(_SEEKS, whole_seconds), dtype=int):
        sound.seek(second * sound.samplerate)
        samples = sound.read(sound.samplerate, "float32", always_2d=True, fill_value=0)
        if not _sound_alike(ours.levels[second:], _levels(samples, sound.samplerate)):
            return False
    return True


def _agreeing_count(path: str, sound: Any, ours: _Reading) -> int | None:
    """How many samples libsndfile reads, if it reads what we do."""
    theirs = _read(_blocks_in_order(path))
    if theirs is None or theirs.levels.shape[2] != ours.levels.shape[2]:
        return None
    if abs(theirs.seconds - ours.seconds) > _LENGTH_TOLERANCE_SECONDS:
        return None
    shared_seconds = min(ours.seconds, theirs.seconds)
    # What only one of them has, at the very end, is not compared.
    for reading in (ours, theirs):
        reading.levels.reshape(-1, sound.channels)[int(shared_seconds * FRAME_RATE) :] = 0
    if _sound_alike(ours.levels, theirs.levels) and _seeks_rightly(sound, ours):
        return theirs.sample_count
    return None


def _speech_channels(levels: Array, segments: Sequence[Segment]) -> list[int]:
    frames = levels.reshape(-1, levels.shape[2])
    holds_all = np.ones(frames.shape[1], bool)
    for segment in segments:
        inside = frames[to_frames(segment.start) : to_frames(segment.end)]
        holds_all &= inside.sum(axis=0) >= _LEAST_LEVEL_SHARE * inside.max(axis=1).sum()
    if holds_all.any():
        return [int(holds_all.argmax())]
    return list(range(frames.shape[1]))


def _is_same_decoding(source: Source, sound: Any, duration: float | None) -> bool:
    """Whether we read it with libsndfile too, and found the length that its header states."""
    audio = FileAudio(source)
    next(audio.as_recorded(), None)
    # Only libsndfile's decoder notes a rate.
    if duration is None or not audio.findings.rate:
        return False
    return bool(abs(sound.frames / sound.samplerate - duration) <= _LENGTH_TOLERANCE_SECONDS)


def _checked(source: Source, sound: Any, segments: Sequence[Segment], duration: float | None) -> PlainFile | None:
    same_decoding = _is_same_decoding(source, sound, duration)
    if same_decoding and (sound.channels == 1 or source.channel is not None):
        return PlainFile(sound.samplerate, sound.frames, sound.channels, [source.channel or 0])
    ours = _read(FileAudio(source).as_recorded())
    if ours is None:
        return None
    count = ours.sample_count if same_decoding else _agreeing_count(source.location, sound, ours)
    if count is None:
        return None
    channels = _speech_channels(ours.levels, segments) if source.channel is None else [source.channel]
    return PlainFile(sound.samplerate, count, sound.channels, channels)


def plain_file(source: Source, segments: Sequence[Segment], duration: float | None) -> PlainFile | None:
    """The file as libsndfile has it, or None if that cannot give these segments.

    ``duration`` is the recording's, in seconds, if it is known.
    """
    import soundfile

    try:
        with _decoders_silenced(), soundfile.SoundFile(source.location) as sound:
            if (source.channel or 0) >= sound.channels:
                return None
            plain = _checked(source, sound, segments, duration)
    # soundfile raises TypeError for a name that ends in .raw, and UnicodeError for one that it cannot encode.
    except (soundfile.LibsndfileError, TypeError, UnicodeError, _LayoutChangeError):
        return None
    last_end = max((segment.end for segment in segments), default=0.0)
    if plain is None or last_end > plain.sample_count / plain.rate + _END_TOLERANCE_SECONDS:
        return None
    return plain
