"""Real speech made hard to detect. SoX, FFmpeg and linear prediction do it, none of which the training uses."""

from __future__ import annotations

import subprocess
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import linalg, signal

from breaksmooth.arrays import Array, mask_of
from breaksmooth.timeline import FRAME_SAMPLES, SAMPLE_RATE, Segment, Word, to_spans

# Seconds without speech before and after each clip.
MARGIN = 8
_SOX_RAW = ["-t", "f32", "-r", str(SAMPLE_RATE), "-c", "1", "-"]
_FFMPEG_RAW = ["-f", "f32le", "-ar", str(SAMPLE_RATE), "-ac", "1"]


@dataclass(frozen=True)
class Clip:
    samples: Array
    words: list[Word]

    @classmethod
    def of(cls, samples: Array, sentences: Sequence[Segment], words: Sequence[Word], seconds: float) -> Clip:
        """The first sentences, at a fixed level, between two silences."""
        end = max(each.end for each in sentences if each.end <= max(seconds, sentences[0].end))
        kept = samples[: int((end + 0.1) * SAMPLE_RATE)]
        moved = [replace(word, start=word.start + MARGIN, end=word.end + MARGIN) for word in words if word.end <= end]
        return cls(np.pad(0.03 * kept / kept.std(), MARGIN * SAMPLE_RATE), moved)

    def words_lost(self, found: Sequence[Segment]) -> int:
        """Those of which less than half is in any segment."""
        kept = mask_of(to_spans(found), len(self.samples) // FRAME_SAMPLES + 1)
        return sum(kept[start : max(end, start + 1)].mean() < 0.5 for start, end in to_spans(self.words))

    def false_speech(self, found: Sequence[Segment]) -> tuple[int, int]:
        """Of the frames more than a second from any word: those in a segment, and all."""
        count = len(self.samples) // FRAME_SAMPLES
        clear = ~mask_of([(start - 100, end + 100) for start, end in to_spans(self.words)], count)
        return int((mask_of(to_spans(found), count) & clear).sum()), int(clear.sum())


def _through(command: list[str], samples: Array) -> Array:
    data = subprocess.run(command, input=samples.astype(np.float32).tobytes(), capture_output=True, check=True).stdout
    changed = np.frombuffer(data, np.float32)[: len(samples)]
    return np.pad(changed, (0, len(samples) - len(changed)))


def sox(effects: str, samples: Array) -> Array:
    return _through(["sox", "-R", *_SOX_RAW, *_SOX_RAW, *effects.split()], samples)


def ffmpeg(filters: str, samples: Array) -> Array:
    return _through(["ffmpeg", "-v", "error", *_FFMPEG_RAW, "-i", "-", "-af", filters, *_FFMPEG_RAW, "-"], samples)


def over(bed: Array, decibels: float, clip: Clip) -> Clip:
    """With the speech so many decibels above the bed."""
    start = np.random.default_rng(len(clip.samples)).integers(len(bed))
    looped = np.resize(np.roll(bed, start), len(clip.samples))
    return replace(clip, samples=clip.samples + looped * (0.03 / looped.std() * 10 ** (-decibels / 20)))


def around(song: Array, clip: Clip) -> Clip:
    samples, size = clip.samples.copy(), MARGIN * SAMPLE_RATE
    starts = np.random.default_rng(len(samples)).integers(len(song) - size, size=2)
    samples[:size], samples[-size:] = (0.04 * song[at : at + size] / song.std() for at in starts)
    return replace(clip, samples=samples)


def whisper(samples: Array) -> Array:
    """Noise through each frame's linear predictor, without the low frequencies that a whisper lacks."""
    emphasised, taper = signal.lfilter([1, -0.95], 1, samples), np.hanning(401)[:-1]
    made, generator = np.zeros(len(samples)), np.random.default_rng(0)
    for at in range(0, len(samples) - 400, 200):
        frame = emphasised[at : at + 400] * taper
        lags = np.correlate(np.pad(frame, (0, 18)), frame)
        if lags[0] > 1e-12:
            predictor = linalg.solve_toeplitz(lags[:-1] + 1e-4 * lags[0] * np.eye(18)[0], lags[1:])
            noise = generator.normal(0, np.sqrt(max(lags[0] - predictor @ lags[1:], 0) / 400), 600)
            made[at : at + 400] += np.sqrt(taper) * signal.lfilter([1], [1, *-predictor], noise)[200:]
    return (made * samples.std() / made.std()).astype(np.float32)


def soft_by_turns(samples: Array) -> Array:
    """Every other five seconds is 30 dB quieter."""
    return samples * np.where(np.arange(len(samples)) // (5 * SAMPLE_RATE) % 2, 0.03, 1).astype(np.float32)


def over_a_radio(hiss: Array, decibels: float, clip: Clip) -> Clip:
    """The middle half, overdriven, from 500 to 2000 Hz and so far above the hiss in that band."""
    middle = slice(len(clip.samples) // 4, 3 * len(clip.samples) // 4)
    voice = sox("sinc 500-2000 overdrive 25 sinc 500-2000", clip.samples[middle])
    noise = sox("sinc 500-2000", np.resize(hiss, len(voice)) / 2)
    mixed = voice / voice.std() + noise / noise.std() * 10 ** (-decibels / 20)
    samples = clip.samples.copy()
    samples[middle] = 0.03 * mixed / mixed.std()
    return replace(clip, samples=samples)


def lone_words(clip: Clip, count: int = 20) -> Clip:
    """Words of 0.2 s or more, cut out and set 4 s apart."""
    long = [word for word in clip.words if word.end - word.start >= 0.2]
    samples, words = np.zeros((4 * count + 3) * SAMPLE_RATE, np.float32), []
    for index, word in enumerate(long[:: max(1, len(long) // count)][:count]):
        sound, at = clip.samples[int(word.start * SAMPLE_RATE) : int(word.end * SAMPLE_RATE)], 3 + 4 * index
        samples[at * SAMPLE_RATE :][: len(sound)] = sound
        words.append(replace(word, start=at, end=at + word.end - word.start))
    return Clip(samples, words)


def hardships(
    music: Sequence[Array], song: Array, room: Array, talkers: Sequence[Array]
) -> dict[str, Callable[[Clip], Clip]]:
    white, pink = (sox(f"synth {colour}noise", np.zeros(60 * SAMPLE_RATE)) for colour in ("white", "pink"))
    babble = np.sum([np.resize(each / each.std(), 60 * SAMPLE_RATE) for each in talkers], axis=0)
    denoised = ffmpeg("afftdn=nr=40:nf=-40", 0.002 * room / room.std())

    def changed(change: Callable[[Array], Array], noise: float = 55) -> Callable[[Clip], Clip]:
        return lambda clip: over(pink, noise, replace(clip, samples=change(clip.samples)))

    return {
        "clean": lambda clip: clip,
        "lone words": lone_words,
        "lone words in noise, 20 dB": lambda clip: over(pink, 20, lone_words(clip)),
        "white noise, 0 dB": partial(over, white, 0),
        "pink noise, -5 dB": partial(over, pink, -5),
        "babble, 5 dB": partial(over, babble, 5),
        "music bed, 5 dB": partial(over, np.concatenate([each / each.std() for each in music]), 5),
        "a song around": partial(around, song),
        "a quick song around": partial(around, sox("tempo 1.5 highpass 250", song / 4)[: len(song) * 3 // 5]),
        "a denoised room": partial(over, denoised, 30),
        "reverberation": changed(partial(sox, "reverb 90 40 100 100 10 3")),
        "telephone": changed(partial(sox, "sinc 300-3400 overdrive 10"), 35),
        "radio, 5 dB": partial(over_a_radio, white, 5),
        "high voice": changed(partial(sox, "pitch 900")),
        "soft by turns": changed(soft_by_turns),
        "whispered": changed(whisper, 35),
    }
