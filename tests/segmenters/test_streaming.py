import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest
import soxr

import breaksmooth
from breaksmooth import BreaksmoothError, StreamingSegmenter
from breaksmooth.audio.pcm import to_int16, wav_bytes
from breaksmooth.scoring.segmentation import boundary_counts, detection_errors, f1
from support import MINI, assert_same_cuts, cli, real_data, samples_of


def streamed(samples, size, rate=16000, **options):
    """Each segment, and how long after its end it came."""
    segmenter, found = StreamingSegmenter(rate, **options), []
    for at in range(0, len(samples), size):
        found += [(each, at / rate - each.end) for each in segmenter.push(samples[at : at + size])]
    found += [(each, len(samples) / rate - each.end) for each in segmenter.finish()]
    return [each for each, _ in found], [wait for _, wait in found]


def awkward_programme(generator, speech):
    frames = speech[: len(speech) // 800 * 800].reshape(-1, 800)
    sources = [
        speech,
        speech,
        frames[frames.std(axis=1) > 0.3 * speech.std()].ravel(),
        0 * speech,
        generator.normal(0, 0.05, len(speech)),
    ]
    lengths = generator.integers(2000, 130_000, 10)
    return np.concatenate(
        [sources[generator.integers(5)][generator.integers(100_000) :][:length] for length in lengths]
        + [speech[:80_000]]
    )


@pytest.mark.parametrize("seed", range(16))
def test_the_delay_and_the_cap_always_hold(seed, speech):
    generator = np.random.default_rng(seed)
    delay, cap, rate = (
        generator.choice(choices).item() for choices in ([1, 2, 3.3, 12], [1, 3, 30], [16000, 16000, 8000, 44100])
    )
    samples = soxr.resample(awkward_programme(generator, speech).astype(np.float32), 16000, rate)
    settings = {"smoothing.delta": cap, "smoothing.padding": generator.choice([0, 0.2]).item()}
    found, waits = streamed(samples, rate // 100, rate, delay=delay, settings=settings)
    assert max(waits) <= delay
    assert all(0.1 - 1e-9 <= each.duration <= cap + 1e-9 for each in found)
    assert all(one.end <= other.start for one, other in pairwise(found))
    assert 0 <= found[0].start < found[-1].end <= len(samples) / rate
    spoken, missed, _ = detection_errors(breaksmooth.segment(samples, rate, settings=settings), found)
    assert missed < 0.15 * spoken


def test_the_sizes_of_the_pushes_do_not_matter(speech):
    assert streamed(speech, 333)[0] == streamed(speech, len(speech))[0]


def test_a_delay_longer_than_the_audio_gives_the_offline_result(speech):
    assert_same_cuts(streamed(speech, 16000, delay=600)[0], breaksmooth.segment(speech), 0.021)


def test_a_short_delay_nearly_agrees_with_the_offline_search():
    samples = samples_of(real_data("corpora/readings/dev/ls1867_154075.opus"))
    assert f1(boundary_counts(breaksmooth.segment(samples), streamed(samples, 16000)[0]).sum(axis=0)) > 0.9


def test_nothing_or_next_to_nothing_and_misuse():
    for count in (0, 1, 200):
        assert streamed(np.zeros(count), 100) == ([], [])
    with pytest.raises(BreaksmoothError, match="from 1 to 600 seconds"):
        StreamingSegmenter(delay=0.1)
    with pytest.raises(BreaksmoothError, match="only by the sentences preset"):
        StreamingSegmenter(settings={"preset": "paper"})
    segmenter = StreamingSegmenter()
    segmenter.finish()
    with pytest.raises(BreaksmoothError, match="is finished"):
        segmenter.push(np.zeros(10))


@pytest.mark.parametrize("as_wav", [True, False])
def test_standard_input_is_answered_before_it_ends(as_wav, speech):
    data = wav_bytes(speech) if as_wav else to_int16(speech).tobytes()
    command = [sys.executable, "-m", "breaksmooth", "stream", "--delay", "2", "--name", "live"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(data[:500_001])
        process.stdin.flush()
        first = process.stdout.readline()
        process.stdin.write(data[500_001:])
        process.stdin.close()
        lines = [line.split()[1:] for line in (first + process.stdout.read()).decode().splitlines()]
    expected = streamed(to_int16(speech), 1000, delay=2)[0]
    assert lines == [["live", f"{each.start:.2f}", f"{each.end:.2f}"] for each in expected]


def test_compressed_input_is_not_taken_for_samples():
    with open(MINI / "test/maps.opus", "rb") as stream:
        assert "neither WAV nor raw samples" in cli("stream", stdin=stream, status=1).stderr
