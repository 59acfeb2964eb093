"""The learned presets, as users meet them."""

import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import soundfile
from scipy.optimize import linear_sum_assignment

import breaksmooth
from breaksmooth.config.feature_names import ALL_FEATURES
from breaksmooth.formats.nist import ctm_lines, read_ctm, read_stm
from breaksmooth.scoring.edit_distance import error_counts, word_error_rate
from breaksmooth.scoring.normalisation import spoken_words
from breaksmooth.scoring.segmentation import boundary_counts, f1
from support import MINI, assert_kaldi_accepts, cli, real_data, recipe, samples_of, segments_in

TALK = MINI / "test/maps.opus"
(SENTENCES,) = read_stm(TALK.with_suffix(".stm")).values()


def real_reading():
    path = real_data("corpora/readings/dev/ls1867_154075.opus")
    return samples_of(path), read_ctm(path.with_suffix(".ctm"))[path.stem]


def test_lexical_writes_the_words(tmp_path):
    cli("segment", TALK, "--out", tmp_path, "--preset", "lexical")
    assert_kaldi_accepts(tmp_path)
    found = segments_in(tmp_path)["maps"]
    heard = spoken_words(" ".join(each.text for each in found))
    assert word_error_rate(error_counts([spoken_words(each.text) for each in SENTENCES], heard).sum(axis=0)) < 15
    assert f1(boundary_counts(SENTENCES, found).sum(axis=0)) > 0.8


def with_ctm(samples, words, path, **settings):
    path.write_text("\n".join(ctm_lines({"talk": words})))
    return breaksmooth.segment(samples, preset="lexical", settings={"recognition.ctm": path, **settings})


def test_a_limit_on_words_cuts_between_words_even_without_a_pause(tmp_path):
    samples, words = real_reading()
    found = with_ctm(samples, words, tmp_path / "a.ctm", **{"smoothing.max_words": 6})
    assert " ".join(each.text for each in found).split() == [word.text for word in words]
    # Two boundaries that lie within a few frames of one pause count as one.
    assert np.mean([len(each.text.split()) <= 6 for each in found]) > 0.99
    assert sum(one.end == other.start for one, other in pairwise(found)) > 10


def test_a_ctms_punctuation_moves_the_cuts_and_its_absence_does_no_harm(tmp_path):
    samples, words = real_reading()
    (sentences,) = read_stm(real_data("corpora/readings/dev/ls1867_154075.stm")).values()
    bare = [replace(word, text="".join(spoken_words(word.text))) for word in words]
    starts, ends = {each.start for each in sentences}, {each.end for each in sentences}
    marked = [
        replace(
            word, text=(word.text.title() if word.start in starts else word.text) + "." * (round(word.end, 2) in ends)
        )
        for word in bare
    ]
    versions = breaksmooth.segment(samples), *(with_ctm(samples, each, tmp_path / "a.ctm") for each in (bare, marked))
    sound, unpunctuated, punctuated = (f1(boundary_counts(sentences, found).sum(axis=0)) for found in versions)
    assert sound - 0.03 < unpunctuated < punctuated - 0.05


def test_a_ctm_without_the_recording_is_an_error(tmp_path):
    (tmp_path / "a.ctm").write_text("other 1 0 1 word\n")
    refused = cli(
        "segment", TALK, "--out", "out", "--preset", "lexical", "--set", "recognition.ctm=a.ctm", cwd=tmp_path, status=1
    )
    assert "a.ctm has no words for the recording 'maps'" in refused.stderr


@pytest.mark.parametrize("cap", [8, 15, 30])
def test_asr_fills_its_cap(cap, speech):
    lengths = [
        each.duration
        for each in breaksmooth.segment(np.tile(speech, 4), preset="asr", settings={"smoothing.delta": cap})
    ]
    assert cap / 2 < np.median(lengths) <= max(lengths) <= cap + 1e-9


def test_alpha_and_the_least_duration_lengthen_sentences():
    samples, _ = real_reading()
    counts = [len(breaksmooth.segment(samples, settings={"smoothing.alpha": alpha})) for alpha in (10, 30, 100)]
    assert counts[0] > counts[1] > counts[2]
    lengths = [each.duration for each in breaksmooth.segment(samples, settings={"smoothing.min_duration": 4})]
    assert np.mean(np.array(lengths) >= 4) > 0.9


@pytest.mark.parametrize("preset", ["sentences", "paper"])
def test_speakers_fill_utt2spk(preset, tmp_path):
    voices = [samples_of(path) for path in sorted(real_data("corpora/readings/test").glob("*.flac"))[:3]]
    order, size, gap = [0, 1, 0, 2, 1, 2], 30 * 16000, np.zeros(3 * 16000, np.float32)
    turns = [part for at, who in enumerate(order) for part in (voices[who][at * size :][:size], gap)]
    soundfile.write(tmp_path / "panel.wav", np.concatenate(turns), 16000)
    cli("segment", tmp_path / "panel.wav", "--out", tmp_path / "out", "--speakers", "--preset", preset)
    assert_kaldi_accepts(tmp_path / "out")
    found = segments_in(tmp_path / "out")["panel"]
    seconds = np.zeros((3, len(found)))
    for each in found:
        seconds[order[int(each.end // 33)], int(each.speaker.removeprefix("panel-spk"))] += each.duration
    assert seconds[linear_sum_assignment(seconds, maximize=True)].sum() > 0.85 * seconds.sum()


@pytest.mark.xdist_group("mini")
def test_the_recipe_trains_a_model_on_every_feature_and_runs_the_baselines(mini_copy):
    settings = {
        "segment_model.train": "true",
        "segment_model.features": f"[{', '.join(ALL_FEATURES)}]",
        "systems.presets": "[lexical]",
        "systems.swept": "[sentences]",
        "systems.silences": "0.5",
        "systems.kl2": "true",
    }
    recipe("--stage", 4, "--stop-stage", 6, *(f"--set={key}={value}" for key, value in settings.items()), cwd=mini_copy)
    rows = json.loads((mini_copy / "exp/mini/scores/scores.json").read_text())["rows"]
    scores = {row["system"]: row["f1"] for row in rows if row["set"] == "test"}
    assert min(scores[name] for name in ("trained", "lexical", "sentences_30", "silences_0.5")) > 0.7
    assert scores["kl2"] > 0.3
    cli("segment", MINI / "test", "--out", "out", "--models", "exp/mini", cwd=mini_copy)
    for table in ("segments", "text"):
        assert (mini_copy / "out" / table).read_text() == (
            mini_copy / "exp/mini/segments/test/trained" / table
        ).read_text()
