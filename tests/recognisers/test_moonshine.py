"""Our decoder against the published graph, and its word times against the references'."""

import itertools

import numpy as np
import pytest

import breaksmooth
from breaksmooth.config.schema import RecognitionSettings
from breaksmooth.formats.nist import read_ctm
from breaksmooth.recognisers.engines import load_recogniser
from breaksmooth.recognisers.moonshine.word_times import rising_path
from breaksmooth.scoring.normalisation import spoken_words
from support import real_data, samples_of


@pytest.fixture(scope="module")
def own_decoder():
    return load_recogniser(RecognitionSettings(), side_by_side=True)


def test_both_decoders_write_the_same_words(own_decoder, speech):
    clips = [speech[:52000], np.zeros(16000, np.float32), speech[:160000]]
    published = load_recogniser(RecognitionSettings())
    for clip, found in zip(clips, own_decoder.together(clips), strict=True):
        expected = published(clip)
        assert spoken_words(found.text) == spoken_words(expected.text)
        assert found.confidence == pytest.approx(expected.confidence, abs=0.03)
        assert len(found.words) == len(found.text.split())


def test_word_times_agree_with_the_reference_times_of_real_speech(own_decoder):
    stem = real_data("corpora/readings/dev/ls226_122538")
    starts = np.array([word.start for word in read_ctm(stem.with_suffix(".ctm"))[stem.name]])
    words = own_decoder(samples_of(stem.with_suffix(".opus"))[: 20 * 16000]).words
    assert len(words) > 30
    assert np.percentile([abs(starts - word.start).min() for word in words], 80) < 0.06


def test_the_number_of_threads_changes_no_word(speech, monkeypatch):
    monkeypatch.setattr("breaksmooth.recognisers.moonshine.engine.Moonshine.clips_a_call", 1)
    one, three = (breaksmooth.segment(speech, preset="lexical", settings={"compute.threads": n}) for n in (1, 3))
    assert one == three


@pytest.mark.parametrize("seed", range(10))
def test_the_rising_path_is_the_best_of_all(seed):
    scores = np.random.default_rng(seed).normal(size=(4, 6))
    best = max(itertools.combinations_with_replacement(range(6), 4), key=lambda path: scores[range(4), path].sum())
    assert tuple(rising_path(scores)) == best
