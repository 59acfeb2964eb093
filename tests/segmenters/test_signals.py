"""Poor recordings give the clean one's segments, and sound without speech gives none."""

import numpy as np
import pytest

import breaksmooth
from breaksmooth.scoring.segmentation import boundary_counts, detection_errors, f1
from breaksmooth.timeline import Segment
from support import assert_same_cuts, real_data, samples_of

RATE = 16000
presets = pytest.mark.parametrize("preset", ["sentences", "paper"])


@pytest.fixture(scope="module")
def reading():
    return samples_of(real_data("corpora/readings/dev/ls1867_154075.opus"))[: 150 * RATE]


def in_16_bits(samples):
    return np.rint(32767 * np.clip(samples, -1, 1)).astype(np.int16)


def softer(samples, start, end, decibels):
    return np.concatenate([samples[:start], samples[start:end] * 10 ** (-decibels / 20), samples[end:]])


FAULTS = {
    "30 dB too quiet": lambda x: in_16_bits(x / 31.6),
    "clipped": lambda x: in_16_bits(4 * x / np.abs(x).max()),
    "DC offset": lambda x: x + 0.2,
    "level drops half-way": lambda x: in_16_bits(softer(x, len(x) // 2, len(x), 25)),
    "a soft speaker": lambda x: in_16_bits(softer(x, 40 * RATE, 60 * RATE, 20)),
    "NaN samples": lambda x: np.where(np.arange(len(x)) % 9973 == 0, np.nan, x),
}


@presets
@pytest.mark.parametrize("fault", FAULTS)
def test_a_poor_recording_gives_the_clean_ones_result(fault, preset, reading):
    clean, found = (breaksmooth.segment(each, preset=preset) for each in (reading, FAULTS[fault](reading)))
    speech, missed, false_alarm = detection_errors(clean, found)
    assert f1(boundary_counts(clean, found).sum(axis=0)) >= 0.9
    assert missed + false_alarm < 0.05 * speech


@presets
def test_half_an_hour_of_digital_silence_beside_speech(preset, reading):
    silence = np.zeros(900 * RATE, np.float32)
    found = breaksmooth.segment(np.concatenate([silence, reading, silence]), preset=preset)
    clean = [Segment(each.start + 900, each.end + 900) for each in breaksmooth.segment(reading, preset=preset)]
    assert f1(boundary_counts(clean, found).sum(axis=0)) >= 0.95
    assert_same_cuts([Segment(found[0].start, found[-1].end)], [Segment(clean[0].start, clean[-1].end)], 0.3)


def noises():
    white, seconds = np.random.default_rng(0).standard_normal(60 * RATE), np.arange(60 * RATE) / RATE
    pink = np.fft.irfft(np.fft.rfft(white) / np.sqrt(np.arange(50, 30 * RATE + 51)))
    return {
        "digital silence": 0 * white,
        "a constant": 0 * white + 0.3,
        "near-silence": np.rint(0.6 * white).astype(np.int16),
        "white noise": 0.1 * white,
        "pink noise": 0.1 * pink / pink.std(),
        "hum": 0.2 * np.sin(2 * np.pi * 50 * seconds) + 0.05 * np.sin(2 * np.pi * 150 * seconds) + 1e-3 * white,
        "a tone": 0.3 * np.sin(2 * np.pi * 440 * seconds),
    }


@presets
def test_steady_sound_gives_no_segments(preset):
    assert [name for name, samples in noises().items() if breaksmooth.segment(samples, preset=preset)] == []


@presets
@pytest.mark.parametrize("extra", [0, 1, 159, 161, 319])
def test_speech_up_to_the_last_sample(extra, preset, speech):
    third = breaksmooth.segment(speech)[2]
    count = int(100 * third.start + 100) * 160 + extra
    assert count / RATE - 0.2 < breaksmooth.segment(speech[:count], preset=preset)[-1].end <= count / RATE


@pytest.mark.parametrize("preset", ["sentences", "asr", "paper"])
@pytest.mark.parametrize("cap", [1, 7.5, 30])
def test_minutes_with_no_pause(cap, preset, speech):
    frames = speech[: len(speech) // 800 * 800].reshape(-1, 800)
    unbroken = np.tile(frames[frames.std(axis=1) > 0.3 * speech.std()].ravel(), 8)
    found = breaksmooth.segment(unbroken, preset=preset, settings={"smoothing.delta": cap})
    assert max(each.duration for each in found) <= cap + 1e-9
    assert sum(each.duration for each in found) > 0.95 * len(unbroken) / RATE
