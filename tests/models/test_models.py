import json
import re

import numpy as np
import pytest
from scipy import special, stats

from breaksmooth.acoustic.gmm import Gmm
from breaksmooth.acoustic.network import Network
from breaksmooth.acoustic.speech_model import SpeechModel
from breaksmooth.boundaries.word_model import load_word_model
from breaksmooth.breaks.prior import DurationPrior
from breaksmooth.breaks.segment_model import SegmentModel
from breaksmooth.errors import BreaksmoothError
from breaksmooth.formats.stored import load_arrays
from breaksmooth.models import SHIPPED


def clusters(seed):
    generator = np.random.default_rng(seed)
    frames = generator.normal(0, 2, (4, 3))[generator.integers(0, 4, 400)] + generator.normal(size=(400, 3))
    frames[: 20 * (seed % 3)] = 1.0  # identical frames drive a variance to its floor
    return frames, Gmm.seeded(frames, 2 + seed, generator)


@pytest.mark.parametrize("seed", range(10))
def test_em_never_lowers_the_likelihood(seed):
    frames, gmm = clusters(seed)
    history = []
    for _ in range(30):
        statistics = gmm.accumulate(frames)
        history.append(statistics.log_likelihood)
        gmm = gmm.updated(statistics)
    assert np.diff(history).min() > -1e-8
    assert history[-1] > history[0] + 10


def test_likelihoods_equal_scipys():
    frames, gmm = clusters(3)
    gmm = gmm.refined(frames, 3)
    densities = stats.norm.logpdf(frames[:, None], gmm.means, np.sqrt(gmm.variances)).sum(axis=2)
    assert gmm.log_likelihoods(frames) == pytest.approx(special.logsumexp(densities, b=gmm.weights, axis=1))


def test_summed_statistics_equal_those_of_all_frames():
    frames, gmm = clusters(1)
    assert (gmm.accumulate(frames[:150]) + gmm.accumulate(frames[150:])).moments == pytest.approx(
        gmm.accumulate(frames).moments
    )


@pytest.mark.parametrize("truth", ["lognormal", "gamma"])
def test_prior_recovers_its_parameters_and_prefers_the_true_family(truth):
    generator = np.random.default_rng(0)
    durations = generator.lognormal(1.4, 0.6, 5000) if truth == "lognormal" else generator.gamma(1.4, 0.6, 5000)
    prior = DurationPrior.fit(durations)
    assert ((prior.mu, prior.sigma) if truth == "lognormal" else (prior.shape, prior.scale)) == pytest.approx(
        (1.4, 0.6), rel=0.05
    )
    fit = prior.goodness(durations)
    assert max(fit, key=lambda name: fit[name]["log_likelihood"]) == truth
    seconds = np.array([0.01, 1, 30])
    assert prior.log_cdf(seconds, truth) == pytest.approx(prior.distribution(truth).logcdf(seconds), abs=1e-9)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"version": 99}, "needs a newer"), ({"format": "x"}, "not a Breaksmooth gmm"), ({"speech": {}}, "damaged")],
)
def test_a_bad_model_is_named(tmp_path, change, message):
    (tmp_path / "gmm.json").write_text(json.dumps(json.loads((SHIPPED / "gmm.json").read_text()) | change))
    with pytest.raises(BreaksmoothError, match=message):
        SpeechModel.load(tmp_path / "gmm.json")


def test_pickles_in_an_archive_are_refused(tmp_path):
    np.savez(tmp_path / "x.npz", format="breaksmooth-candidates", version=1, starts=np.array([{}], object))
    with pytest.raises(BreaksmoothError, match="damaged"):
        load_arrays(tmp_path / "x.npz", "candidates")


@pytest.mark.parametrize("sigma", [0.8, 0.2, 0.01])
def test_the_priors_log_cdf_is_log_ndtr_far_into_the_tail(sigma):
    seconds = np.geomspace(0.01, 30, 200)
    expected = special.log_ndtr((np.log(seconds) - 1.5) / sigma)
    np.testing.assert_allclose(
        DurationPrior(1.5, sigma, 1, 1).log_cdf(seconds, "lognormal"), expected, rtol=1e-9, atol=1e-12
    )


@pytest.mark.parametrize("word", ["NaN", "Infinity"])
@pytest.mark.parametrize(
    ("name", "load", "keys"),
    [
        ("gmm", SpeechModel.load, "weights means variances"),
        ("prior", DurationPrior.load, "mu sigma shape scale"),
        ("segment_model", SegmentModel.load, "bias mean deviation linear quadratic"),
        ("word_model", load_word_model, "bias weights means variances"),
    ],
)
def test_a_model_with_a_number_that_is_not_finite_is_refused(name, load, keys, word, tmp_path):
    text = (SHIPPED / f"{name}.json").read_text()
    for key in keys.split():
        (tmp_path / "model.json").write_text(re.sub(rf'("{key}":[\s\[]*)[-+.\de]+', rf"\1{word}", text, count=1))
        with pytest.raises(BreaksmoothError, match=r"model\.json: damaged"):
            load(tmp_path / "model.json")


def test_a_network_with_a_weight_that_is_not_finite_is_refused(tmp_path):
    network = Network.load(SHIPPED / "network.npz")
    network.layers[2][0][0, 0] = np.nan
    network.save(tmp_path / "network.npz")
    with pytest.raises(BreaksmoothError, match="damaged"):
        Network.load(tmp_path / "network.npz")
