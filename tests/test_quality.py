"""The shipped models on real speech."""

from functools import cache

import pytest

import breaksmooth
from breaksmooth.config.schema import CorpusSettings
from breaksmooth.corpora import timed
from breaksmooth.scoring.segmentation import Tally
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
    assert scores("readings/dev", "paper", {"smoothing.break_score": "printed"})["median"] > 20
