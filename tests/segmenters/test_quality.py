"""The shipped models on real speech."""

from functools import cache, partial

import numpy as np
import pytest

import breaksmooth
from benchmarks.quality import among_music
from breaksmooth.config.schema import CorpusSettings
from breaksmooth.corpora import timed
from breaksmooth.formats.nist import read_ctm
from breaksmooth.scoring.segmentation import Tally, clipped_words
from models.sound_library import TEST_SOUNDS, named_sounds
from support import real_data, samples_of

pytestmark = pytest.mark.xdist_group("quality")
decoded = cache(samples_of)


def scores(folder, preset, settings=None):
    corpus, tally = timed.read(real_data(f"corpora/{folder}"), CorpusSettings()), Tally()
    for name, source in corpus.audio.items():
        found = breaksmooth.segment(decoded(source.location), preset=preset, settings=settings)
        tally.add(corpus.segments[name], corpus.words[name], found)
    return tally.summary()


def test_paper_preset_on_the_test_readings():
    found = scores("readings/test", "paper")
    assert found["f1"] >= 0.70
    assert found["clipped"] <= 0.3
    assert found["longest"] <= 30


def test_median_length_grows_with_alpha():
    short, middling, long = (
        scores("readings/test", "paper", {"smoothing.alpha": alpha})["median"] for alpha in (30, 80, 300)
    )
    assert short < middling < long


def test_equation_3_as_printed_degenerates():
    assert scores("readings/test", "paper", {"smoothing.break_score": "printed"})["median"] > 20


# The bars are just short of the figures in docs/results.md.
@pytest.mark.parametrize(
    ("folder", "least", "most_clipped"),
    [("lectures/test", 0.735, 0.18), ("readings/test", 0.778, 0.11), ("talks", 0.83, 0.15)],
)
def test_sentences_preset(folder, least, most_clipped):
    found = scores(folder, "sentences")
    assert found["f1"] >= least
    assert found["clipped"] <= most_clipped
    assert found["longest"] <= 30


@pytest.mark.parametrize(("folder", "least", "most_clipped"), [("lectures/test", 0.84, 0.18), ("talks", 0.87, 0.15)])
def test_accurate_preset(folder, least, most_clipped):
    found = scores(folder, "accurate")
    assert found["f1"] >= least
    assert found["clipped"] <= most_clipped
    assert found["longest"] <= 30


def test_lexical_preset_on_the_talks():
    assert scores("talks", "lexical")["f1"] >= 0.87


@pytest.mark.parametrize("preset", ["sentences", "asr"])
def test_unheard_music_and_applause_are_left_out(preset):
    real_data("corpora")
    _, left_out, *_, clipped = among_music(preset, partial(breaksmooth.segment, preset=preset))
    assert float(left_out) >= 90
    assert float(clipped) < 0.5


def test_speech_over_music_stays_in():
    path = real_data("corpora/readings/dev/ls226_122538.opus")
    speech, words = decoded(str(path)), read_ctm(path.with_suffix(".ctm"))[path.stem]
    for music in named_sounds(TEST_SOUNDS[:3]).values():
        bed = np.resize(music, len(speech)) * speech.std() / music.std() * 10 ** (-10 / 20)
        assert clipped_words(words, breaksmooth.segment(speech + bed)) < 0.01 * len(words)
