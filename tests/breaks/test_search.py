import itertools
import math

import numpy as np
import pytest
from scipy import stats

from breaksmooth.acoustic import hmm
from breaksmooth.breaks import search
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.breaks.prior import DurationPrior
from breaksmooth.breaks.smoothing import smooth
from breaksmooth.config.schema import SmoothingSettings

PRIOR = DurationPrior(mu=1.0, sigma=0.7, shape=2.0, scale=1.5)


def hmm_score(labels, ratios, min_frames, stay):
    lengths = [len(list(run)) for _, run in itertools.groupby(labels)]
    if min(lengths) < min_frames:
        return -math.inf
    loops = sum(length - min_frames for length in lengths)
    return np.dot(labels, ratios) + loops * math.log(stay) + (len(lengths) - 1) * math.log(1 - stay)


@pytest.mark.parametrize("seed", range(60))
def test_hmm_equals_brute_force(seed, monkeypatch):
    monkeypatch.setattr(hmm, "_CHUNK_BLOCKS", 1 + seed % 3)
    generator = np.random.default_rng(seed)
    min_frames = int(generator.integers(1, 5))
    stay = generator.choice([0.3, 0.6, 0.9])
    ratios = generator.normal(0, 3, generator.integers(min_frames, 12))
    labellings = itertools.product([False, True], repeat=len(ratios))
    best = max(labellings, key=lambda labels: hmm_score(labels, ratios, min_frames, stay))
    assert hmm.decode(ratios, min_frames, stay).tolist() == list(best)


@pytest.mark.parametrize("min_frames", [10, 50])
def test_hmm_equals_textbook_viterbi_over_the_expanded_states(min_frames):
    ratios = np.repeat(np.random.default_rng(0).normal(0, 1, 400), 7)
    transitions = np.full((2 * min_frames,) * 2, -np.inf)
    for state in range(2 * min_frames):
        last = state % min_frames == min_frames - 1
        transitions[state, (state + 1) % (2 * min_frames)] = math.log(0.1) if last else 0
        transitions[state, state] = math.log(0.9) if last else -np.inf
    is_speech = np.arange(2 * min_frames) >= min_frames
    scores = np.where(np.arange(2 * min_frames) % min_frames == 0, ratios[0] * is_speech, -np.inf)
    for ratio in ratios[1:]:
        scores = (scores[:, None] + transitions).max(axis=0) + ratio * is_speech
    score = hmm_score(hmm.decode(ratios, min_frames, 0.9), ratios, min_frames, 0.9)
    assert score == pytest.approx(scores[[min_frames - 1, -1]].max())


def all_paths(count):
    for size in range(count - 1):
        for inner in itertools.combinations(range(1, count - 1), size):
            yield [0, *inner, count - 1]


@pytest.mark.parametrize("seed", range(40))
def test_search_equals_brute_force_under_any_scorer(seed, monkeypatch):
    monkeypatch.setattr(search, "_CHUNK_SEGMENTS", 1 + seed % 20)
    generator = np.random.default_rng(seed)
    count = int(generator.integers(2, 11))
    table = generator.normal(size=(count, count))
    times = np.cumsum(generator.integers(1, 5, count))
    allowed = [path for path in all_paths(count) if np.diff(times[path]).max() <= 8]
    best = max(allowed, key=lambda path: table[path[:-1], path[1:]].sum())
    assert search.best_path(search.furthest_within(times, times, 8), lambda first, last: table[first, last]) == best


def random_candidates(generator, runs, longest):
    lengths = np.column_stack([generator.integers(10, 60, runs), generator.integers(10, longest, runs)]).ravel()
    speech = np.repeat(np.arange(2 * runs) % 2 == 1, lengths)
    return Candidates.between(speech, (np.where(speech, 1, -0.2) + generator.normal(0, 0.5, len(speech))).astype("f4"))


@pytest.mark.parametrize("break_score", ["log_odds", "printed"])
@pytest.mark.parametrize("seed", range(15))
def test_smoothing_maximises_the_papers_objective(seed, break_score):
    candidates = random_candidates(np.random.default_rng(seed), 9, 300)
    ratios = [
        candidates.ratios[start:end].sum(dtype=float)
        for start, end in zip(candidates.starts, candidates.ends, strict=True)
    ]
    chosen = -np.logaddexp(0, ratios)
    passed = -np.logaddexp(0, np.negative(ratios))

    def objective(path):
        seconds = (candidates.starts[path[1:]] - candidates.ends[path[:-1]]) / 100
        skipped = np.delete(passed, path).sum() if break_score == "log_odds" else 0
        prior = 8 * stats.norm.logcdf((np.log(seconds) - PRIOR.mu) / PRIOR.sigma).sum()
        return prior + chosen[path].sum() + skipped if seconds.max() <= 7 else -math.inf

    best = max(all_paths(len(candidates)), key=objective)
    settings = SmoothingSettings(delta=7, padding=0, break_score=break_score)
    assert smooth(candidates, PRIOR, 8, settings) == candidates.padded_spans(best, 0)


@pytest.mark.parametrize("seed", range(25))
def test_segments_keep_to_delta_and_cover_all_speech(seed):
    generator = np.random.default_rng(seed)
    candidates = random_candidates(generator, 12, 4000)
    settings = SmoothingSettings(delta=generator.choice([1, 2.5, 10, 30]), padding=generator.choice([0, 0.1, 0.25]))
    spans = np.array(smooth(candidates, PRIOR, generator.choice([0, 30, 1000]), settings))
    assert np.diff(spans).max() <= 100 * settings.delta
    assert (np.diff(spans.ravel()) >= 0).all()
    assert spans.max() <= len(candidates.ratios)
    covered = {frame for start, end in spans for frame in range(start, end)}
    assert all(
        covered.issuperset(range(start, end))
        for start, end in zip(candidates.ends, candidates.starts[1:], strict=False)
    )


def test_a_stretch_without_candidates_is_cut_at_its_most_pause_like_point():
    ratios = np.full(4500, 3, np.float32)
    ratios[1997:2004] = 0.5
    assert smooth(Candidates.between(ratios > 0, ratios), PRIOR, 30, SmoothingSettings()) == [(0, 2000), (2000, 4500)]
