"""Arrays give the same segments whatever their type, and whether or not their values fill it."""

import numpy as np
import pytest

import breaksmooth
from breaksmooth.audio.reader import ArrayAudio
from support import assert_same_cuts

# The type of the array, and the bits that its samples use.
STORED = [
    ("int32", 16),
    ("int32", 18),
    ("int32", 24),
    ("int32", 32),
    ("int64", 16),
    ("int64", 24),
    ("int64", 32),
    ("uint16", 16),
    ("uint32", 16),
    ("uint64", 24),
    ("float32", 16),
    ("float64", 24),
    ("float64", 32),
]


@pytest.fixture(scope="module")
def talk(speech):
    return speech[: 12 * 16000].astype(np.float64)


def stored(talk, kind, bits):
    silence = 1 if kind.startswith("u") else 0
    return np.rint((talk + silence) * 2.0 ** (bits - 1)).astype(kind)


def streamed(samples):
    stream = breaksmooth.StreamingSegmenter()
    segments = []
    for start in range(0, len(samples), 999):
        segments += stream.push(samples[start : start + 999])
    return segments + stream.finish()


@pytest.fixture(scope="module")
def clean_stream(talk):
    return streamed(talk)


def test_16_bit_samples_in_an_int32_array(talk, caplog):
    assert_same_cuts(breaksmooth.segment(stored(talk, "int32", 16)), breaksmooth.segment(talk), 0.02)
    assert not caplog.records


@pytest.mark.parametrize(("kind", "bits"), [(kind, bits) for kind, bits in STORED if bits != 18] + [("int64", 64)])
def test_recognisers_get_the_samples_at_their_own_level(kind, bits, talk):
    np.testing.assert_allclose(ArrayAudio(stored(talk, kind, bits)).whole(), talk, atol=1e-4)


def test_samples_of_an_unusual_depth_are_not_left_faint(talk):
    assert 1 / 32 <= np.abs(ArrayAudio(stored(talk, "int32", 18)).whole()).max() <= 1


@pytest.mark.parametrize(("kind", "bits"), STORED)
def test_a_stream(kind, bits, talk, clean_stream):
    assert_same_cuts(streamed(stored(talk, kind, bits)), clean_stream, 0.05)


def test_a_stream_refuses_samples_that_fill_64_bits(talk):
    with pytest.raises(breaksmooth.BreaksmoothError, match="more than 32 bits"):
        streamed(stored(talk, "int64", 64))


def test_a_burst_of_wild_floats_does_not_set_the_scale(talk):
    samples = talk.copy()
    samples[:8000] = 1e9
    samples[8000] = np.nan
    np.testing.assert_allclose(ArrayAudio(samples).whole()[8001:], talk[8001:], atol=1e-6)


def test_one_wild_integer_does_not_silence_the_rest(talk):
    samples = stored(talk, "int32", 16)
    samples[0] = np.iinfo(np.int32).min
    assert np.abs(ArrayAudio(samples).whole()[1:]).max() > 1e-3


def test_samples_that_are_too_faint_are_called_so(talk, caplog):
    assert breaksmooth.segment(np.zeros(16000, np.int32)) == []
    assert not caplog.records
    assert breaksmooth.segment(talk / 32768) == []
    assert "dB under full scale" in caplog.text
