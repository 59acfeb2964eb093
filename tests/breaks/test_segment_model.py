"""The learned presets' parts against independent answers."""

from itertools import combinations, pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import optimize, special, stats

from breaksmooth.acoustic import changes, signal_types
from breaksmooth.acoustic.viterbi import viterbi
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.breaks.decoding import NEUTRAL_ALPHA, Aim, decode
from breaksmooth.breaks.segment_model import LengthPrior, SegmentModel, standardised
from breaksmooth.breaks.smoothing import Limits
from breaksmooth.config.schema import SegmentModelSettings
from breaksmooth.features.spectral import PITCH, analyse_spectrum
from breaksmooth.models import SHIPPED
from breaksmooth.training.maximum_entropy import Examples, train_segment_model


@pytest.mark.parametrize("seed", range(40))
def test_map_decoding_equals_brute_force(seed):
    generator = np.random.default_rng(seed)
    count = 9
    edges = np.cumsum(generator.integers(15, 90, 2 * count))
    table = generator.normal(0, 1, (count, count, 2))
    words = np.cumsum(generator.integers(1, 5, count))
    break_features = SimpleNamespace(
        candidates=Candidates(edges[::2], edges[1::2], np.zeros(edges[-1])),
        sound_in_pause=np.zeros(count),
        words_before=words,
        speaker_changes=np.zeros(count, bool),
        sentence_rate=generator.normal(-0.5, 0.3, count),
        matrix=lambda _, first, last: table[first, last],
    )
    lengths = LengthPrior(0.5, 0.6, 1.0, 1.0) if seed % 2 else None
    model = SegmentModel(
        ("length", "b"), np.zeros(2), np.ones(2), -0.5, generator.normal(size=2), generator.normal(size=(2, 2)), lengths
    )

    def log_posterior(path):
        total = 0.0
        for first, last in pairwise(path):
            if edges[2 * last] - edges[2 * first + 1] > 400 or words[last] - words[first] > 9:
                return -np.inf
            if lengths:
                mean = np.exp(-break_features.sentence_rate[last])
                prior = stats.lognorm(lengths.sigma, scale=mean * np.exp(-(lengths.sigma**2) / 2))
                total += prior.logpdf((edges[2 * last] - edges[2 * first + 1]) / 100) + np.log(mean)
            for index in range(first + 1, min(last + 1, count - 1)):
                values = table[first, index]
                logit = model.bias + values @ model.linear + values @ model.quadratic @ values
                total += special.log_expit(logit if index == last else -logit)
        return total

    paths = [[0, *inner, count - 1] for size in range(count - 1) for inner in combinations(range(1, count - 1), size)]
    assert decode(break_features, model, Aim(0, 1000, 0), Limits(400, 0, 0, 9), NEUTRAL_ALPHA) == max(
        paths, key=log_posterior
    )


def test_training_reaches_the_maximum_entropy_optimum():
    generator = np.random.default_rng(0)
    features = generator.normal(2, 3, (400, 2))
    targets = generator.random(400) < special.expit(features[:, 0] - features[:, 1])
    model = train_segment_model(
        [Examples(features, targets)], SegmentModelSettings(features=("a", "b"), order=1, penalty=2)
    )
    values = standardised(features, model.mean, model.deviation)

    def loss(weights):
        logits = weights[0] + values @ weights[1:]
        return weights[1:] @ weights[1:] - special.log_expit(np.where(targets, logits, -logits)).sum()

    np.testing.assert_allclose([model.bias, *model.linear], optimize.minimize(loss, np.zeros(3)).x, atol=1e-3)


def test_second_order_features_learn_what_first_order_ones_cannot():
    features = np.random.default_rng(0).normal(size=(4000, 2))
    targets = features.prod(axis=1) > 0
    break_features = SimpleNamespace(matrix=lambda *_: features)
    models = [
        train_segment_model(
            [Examples(features, targets)], SegmentModelSettings(features=("a", "b"), order=order, penalty=0.01)
        )
        for order in (1, 2)
    ]
    first, second = (np.mean((model.logits(break_features, None, None) > 0) == targets) for model in models)
    assert first < 0.7 < 0.95 < second


def plain_viterbi_score(emissions, transitions):
    best = np.zeros(len(transitions))
    for row in emissions:
        best = row + (best[:, None] + transitions).max(axis=0)
    return best.max()


@pytest.mark.parametrize("length", [1, 5, 63, 64, 65, 1000])
def test_the_signal_type_search_is_exact(length):
    generator = np.random.default_rng(length)
    transitions = signal_types._transitions(np.log(generator.dirichlet(np.ones(5), 5) / 50 + np.eye(5)))
    emissions = generator.normal(0, 0.5, (length, len(transitions)))
    path = viterbi(emissions, transitions)
    score = (
        emissions[np.arange(length), path].sum()
        + transitions[path[:-1], path[1:]].sum()
        + transitions[:, path[0]].max()
    )
    assert score == pytest.approx(plain_viterbi_score(emissions, transitions), abs=0.01)


@pytest.mark.parametrize("hertz", [80, 123, 210, 390])
def test_pitch_of_a_buzz(hertz):
    seconds = np.arange(16000) / 16000
    buzz = sum(np.sin(2 * np.pi * hertz * harmonic * seconds) / harmonic for harmonic in range(1, 15))
    assert 2 ** np.median(analyse_spectrum([buzz.astype(np.float32)])[:][:, PITCH]) == pytest.approx(hertz, rel=0.03)


def test_bic_and_kl2_equal_their_definitions():
    generator = np.random.default_rng(0)
    left, right = (generator.normal(mean, spread, (300, changes.CEPSTRA)) for mean, spread in ((0, 3), (2, 5)))

    def fit(frames):
        return stats.multivariate_normal(frames.mean(axis=0), np.cov(frames.T, bias=True)).logpdf(frames).sum()

    def divergence(one, other):
        return np.sum(
            np.log(other.std(0) / one.std(0))
            + (one.var(0) + (one.mean(0) - other.mean(0)) ** 2) / (2 * other.var(0))
            - 0.5
        )

    both = np.concatenate([left, right])
    gain = changes.likelihood_gain(changes.scatter(left), changes.scatter(right))
    assert gain == pytest.approx(fit(left) + fit(right) - fit(both), rel=0.01)
    assert changes.kl2_across(both, np.array([300]), 300) == pytest.approx(
        [divergence(left, right) + divergence(right, left)]
    )


def test_the_shipped_models_are_under_a_megabyte():
    assert sum(path.stat().st_size for path in SHIPPED.glob("*.*")) < 1e6
