"""What rooms, microphones, telephones and codecs do to sound. Each effect takes and returns 16 kHz samples."""

from __future__ import annotations

import io
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import soxr
from numpy.random import Generator
from scipy import ndimage, signal

from breaksmooth.arrays import Array
from breaksmooth.timeline import FRAME_SAMPLES, SAMPLE_RATE
from breaksmooth.training.draws import one_of
from breaksmooth.training.short_time import inverse_stft, stft
from breaksmooth.training.synthesis import coloured, steady_noise, unit_level


class _Codec(NamedTuple):
    container: str
    encoder: str
    sample_rate: int
    bits_a_second: int
    compression_level: str


_CODECS = (
    _Codec("ogg", "libopus", 16000, 8000, "2"),
    _Codec("ogg", "libopus", 16000, 14000, "2"),
    _Codec("mp3", "libmp3lame", 16000, 16000, "7"),
    _Codec("mp3", "libmp3lame", 16000, 32000, "7"),
    _Codec("wav", "pcm_mulaw", 8000, 64000, "7"),
)
# The peak of what a codec is given, as a share of full scale.
_CODEC_PEAK = 0.7
_FULL_SCALE_16_BITS = 32768
_TELEPHONE_BAND_HERTZ = (300, 3400)

# The chance of each effect of a channel.
_COLOUR_CHANCE = 0.7
_DYNAMICS_CHANCE = 0.2
_CLIPPING_CHANCE = 0.08
_NARROW_BAND_CHANCE = 0.25
# This is part of the chance of a narrow band.
_TELEPHONE_CHANCE = 0.12
_CODEC_CHANCE = 0.1
_LOW_LEVEL_CHANCE = 0.1
# Of the dynamics. The rest are gates.
_COMPRESSOR_CHANCE = 0.6
# That a radio's hiss lies in the same band as the voice.
_NARROW_HISS_CHANCE = 0.8


def decibels(value: float) -> np.float32:
    """The factor that changes an amplitude by so many decibels."""
    return np.float32(10 ** (value / 20))


def at_speed(samples: Array, factor: float) -> Array:
    """Faster and higher, like a tape."""
    return soxr.resample(samples, round(SAMPLE_RATE * factor), SAMPLE_RATE, "LQ")


def at_tempo(samples: Array, factor: float) -> Array:
    """Faster, at the same pitch."""
    import av

    graph = av.filter.Graph()
    source = graph.add_abuffer(sample_rate=SAMPLE_RATE, format="flt", layout="mono")
    graph.link_nodes(source, graph.add("atempo", f"{factor:.6f}"), graph.add("abuffersink")).configure()
    frame = av.AudioFrame.from_ndarray(samples.astype(np.float32)[None], format="flt", layout="mono")
    frame.sample_rate = SAMPLE_RATE
    graph.push(frame)
    graph.push(None)
    parts = []
    with suppress(av.EOFError):
        part = graph.pull()
        while isinstance(part, av.AudioFrame):
            parts.append(part.to_ndarray()[0])
            part = graph.pull()
    return np.concatenate(parts)


def _room_response(generator: Generator) -> Array:
    """The direct sound, a short gap, and a tail of noise that dies away by 60 dB. Its energy is 1."""
    reverberation_seconds = generator.uniform(0.2, 1.3)
    noise = generator.standard_normal(int(reverberation_seconds * SAMPLE_RATE), np.float32)
    decay = np.logspace(0, -3, len(noise), dtype=np.float32)
    response = coloured(generator, noise, spread_decibels=3, slope=-0.2) * decay
    gap_samples = generator.integers(40, 400)
    response[:gap_samples] = 0
    direct_to_tail_decibels = generator.uniform(-3, 18)
    response *= decibels(-direct_to_tail_decibels) / np.linalg.norm(response)
    response[0] = 1
    return response / np.linalg.norm(response)


def reverberated(generator: Generator, samples: Array) -> Array:
    """In a made-up room, with the same timing and length."""
    return signal.oaconvolve(samples, _room_response(generator))[: len(samples)]


def band_limited(samples: Array, low_hertz: float, high_hertz: float) -> Array:
    """Through a steep band-pass filter."""
    sections = signal.ellip(
        N=6, rp=1, rs=80, Wn=[low_hertz, high_hertz], btype="bandpass", fs=SAMPLE_RATE, output="sos"
    )
    return signal.sosfilt(sections, samples).astype(np.float32)


def over_radio(generator: Generator, samples: Array, hiss_decibels: float) -> Array:
    """A narrow band, a compressed and overdriven voice, and hiss so far below it. The level stays as it was."""
    low_hertz = generator.uniform(200, 750)
    high_hertz = generator.uniform(1600, 3300)
    order = generator.integers(2, 9)
    band = signal.butter(order, (low_hertz, high_hertz), "bandpass", fs=SAMPLE_RATE, output="sos")

    def in_band(sound: Array) -> Array:
        return unit_level(signal.sosfilt(band, sound))

    voice = in_band(coloured(generator, samples, spread_decibels=3))
    drive = decibels(generator.uniform(-12, 12))
    voice = in_band(np.tanh(voice * drive))
    hiss = steady_noise(generator, len(samples))
    if generator.random() < _NARROW_HISS_CHANCE:
        hiss = in_band(hiss)
    return unit_level(voice + hiss * decibels(-hiss_decibels)) * samples.std()


def _encoded(samples: Array, codec: _Codec) -> bytes:
    import av

    file = io.BytesIO()
    with av.open(file, "w", format=codec.container) as container:
        options = {"compression_level": codec.compression_level}
        stream = container.add_stream(codec.encoder, rate=codec.sample_rate, layout="mono", options=options)
        assert isinstance(stream, av.AudioStream)
        stream.bit_rate = codec.bits_a_second
        frame = av.AudioFrame.from_ndarray(samples.astype(np.float32)[None], format="flt", layout="mono")
        frame.sample_rate = SAMPLE_RATE
        frame.pts = 0
        container.mux([*stream.encode(frame), *stream.encode(None)])
    return file.getvalue()


def _decoded(encoded: bytes) -> Array:
    import av

    frames = []
    with av.open(io.BytesIO(encoded), "r") as container:
        resampler = av.AudioResampler("flt", "mono", SAMPLE_RATE)
        for frame in container.decode(audio=0):
            frames += resampler.resample(frame)
    return np.concatenate([frame.to_ndarray()[0] for frame in frames])


def _through_codec(generator: Generator, samples: Array) -> Array:
    codec = one_of(generator, _CODECS)
    peak = np.abs(samples).max() + 1e-9
    decoded = _decoded(_encoded(_CODEC_PEAK * samples / peak, codec))[: len(samples)]
    return np.pad(decoded, (0, len(samples) - len(decoded))) * peak


def denoised(generator: Generator, samples: Array) -> Array:
    """Spectral subtraction, which leaves warbling scraps of whatever stood above the noise."""
    spectra = stft(samples)
    frames_and_bins = generator.integers(1, 6, size=2)
    powers = ndimage.uniform_filter(np.abs(spectra) ** 2, frames_and_bins)
    noise_percentile = generator.uniform(15, 60)
    oversubtraction = generator.uniform(1.5, 6)
    noise = np.percentile(powers[::8], noise_percentile, axis=0) * oversubtraction
    min_gain = decibels(-generator.uniform(12, 50))
    gains = np.maximum(1 - noise / np.maximum(powers, 1e-20), min_gain)
    return inverse_stft(spectra * gains.astype(np.float32), len(samples))


def _with_dynamics(generator: Generator, samples: Array) -> Array:
    """A compressor that lifts the pauses, or a gate that empties them."""
    frame_peaks = np.maximum.reduceat(np.abs(samples), np.arange(0, len(samples), FRAME_SAMPLES))
    hold_frames = int(generator.integers(8, 40))
    levels = ndimage.maximum_filter1d(frame_peaks, hold_frames) / (frame_peaks.max() + 1e-9)
    if generator.random() < _COMPRESSOR_CHANCE:
        compression = generator.uniform(0.2, 0.7)
        frame_gains = np.maximum(levels, 0.02) ** -compression
    else:
        gate_level = decibels(-generator.uniform(30, 45))
        frame_gains = (levels > gate_level).astype(np.float32)
    gains = np.repeat(ndimage.uniform_filter1d(frame_gains, 3), FRAME_SAMPLES)[: len(samples)]
    return samples * gains.astype(np.float32)


def _clipped(generator: Generator, samples: Array) -> Array:
    ceiling = np.abs(samples).max() * decibels(-generator.uniform(6, 25))
    return np.clip(samples, -ceiling, ceiling)


def _in_16_bits(samples: Array, headroom_decibels: float) -> Array:
    """Rounded, with the peak so far under full scale."""
    peak = _FULL_SCALE_16_BITS * decibels(-headroom_decibels)
    rounded = np.rint(samples * peak / (np.abs(samples).max() + 1e-9))
    return (rounded / _FULL_SCALE_16_BITS).astype(np.float32)


def through_channel(generator: Generator, samples: Array) -> Array:
    """Some of: a coloured response, dynamics, clipping, a narrow band, a codec, and 16 bits at a low level."""
    if generator.random() < _COLOUR_CHANCE:
        samples = coloured(generator, samples, spread_decibels=generator.uniform(1, 6))
    if generator.random() < _DYNAMICS_CHANCE:
        samples = _with_dynamics(generator, samples)
    if generator.random() < _CLIPPING_CHANCE:
        samples = _clipped(generator, samples)
    band_draw = generator.random()
    if band_draw < _TELEPHONE_CHANCE:
        samples = band_limited(samples, *_TELEPHONE_BAND_HERTZ)
    elif band_draw < _NARROW_BAND_CHANCE:
        low_hertz = generator.uniform(40, 200)
        high_hertz = generator.uniform(3600, 6500)
        samples = band_limited(samples, low_hertz, high_hertz)
    if generator.random() < _CODEC_CHANCE:
        samples = _through_codec(generator, samples)
    if generator.random() < _LOW_LEVEL_CHANCE:
        return _in_16_bits(samples, headroom_decibels=generator.uniform(30, 50))
    return _in_16_bits(samples, headroom_decibels=3)
