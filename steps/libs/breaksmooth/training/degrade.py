"""What rooms, microphones, telephones and codecs do to sound."""

from __future__ import annotations

import io
from contextlib import suppress

import numpy as np
import soxr
from numpy.random import Generator
from scipy import ndimage, signal

from breaksmooth.arrays import Array
from breaksmooth.timeline import SAMPLE_RATE
from breaksmooth.training.short_time import analysed, synthesised
from breaksmooth.training.synthesis import coloured, steady_noise, unit_level

# Container, codec, rate and bits a second.
_CODECS = (
    ("ogg", "libopus", 16000, 8000),
    ("ogg", "libopus", 16000, 14000),
    ("mp3", "libmp3lame", 16000, 16000),
    ("mp3", "libmp3lame", 16000, 32000),
    ("wav", "pcm_mulaw", 8000, 64000),
)


def decibels(value: float) -> np.float32:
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
        while isinstance(part := graph.pull(), av.AudioFrame):
            parts.append(part.to_ndarray()[0])
    return np.concatenate(parts)


def reverberated(generator: Generator, samples: Array) -> Array:
    seconds = generator.uniform(0.2, 1.3)
    tail = generator.standard_normal(int(seconds * SAMPLE_RATE), np.float32)
    tail = coloured(generator, tail, 3, -0.2) * np.logspace(0, -3, len(tail), dtype=np.float32)
    tail[: generator.integers(40, 400)] = 0
    tail *= decibels(-generator.uniform(-3, 18)) / np.linalg.norm(tail)
    tail[0] = 1
    return signal.oaconvolve(samples, tail / np.linalg.norm(tail))[: len(samples)]


def band_limited(samples: Array, low: float, high: float) -> Array:
    sections = signal.ellip(6, 1, 80, [low, high], "bandpass", fs=SAMPLE_RATE, output="sos")
    return signal.sosfilt(sections, samples).astype(np.float32)


def over_radio(generator: Generator, samples: Array, hiss_decibels: float) -> Array:
    """A narrow band, a compressed and overdriven voice, and hiss so far below it. The level stays as it was."""
    edges = generator.uniform(200, 750), generator.uniform(1600, 3300)
    band = signal.butter(generator.integers(2, 9), edges, "bandpass", fs=SAMPLE_RATE, output="sos")
    voice = unit_level(signal.sosfilt(band, coloured(generator, samples, 3)))
    voice = unit_level(signal.sosfilt(band, np.tanh(voice * decibels(generator.uniform(-12, 12)))))
    hiss = steady_noise(generator, len(samples))
    if generator.random() < 0.8:
        hiss = unit_level(signal.sosfilt(band, hiss))
    return unit_level(voice + hiss * decibels(-hiss_decibels)) * samples.std()


def through_codec(generator: Generator, samples: Array) -> Array:
    import av

    kind, codec, rate, bit_rate = _CODECS[generator.integers(len(_CODECS))]
    peak, encoded = np.abs(samples).max() + 1e-9, io.BytesIO()
    with av.open(encoded, "w", format=kind) as container:
        stream = container.add_stream(
            codec, rate=rate, layout="mono", options={"compression_level": "2" if kind == "ogg" else "7"}
        )
        assert isinstance(stream, av.AudioStream)
        stream.bit_rate = bit_rate
        frame = av.AudioFrame.from_ndarray((0.7 * samples / peak).astype(np.float32)[None], format="flt", layout="mono")
        frame.sample_rate, frame.pts = SAMPLE_RATE, 0
        container.mux([*stream.encode(frame), *stream.encode(None)])
    with av.open(io.BytesIO(encoded.getvalue()), "r") as container:
        resampler = av.AudioResampler("flt", "mono", SAMPLE_RATE)
        frames = [part for frame in container.decode(audio=0) for part in resampler.resample(frame)]
    decoded = np.concatenate([frame.to_ndarray()[0] for frame in frames])[: len(samples)]
    return np.pad(decoded, (0, len(samples) - len(decoded))) * peak


def denoised(generator: Generator, samples: Array) -> Array:
    """Spectral subtraction, which leaves warbling scraps of whatever stood above the noise."""
    spectra = analysed(samples)
    powers = ndimage.uniform_filter(np.abs(spectra) ** 2, generator.integers(1, 6, size=2))
    noise = np.percentile(powers[::8], generator.uniform(15, 60), axis=0) * generator.uniform(1.5, 6)
    gains = np.maximum(1 - noise / np.maximum(powers, 1e-20), decibels(-generator.uniform(12, 50)))
    return synthesised(spectra * gains.astype(np.float32), len(samples))


def _with_dynamics(generator: Generator, samples: Array) -> Array:
    """A compressor that lifts the pauses, or a gate that empties them."""
    peaks = np.maximum.reduceat(np.abs(samples), np.arange(0, len(samples), 160))
    level = ndimage.maximum_filter1d(peaks, int(generator.integers(8, 40))) / (peaks.max() + 1e-9)
    if generator.random() < 0.6:
        gain = np.maximum(level, 0.02) ** -generator.uniform(0.2, 0.7)
    else:
        gain = (level > decibels(-generator.uniform(30, 45))).astype(np.float32)
    return samples * np.repeat(ndimage.uniform_filter1d(gain, 3), 160)[: len(samples)].astype(np.float32)


def through_channel(generator: Generator, samples: Array) -> Array:
    """Some of: a coloured response, dynamics, clipping, a narrow band, a codec, and 16 bits at a low level."""
    if generator.random() < 0.7:
        samples = coloured(generator, samples, generator.uniform(1, 6))
    if generator.random() < 0.2:
        samples = _with_dynamics(generator, samples)
    if generator.random() < 0.08:
        ceiling = np.abs(samples).max() * decibels(-generator.uniform(6, 25))
        samples = np.clip(samples, -ceiling, ceiling)
    if (draw := generator.random()) < 0.25:
        low, high = (300, 3400) if draw < 0.12 else (generator.uniform(40, 200), generator.uniform(3600, 6500))
        samples = band_limited(samples, low, high)
    if generator.random() < 0.1:
        samples = through_codec(generator, samples)
    full_scale = 32768 * decibels(-generator.uniform(30, 50) if generator.random() < 0.1 else -3)
    return (np.rint(samples * full_scale / (np.abs(samples).max() + 1e-9)) / 32768).astype(np.float32)
