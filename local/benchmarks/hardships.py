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

# Without speech, before and after each clip.
_MARGIN_SECONDS = 8
# Kept after a clip's last sentence.
_TAIL_SECONDS = 0.1
# Levels are standard deviations of the samples.
_SPEECH_LEVEL = 0.03
_SONG_LEVEL = 0.04
_ROOM_LEVEL = 0.002
# Speech that is detected so far from any word is false.
_COLLAR_FRAMES = 100
# The length of the noises and the babble, which are looped.
_BED_SAMPLES = 60 * SAMPLE_RATE

# A whisper is made in windows of 25 ms that overlap by half.
_WINDOW_SAMPLES = 400
_HOP_SAMPLES = 200
# The filter runs for so long before its output is used.
_SETTLING_SAMPLES = 200
_PREDICTOR_ORDER = 18
_PRE_EMPHASIS = 0.95
# A window with no more energy than this stays silent.
_SILENT_ENERGY = 1e-12
# This share is added to a window's energy, so that its predictor can always be solved for.
_WHITE_NOISE_SHARE = 1e-4

_SOFT_TURN_SAMPLES = 5 * SAMPLE_RATE
# About -30 dB.
_SOFT_GAIN = 0.03

_LONE_WORD_COUNT = 20
_LEAST_LONE_WORD_SECONDS = 0.2
_FIRST_LONE_WORD_SECONDS = 3
_LONE_WORD_SPACING_SECONDS = 4

_SOX_RAW = ["-t", "f32", "-r", str(SAMPLE_RATE), "-c", "1", "-"]
_FFMPEG_RAW = ["-f", "f32le", "-ar", str(SAMPLE_RATE), "-ac", "1"]


@dataclass(frozen=True)
class Clip:
    """Samples at 16 kHz, and their reference words."""

    samples: Array
    words: list[Word]

    @classmethod
    def of(cls, samples: Array, sentences: Sequence[Segment], words: Sequence[Word], seconds: float) -> Clip:
        """The sentences in the first ``seconds``, and at least one, at a fixed level between two silences."""
        latest_end = max(seconds, sentences[0].end)
        end = max(sentence.end for sentence in sentences if sentence.end <= latest_end)
        speech = samples[: int((end + _TAIL_SECONDS) * SAMPLE_RATE)]
        moved_words = [
            replace(word, start=word.start + _MARGIN_SECONDS, end=word.end + _MARGIN_SECONDS)
            for word in words
            if word.end <= end
        ]
        return cls(np.pad(_SPEECH_LEVEL * speech / speech.std(), _MARGIN_SECONDS * SAMPLE_RATE), moved_words)

    def words_lost(self, segments: Sequence[Segment]) -> int:
        """The number of words of which less than half is in any segment."""
        in_segment = mask_of(to_spans(segments), len(self.samples) // FRAME_SAMPLES + 1)
        shares_kept = [in_segment[start : max(end, start + 1)].mean() for start, end in to_spans(self.words)]
        return sum(share < 0.5 for share in shares_kept)

    def false_speech(self, segments: Sequence[Segment]) -> tuple[int, int]:
        """Of the frames that are far from any word: the number in a segment, and the number in all."""
        frame_count = len(self.samples) // FRAME_SAMPLES
        around_words = [(start - _COLLAR_FRAMES, end + _COLLAR_FRAMES) for start, end in to_spans(self.words)]
        far_from_words = ~mask_of(around_words, frame_count)
        in_segment = mask_of(to_spans(segments), frame_count)
        return int((in_segment & far_from_words).sum()), int(far_from_words.sum())


Hardship = Callable[[Clip], Clip]


def _piped_through(command: list[str], samples: Array) -> Array:
    """The output is cut or padded to the length of the input."""
    data = subprocess.run(command, input=samples.astype(np.float32).tobytes(), capture_output=True, check=True).stdout
    changed = np.frombuffer(data, np.float32)[: len(samples)]
    return np.pad(changed, (0, len(samples) - len(changed)))


def sox(effects: str, samples: Array) -> Array:
    """As many samples, after SoX's effects. Its random numbers are the same in every run."""
    return _piped_through(["sox", "-R", *_SOX_RAW, *_SOX_RAW, *effects.split()], samples)


def ffmpeg(filters: str, samples: Array) -> Array:
    """As many samples, after FFmpeg's audio filters."""
    command = ["ffmpeg", "-v", "error", *_FFMPEG_RAW, "-i", "-", "-af", filters, *_FFMPEG_RAW, "-"]
    return _piped_through(command, samples)


def _over_bed(bed: Array, snr_decibels: float, clip: Clip) -> Clip:
    """The bed is looped from a random point."""
    shift = np.random.default_rng(len(clip.samples)).integers(len(bed))
    looped = np.resize(np.roll(bed, shift), len(clip.samples))
    gain = _SPEECH_LEVEL / looped.std() * 10 ** (-snr_decibels / 20)
    return replace(clip, samples=clip.samples + looped * gain)


def _with_song_around(song: Array, clip: Clip) -> Clip:
    """Two random excerpts take the place of the clip's two silences."""
    length = _MARGIN_SECONDS * SAMPLE_RATE
    samples = clip.samples.copy()
    opening, closing = np.random.default_rng(len(samples)).integers(len(song) - length, size=2)
    samples[:length] = _SONG_LEVEL * song[opening : opening + length] / song.std()
    samples[-length:] = _SONG_LEVEL * song[closing : closing + length] / song.std()
    return replace(clip, samples=samples)


def _noise_shaped_like(autocorrelation: Array, generator: np.random.Generator) -> Array:
    """One window of noise, through the linear predictor of a window of speech."""
    energy = autocorrelation[0]
    first_column = autocorrelation[:-1].copy()
    first_column[0] += _WHITE_NOISE_SHARE * energy
    predictor = linalg.solve_toeplitz(first_column, autocorrelation[1:])
    residual_energy = max(energy - predictor @ autocorrelation[1:], 0)
    noise = generator.normal(0, np.sqrt(residual_energy / _WINDOW_SAMPLES), _SETTLING_SAMPLES + _WINDOW_SAMPLES)
    return signal.lfilter([1], [1, *-predictor], noise)[_SETTLING_SAMPLES:]


def _whispered(samples: Array) -> Array:
    """Noise through each window's linear predictor, without the low frequencies that a whisper lacks."""
    emphasised = signal.lfilter([1, -_PRE_EMPHASIS], 1, samples)
    taper = np.hanning(_WINDOW_SAMPLES + 1)[:-1]
    generator = np.random.default_rng(0)
    whisper = np.zeros(len(samples))
    for start in range(0, len(samples) - _WINDOW_SAMPLES, _HOP_SAMPLES):
        window = slice(start, start + _WINDOW_SAMPLES)
        tapered = emphasised[window] * taper
        autocorrelation = np.correlate(np.pad(tapered, (0, _PREDICTOR_ORDER)), tapered)
        if autocorrelation[0] > _SILENT_ENERGY:
            whisper[window] += np.sqrt(taper) * _noise_shaped_like(autocorrelation, generator)
    return (whisper * samples.std() / whisper.std()).astype(np.float32)


def _soft_by_turns(samples: Array) -> Array:
    is_soft = np.arange(len(samples)) // _SOFT_TURN_SAMPLES % 2 == 1
    return samples * np.where(is_soft, _SOFT_GAIN, 1).astype(np.float32)


def _over_a_radio(hiss: Array, snr_decibels: float, clip: Clip) -> Clip:
    """The middle half, overdriven, from 500 to 2000 Hz and so far above the hiss in that band."""
    middle = slice(len(clip.samples) // 4, 3 * len(clip.samples) // 4)
    voice = sox("sinc 500-2000 overdrive 25 sinc 500-2000", clip.samples[middle])
    noise = sox("sinc 500-2000", np.resize(hiss, len(voice)) / 2)
    mixed = voice / voice.std() + noise / noise.std() * 10 ** (-snr_decibels / 20)
    samples = clip.samples.copy()
    samples[middle] = _SPEECH_LEVEL * mixed / mixed.std()
    return replace(clip, samples=samples)


def _lone_words(clip: Clip) -> Clip:
    """Words from all over the clip, cut out and set far apart in silence."""
    long_words = [word for word in clip.words if word.end - word.start >= _LEAST_LONE_WORD_SECONDS]
    stride = max(1, len(long_words) // _LONE_WORD_COUNT)
    seconds = _FIRST_LONE_WORD_SECONDS + _LONE_WORD_SPACING_SECONDS * _LONE_WORD_COUNT
    samples = np.zeros(seconds * SAMPLE_RATE, np.float32)
    words = []
    for index, word in enumerate(long_words[::stride][:_LONE_WORD_COUNT]):
        sound = clip.samples[int(word.start * SAMPLE_RATE) : int(word.end * SAMPLE_RATE)]
        start = _FIRST_LONE_WORD_SECONDS + _LONE_WORD_SPACING_SECONDS * index
        first_sample = start * SAMPLE_RATE
        samples[first_sample : first_sample + len(sound)] = sound
        words.append(replace(word, start=start, end=start + word.end - word.start))
    return Clip(samples, words)


def hardships(music: Sequence[Array], song: Array, room: Array, talkers: Sequence[Array]) -> dict[str, Hardship]:
    """Each condition of the robustness table, made with these sounds."""
    white = sox("synth whitenoise", np.zeros(_BED_SAMPLES))
    pink = sox("synth pinknoise", np.zeros(_BED_SAMPLES))
    babble = np.sum([np.resize(talker / talker.std(), _BED_SAMPLES) for talker in talkers], axis=0)
    music_bed = np.concatenate([piece / piece.std() for piece in music])
    # Cut short, since ``sox`` fills the time that is saved with silence.
    quick_song = sox("tempo 1.5 highpass 250", song / 4)[: len(song) * 3 // 5]
    denoised_room = ffmpeg("afftdn=nr=40:nf=-40", _ROOM_LEVEL * room / room.std())

    def in_faint_noise(effect: Callable[[Array], Array], snr_decibels: float = 55) -> Hardship:
        return lambda clip: _over_bed(pink, snr_decibels, replace(clip, samples=effect(clip.samples)))

    return {
        "clean": lambda clip: clip,
        "lone words": _lone_words,
        "lone words in noise, 20 dB": lambda clip: _over_bed(pink, 20, _lone_words(clip)),
        "white noise, 0 dB": partial(_over_bed, white, 0),
        "pink noise, -5 dB": partial(_over_bed, pink, -5),
        "babble, 5 dB": partial(_over_bed, babble, 5),
        "music bed, 5 dB": partial(_over_bed, music_bed, 5),
        "a song around": partial(_with_song_around, song),
        "a quick song around": partial(_with_song_around, quick_song),
        "a denoised room": partial(_over_bed, denoised_room, 30),
        "reverberation": in_faint_noise(partial(sox, "reverb 90 40 100 100 10 3")),
        "telephone": in_faint_noise(partial(sox, "sinc 300-3400 overdrive 10"), snr_decibels=35),
        "radio, 5 dB": partial(_over_a_radio, white, 5),
        "high voice": in_faint_noise(partial(sox, "pitch 900")),
        "soft by turns": in_faint_noise(_soft_by_turns),
        "whispered": in_faint_noise(_whispered, snr_decibels=35),
    }
