"""Speech is not lost, and noise is not kept, in the conditions of the robustness table."""

import numpy as np
import pytest

import breaksmooth
from benchmarks import hardships, robustness
from breaksmooth.formats.nist import read_ctm
from support import real_data, samples_of, tool

pytestmark = pytest.mark.xdist_group("hard speech")


@pytest.mark.parametrize(
    ("condition", "most_lost", "most_false"),
    [
        ("lone words", 2.5, 1),
        ("pink noise, -5 dB", 3, 2),
        ("a song around", 0.5, 3),
        # This room is a café, and the denoiser leaves some of its distant voices.
        ("a denoised room", 0.5, 7.5),
        ("soft by turns", 1, 1),
        ("whispered", 1, 1),
        ("high voice", 1, 1),
        ("radio, 5 dB", 1, 1),
    ],
)
def test_words_lost_and_false_speech(condition, most_lost, most_false):
    real_data("corpora"), tool("sox"), tool("ffmpeg")
    lost, false = robustness.errors(breaksmooth.segment, condition)
    assert lost <= most_lost
    assert false <= most_false


def test_stalls_after_small_words_are_not_sentence_ends():
    path = real_data("corpora/talks/lecture.mp3")
    words = [word for word in read_ctm(path.with_suffix(".ctm"))["lecture"] if word.start < 31]
    stalls = [round(16000 * word.end) for word in words if word.text in ("the", "of", "to", "a", "how", "your")]
    parts = np.split(samples_of(path)[: 32 * 16000], stalls)
    assert len(stalls) > 10
    assert len(breaksmooth.segment(np.concatenate([np.pad(part, (0, 14400)) for part in parts]))) <= 7


@pytest.mark.parametrize("colour", ["white", "pink", "brown"])
@pytest.mark.parametrize("denoiser", ["afftdn=nr=40:nf=-40", "afftdn=nr=20:nf=-50:tn=1", "anlmdn=s=0.01"])
def test_an_empty_room_is_not_speech_once_denoised(colour, denoiser):
    tool("sox"), tool("ffmpeg")
    room = hardships.sox(f"synth {colour}noise", np.zeros(20 * 16000))
    assert breaksmooth.segment(hardships.ffmpeg(denoiser, 0.003 * room / room.std())) == []
