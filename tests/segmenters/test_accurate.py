"""The accurate preset: odd audio, words, and its place in the recipe. test_quality.py has its F1."""

import json

import numpy as np
import pytest

import breaksmooth
from breaksmooth.formats.nist import read_stm
from breaksmooth.models import ACCURATE_MODEL, SHIPPED
from support import MINI, ROOT, assert_same_cuts, cli, recipe, run, segments_in


def accurate(samples, **options):
    return breaksmooth.segment(samples, preset="accurate", **options)


def test_gain_does_not_matter_and_the_limits_hold(speech):
    talk = speech[: 16 * 16000]
    found = accurate(talk)
    assert_same_cuts(accurate(talk / 100), found, seconds=0.05)
    assert all(0 < each.confidence <= 1 for each in found)
    assert len(accurate(talk, alpha=1e5)) < len(found)
    assert max(each.duration for each in accurate(talk, max_duration=2)) <= 2 + 1e-9


@pytest.mark.parametrize("seconds", [0.02, 0.3, 0.93, 2.5])
def test_scraps_of_speech_and_of_silence(seconds, speech):
    scrap = speech[16000 : 16000 + round(16000 * seconds)]
    assert bool(accurate(scrap)) == bool(breaksmooth.segment(scrap))
    assert accurate(0 * scrap) == []


def test_long_silences_change_nothing_but_the_times(speech):
    talk, silence = speech[: 12 * 16000], np.zeros(200 * 16000, np.float32)
    found = accurate(np.concatenate([silence, talk, silence]))
    moved = [breaksmooth.Segment(each.start - 200, each.end - 200) for each in found]
    assert_same_cuts(moved, accurate(talk), seconds=0.3)


def test_words_without_marks_are_cut_with_the_encoders_help():
    found = accurate(MINI / "test/storm.opus", words=MINI / "test/storm.ctm")
    words = [line.split()[4] for line in (MINI / "test/storm.ctm").read_text().splitlines() if line[0] != ";"]
    assert " ".join(each.text for each in found).split() == words
    assert [each.confidence for each in found] != [
        each.confidence for each in breaksmooth.segment(MINI / "test/storm.opus", words=MINI / "test/storm.ctm")
    ]


def test_a_segment_model_that_ignores_the_encoder_is_refused(speech):
    with pytest.raises(breaksmooth.BreaksmoothError, match="does not use the encoder"):
        accurate(speech, settings={"models.segment_model": str(SHIPPED / "segment_model.json")})


def test_a_stream_refuses_a_model_that_needs_the_encoder():
    with pytest.raises(breaksmooth.BreaksmoothError, match="does not run on a stream"):
        breaksmooth.StreamingSegmenter(settings={"models.segment_model": str(ACCURATE_MODEL)})


def test_the_recipe_encodes_once_then_sweeps_and_fine_tunes(tmp_path):
    """Here a segment is two sentences."""
    (tmp_path / "own").mkdir()
    for stm in (MINI / "train").glob("*.stm"):
        (tmp_path / "own" / f"{stm.stem}.opus").symlink_to(stm.with_suffix(".opus"))
        own = read_stm(stm)[stm.stem]
        joined = [f"{stm.stem} 1 a {one.start} {other.end}\n" for one, other in zip(own[::2], own[1::2], strict=False)]
        (tmp_path / "own" / stm.name).write_text("".join(joined))
    (tmp_path / "own.yaml").write_text(
        "{data: {own: {path: own}}, sets: {train: [own], dev: [own]}, gmm: {iterations: 1}, smoothing: {alpha: 30},"
        " systems: {shout: no, presets: [], swept: [accurate]}, recognition: {engine: none}}"
    )
    exp = tmp_path / "exp/own"

    def f1_after(*options):
        recipe("--config=own.yaml", "--nj=1", *options, cwd=tmp_path)
        return {row["system"]: row["f1"] for row in json.loads((exp / "scores/scores.json").read_text())["rows"]}

    def states():
        return {path: path.stat().st_mtime_ns for path in exp.glob("evidence/own/items/*.states")}

    shipped = f1_after("--stop-stage=6")["accurate_30"]
    stored = states()
    tuning = "--set=encoder_head={train: yes, steps: 100, learning_rate: 0.003}"
    tuned = f1_after("--stage=4", tuning, "--set=smoothing.alpha=[30, 40]")
    assert min(tuned["accurate_30"], tuned["accurate_40"]) > shipped + 0.1
    assert states() == stored
    assert len(stored) == 3
    best = (exp / "report/best.yaml").read_text()
    system = best.partition(": ")[2].split()[0]
    assert system.startswith("accurate")
    cli("segment", "own", "--out=out", "--config=exp/own/report/best.yaml", cwd=tmp_path)
    assert segments_in(tmp_path / "out") == segments_in(exp / "segments/own" / system)


@pytest.mark.xdist_group("mini")
def test_a_later_stage_names_the_one_that_runs_the_encoder(mini_copy):
    said = run(ROOT / "run.sh", "--stage=5", "--set=systems.presets=[accurate]", cwd=mini_copy, status=1).stderr
    assert "holds none of the encoder's states, which the config now needs; run from stage 4" in said
