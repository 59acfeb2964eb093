"""Features one at a time, on inputs small enough to check by hand; and the table that joins them."""

from dataclasses import replace
from graphlib import TopologicalSorter
from inspect import signature

import numpy as np
import pytest

from breaksmooth.acoustic.evidence import gather_evidence
from breaksmooth.acoustic.network import Network
from breaksmooth.acoustic.sentence_network import SentenceNetwork
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.breaks.features import BreakFeatures, lexical, sentences, surroundings, timing
from breaksmooth.breaks.features.table import FEATURES, FUNCTIONS, input_names
from breaksmooth.breaks.segment_model import SegmentModel
from breaksmooth.breaks.word_sequence import ABSENT, PRESENT, WordSequence
from breaksmooth.config.feature_names import ALL_FEATURES, ENCODER_FEATURES, SEGMENT_FEATURES
from breaksmooth.features.spectral import analyse_spectrum
from breaksmooth.models import model_path
from breaksmooth.timeline import FRAME_SAMPLES, Word

# Pauses of 1, 0.5, 0, 0.3, 1.5 and 1 s.
CANDIDATES = Candidates(
    starts=np.array([0, 300, 500, 600, 2000, 2400]),
    ends=np.array([100, 350, 500, 630, 2150, 2500]),
    ratios=np.zeros(2500),
)
TEXTS = ["Yes,", "it", "rains.", "But", "why?"]
WORDS = WordSequence.from_written([Word(index, index + 0.9, text) for index, text in enumerate(TEXTS)])


def test_short_pause_is_zero_from_a_fifth_of_a_second():
    boundary_length = timing.boundary_length(pause_seconds=np.array([0, 0.1, 0.2, 5]))
    assert timing.short_pause(boundary_length) == pytest.approx(np.log([1 / 3, 2 / 3, 1, 1]))


def test_pause_nearby_leaves_out_the_pause_itself_the_outermost_and_the_distant():
    break_steps = surroundings.break_steps(CANDIDATES)
    pause_seconds = surroundings.pause_seconds(break_steps)
    values = timing.pause_nearby(break_steps, pause_seconds, timing.audible_pauses(pause_seconds))
    assert np.exp(values) - 0.2 == pytest.approx([0.5, 0.3, 0.5, 0.5, 0, 1.5])


def test_length_runs_from_the_end_of_one_break_to_the_start_of_another_and_is_capped():
    values = timing.length(surroundings.break_steps(CANDIDATES), first=np.array([0]), last=np.array([1, 2, 5]))
    assert np.exp(values) == pytest.approx([2, 4, 20])


def test_few_ends_is_zero_at_the_usual_rate():
    assert sentences.few_ends(sentence_rate=np.log([0.17, 0.0765])) == pytest.approx([0, np.log(2)])


def test_the_longest_candidate_between_two_words_is_their_boundary():
    is_boundary = lexical.at_word_boundary(np.array([0, 1, 1, 1, 2]), pause_seconds=np.array([1, 0.1, 0.4, 0, 1]))
    assert is_boundary.tolist() == [True, False, True, False, True]


def test_a_linking_word_counts_only_at_the_boundary_before_it():
    values = lexical.linking_word_after(WORDS, np.array([2, 3, 3, 5]), np.array([True, False, True, True]))
    assert values.tolist() == [0, 0, 1, 0]


def test_the_marks_have_names():
    assert WORDS.sentence_end_odds.tolist() == [ABSENT, ABSENT, PRESENT, ABSENT, PRESENT]
    assert WORDS.clause_end_odds.tolist() == [PRESENT, ABSENT, ABSENT, ABSENT, ABSENT]
    assert WORDS.capital_after.tolist() == [0, 0, 1, 0, 0.5]
    named = np.column_stack([WORDS.sentence_end_odds, WORDS.clause_end_odds, WORDS.capital_after])
    np.testing.assert_array_equal(named, WORDS.marks)


def test_the_table_and_the_names_agree():
    assert {*FEATURES, *ENCODER_FEATURES} == set(ALL_FEATURES)
    assert {name for name, function in FUNCTIONS.items() if "first" in input_names(function)} == set(SEGMENT_FEATURES)


def test_every_input_is_known_and_nothing_depends_on_itself():
    graph = {name: input_names(function) for name, function in FUNCTIONS.items()}
    names = set(TopologicalSorter(graph).static_order())
    assert names - set(FUNCTIONS) == {"first", "last", *signature(BreakFeatures).parameters}


def test_only_what_is_asked_for_is_computed_and_only_once():
    features = BreakFeatures(evidence=None, candidates=CANDIDATES)
    assert features.matrix(("short_pause", "length"), np.array([[0], [1]]), np.array([[2, 3]])).shape == (2, 2, 2)
    assert features.value("short_pause") is features.value("short_pause")


def test_a_feature_on_trial_is_an_attribute():
    features = BreakFeatures(evidence=None, candidates=CANDIDATES)
    features.trial = 10.0 * np.arange(len(CANDIDATES))
    assert features.matrix(("trial",), np.array([0]), np.array([2])).tolist() == [[20]]


def test_a_stored_model_may_name_every_feature(speech, tmp_path):
    count = len(ALL_FEATURES)
    model = SegmentModel(ALL_FEATURES, np.zeros(count), np.ones(count), 0.0, np.ones(count), np.eye(count))
    model.save(tmp_path / "model.json")
    spectrum = analyse_spectrum([speech])
    evidence = gather_evidence(Network.load(model_path("network", None)), spectrum, len(speech) // FRAME_SAMPLES)
    features = BreakFeatures.at_pauses(
        evidence,
        spectrum,
        replace(WORDS, english=False),
        limit_frames=None,
        network=SentenceNetwork.load(model_path("sentence_network", None)),
        encoder_odds=lambda starts, _: np.zeros(len(starts)),
    )
    last = np.arange(1, len(features.candidates))
    assert np.isfinite(SegmentModel.load(tmp_path / "model.json").logits(features, last - 1, last)).all()
