"""The whole recipe on the mini corpus, and its steps alone."""

import json
import shutil

import kaldiio
import numpy as np
import pytest

import breaksmooth
from breaksmooth.scoring.segmentation import boundary_counts, f1
from support import MINI, ROOT, assert_kaldi_accepts, cli, recipe, run, segments_in

pytestmark = pytest.mark.xdist_group("mini")


def times(segments):
    return [(segment.start, segment.end) for segment in segments]


def test_every_directory_meets_kaldis_rules(mini_run):
    directories = [table.parent for table in mini_run.rglob("wav.scp")]
    names = {directory.name for directory in directories}
    assert {"manual", "simple", "shout", "smooth_30", "smooth_80", "uniform_15", "train"} <= names
    for directory in directories:
        assert_kaldi_accepts(directory)


def test_kaldiio_reads_the_features(mini_run):
    features = kaldiio.load_scp(str(mini_run / "exp/mini/features/test/feats.scp"))
    assert {name: matrix.shape[1] for name, matrix in features.items()} == {"library": 14, "maps": 14, "storm": 14}


def test_training_raises_the_likelihood_at_every_iteration(mini_run):
    log_likelihoods = np.loadtxt(mini_run / "exp/mini/gmm/log_likelihoods", skiprows=1)
    assert (np.diff(log_likelihoods, axis=0) > 0).all()


def test_every_system_finds_the_fluent_sentences_and_the_hesitant_ones_tell_them_apart(mini_run):
    reference = segments_in(mini_run / "data/mini/test")
    for system in mini_run.glob("exp/mini/segments/test/*/segments"):
        segments = segments_in(system.parent)
        score = f1(sum(boundary_counts(reference[talk], segments[talk]).sum(axis=0) for talk in ("library", "maps")))
        if system.parent.name in ("uniform_15", "asr"):
            assert score < 0.5, system
        else:
            assert score > 0.7, system
    rows = json.loads((mini_run / "exp/mini/scores/scores.json").read_text())["rows"]
    scores = [row["f1"] for row in rows if row["system"] != "manual"]
    assert max(scores) < 1
    assert len(set(scores)) >= len(scores) - 3


def test_recipe_command_and_python_call_agree(mini_run, tmp_path):
    expected = mini_run / "exp/mini/segments/test/smooth_30"
    options = ["--preset", "paper", "--models", mini_run / "exp/mini", "--set", "smoothing.alpha=30"]
    cli("segment", MINI / "test", "--out", tmp_path / "command", *options)
    recipe("--audio", MINI / "test", "--out", "script", *options, cwd=tmp_path)
    for out in ("command", "script"):
        assert (tmp_path / out / "segments").read_bytes() == (expected / "segments").read_bytes()
    settings = {
        "smoothing.alpha": 30,
        "models.gmm": mini_run / "exp/mini/gmm",
        "models.prior": mini_run / "exp/mini/prior",
    }
    segments = breaksmooth.segment(MINI / "test/maps.opus", preset="paper", settings=settings)
    assert times(segments) == times(segments_in(expected)["maps"])


def test_a_new_alpha_needs_only_stage_5_even_after_moving_the_experiment(mini_run, tmp_path):
    shutil.copytree(mini_run, tmp_path, dirs_exist_ok=True)
    earlier = {path: path.stat().st_mtime_ns for path in tmp_path.glob("exp/mini/[fgpc]*/**/*") if path.is_file()}
    table = recipe("--stage", 5, "--stop-stage", 6, "--set", "smoothing.alpha=[30, 2000]", cwd=tmp_path).stdout
    assert "smooth_2000" in table
    assert not (tmp_path / "exp/mini/segments/test/smooth_80").exists()
    assert earlier == {path: path.stat().st_mtime_ns for path in earlier}


def test_steps_work_alone_on_a_foreign_directory_with_mfcc(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/wav.scp").write_text(f"maps cat '{MINI}/test/maps.opus' |\n")
    run(ROOT / "steps/make_features.sh", "--set", "features.kind=mfcc", "data", "mfcc", cwd=tmp_path)
    refused = run(
        ROOT / "steps/find_candidates.sh", "--set", "features.kind=mfcc", "mfcc", "candidates", cwd=tmp_path, status=1
    )
    assert "was trained on plp features" in refused.stderr
    run(ROOT / "steps/make_features.sh", "data", "plp", cwd=tmp_path)
    run(ROOT / "steps/find_candidates.sh", "plp", "candidates", cwd=tmp_path)
    run(ROOT / "steps/segment.sh", "--cmd", ROOT / "utils/run_local.sh", "candidates", "cut", cwd=tmp_path)
    expected = breaksmooth.segment(MINI / "test/maps.opus", preset="paper")
    assert times(segments_in(tmp_path / "cut/smooth_80")["maps"]) == times(expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--stag", "1"], "unknown option"),
        (["--stage", "x"], "take a number"),
        (["--audio", "x"], "needs --out"),
        (["--nj"], "needs a value"),
    ],
)
def test_usage_errors(arguments, message, tmp_path):
    assert message in recipe(*arguments, cwd=tmp_path, status=2).stderr
