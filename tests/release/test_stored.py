"""Whatever a release stored still opens. record.sh ran the release on three talks of the mini corpus."""

import json
import os
import re
import shutil
import tarfile
from pathlib import Path

import pytest

from breaksmooth.formats.nist import read_ctm
from support import MINI, RELEASES, ROOT, assert_kaldi_accepts, assert_same_cuts, cli, recipe, run, segments_in

pytestmark = pytest.mark.skipif(not os.path.exists("/proc/self/cwd"), reason="the stored paths go through /proc")
TALK = "/proc/self/cwd/corpus/test/library.opus"
OLD_NETWORK = "--set=models.network=shipped"
OWN_WORDS = "--set=recognition.ctm=corpus/test/library.ctm"
STAGES = [
    "data",
    "features",
    "gmm",
    "prior",
    "candidates evidence",
    "segments",
    "scores",
    "recognition gold",
    "translation",
    "report",
]


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def old(request, tmp_path):
    with tarfile.open(request.param / "stored.tar.xz") as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(tmp_path)
    for text in tmp_path.glob("corpus/*/*.stm"):
        audio = shutil.copy(MINI / text.parent.name / f"{text.stem}.opus", text.parent)
        os.utime(audio, (1_000_000_000,) * 2)
    best = tmp_path / "exp/old/report/best.yaml"
    (tmp_path / "best.yaml").write_text(best.read_text().replace("/tmp/release/work", str(tmp_path)))
    return tmp_path


def visible_files(directory):
    return {
        path.relative_to(directory) for path in directory.rglob("[!.]*") if path.is_file() and "items" not in path.parts
    }


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("paper", ["--preset=paper", "--models=exp/old"]),
        ("best", ["--config=best.yaml"]),
        ("trained", ["--models=exp/old", OLD_NETWORK]),
        ("sentences", ["--models=shipped"]),
        ("lexical", [OLD_NETWORK, OWN_WORDS, "--set=models.segment_model=shipped/lexical.json"]),
        ("unpunctuated", [OLD_NETWORK, OWN_WORDS, "--set=models.segment_model=shipped/unpunctuated.json"]),
    ],
)
def test_old_models_cut_as_they_did_and_old_output_directories_are_ours(name, options, old):
    expected, files = segments_in(old / "cut" / name)["library"], visible_files(old / "cut" / name)
    if (old / "shipped/sentence_network.npz").exists():
        options = [*options, "--set=models.sentence_network=shipped"]
    for out in ("new", f"cut/{name}"):
        cli("segment", TALK, "--out", out, *options, cwd=old)
        assert_same_cuts(segments_in(old / out)["library"], expected, seconds=0.05)
    assert visible_files(old / "cut" / name) >= files


def test_new_settings_replace_an_old_directorys_tables_and_exports(old):
    formats = "rttm,yaml,json,textgrid,audacity,srt,vtt"
    cli("segment", TALK, "--out", "cut/sentences", "--preset", "asr", "--export", formats, cwd=old)
    assert_kaldi_accepts(old / "cut/sentences")
    count = len(segments_in(old / "cut/sentences")["library"])
    assert (old / "cut/sentences/library.srt").read_text().count("-->") == count < 4


def test_old_regions_words_and_phones(old):
    words = read_ctm(old / "cut/words/words.ctm")["library"]
    cli("regions", TALK, "--out", "cut/regions", cwd=old)
    run(ROOT / "steps/find_phone_boundaries.sh", "data/old/test", "cut/phones", cwd=old)
    options = ["--cues", "sound", OLD_NETWORK, "--model"]
    for out in ("new", "cut/words"):
        run(ROOT / "steps/find_word_boundaries.sh", *options, "exp/old/word_model", "data/old/test", out, cwd=old)
        assert_same_cuts(read_ctm(old / out / "words.ctm")["library"], words, seconds=0.05)
    cli("word-boundaries", TALK, *options, "shipped/word_model.json", "--out", "words.ctm", cwd=old)
    assert len(read_ctm(old / "words.ctm")["library"]) == pytest.approx(len(words), rel=0.3)


def test_the_recipe_goes_on_from_stage_5_or_names_the_stage_and_loses_nothing(old):
    files, paper = visible_files(old / "exp"), (old / "exp/old/segments/test/smooth_30/segments").read_text()
    kept = {path: path.stat().st_mtime_ns for path in old.glob("exp/old/[fgp][emr]*/**/*.*") if path.name[0] != "."}
    kept = {path: time for path, time in kept.items() if path.name != "stamp.json"}
    candidates = (old / "exp/old/candidates/test/candidates").read_text()
    options = ["--config", "old.yaml", "--nj", 1, "--stage"]
    first = run("sh", "-c", '"$@"; echo "status $?"', "-", ROOT / "run.sh", *options, 5, cwd=old)
    if not first.stdout.endswith("status 0\n"):
        # Only a newer shipped model may make old work stale, and the first that is used is in stage 4.
        assert re.search(r"models/\w+\.\w+ has changed; run from stage 4", first.stderr)
        assert visible_files(old / "exp") == files
        recipe(*options, 4, cwd=old)
    assert visible_files(old / "exp") >= files
    assert (old / "exp/old/segments/test/smooth_30/segments").read_text() == paper
    assert (old / "exp/old/candidates/test/candidates").read_text() == candidates
    assert len(kept) > 10
    assert kept == {path: path.stat().st_mtime_ns for path in kept}


def test_later_stages_read_old_results_without_cutting_again(old):
    """With the shipped models that those results were made with."""
    package = shutil.copytree(ROOT / "steps/libs", old / "libs", ignore=shutil.ignore_patterns("*.egg-info"))
    shutil.copytree(old / "shipped", package / "breaksmooth/models", dirs_exist_ok=True)
    exp = old / "exp/old"
    table, model = (exp / "report/RESULTS.csv").read_text(), (exp / "segment_model/segment_model.json").read_text()
    for step in (
        "report --recognition recognition --translation translation scores new_report",
        "segment-model evidence/train new_model",
        "segments --prior prior --evidence evidence/test --segment-model segment_model candidates/test new_segments",
    ):
        name, *words = step.split()
        paths = [word if word.startswith("--") else exp / word for word in words]
        cli("step", name, "--config", exp / "config.yaml", *paths, cwd=old, env={"PYTHONPATH": str(package)})
    for line, was in zip((exp / "new_report/RESULTS.csv").read_text().split(), table.split(), strict=True):
        assert line.startswith(was)
    linear = json.loads((exp / "new_model/segment_model.json").read_text())["linear"]
    assert linear == pytest.approx(json.loads(model)["linear"], abs=0.01)
    for system in ("trained", "smooth_80", "sentences", "lexical"):
        found, expected = (segments_in(exp / each / system)["library"] for each in ("new_segments", "segments/test"))
        assert_same_cuts(found, expected, seconds=0.05)


def stamps_of(directory, folders):
    return [
        path for path in directory.rglob("stamp.json") if set(folders.split()) & set(path.relative_to(directory).parts)
    ]


@pytest.mark.xdist_group("mini")
def test_stage_numbers_and_the_names_of_what_they_write(mini_run, mini_copy):
    names = []
    for release in RELEASES:
        with tarfile.open(release / "stored.tar.xz") as archive:
            stored = [each.name for each in archive if each.isfile() and "/old/" in each.name]
        names += [Path(name.replace("/old/", "/mini/")) for name in stored]
    # The mini config trains no segment model, and has no lexical system and no translator.
    others = {"items", "cache", "lexical", "trained", "segment_model", "word_model"}
    for name in (name for name in names if others.isdisjoint(name.parts) and name.parts[2:4] != ("evidence", "train")):
        assert (mini_run / name).exists() or name.suffix in (".translated", ".aligned") or name.stem == "bleu", name
    for stage, folders in enumerate(STAGES):
        for stamp in stamps_of(mini_copy, folders):
            stamp.write_text(stamp.read_text().replace('"finished": true', '"finished": false'))
        recipe("--stage", stage, "--stop-stage", stage, "--nj", 1, cwd=mini_copy)
        assert {json.loads(stamp.read_text())["finished"] for stamp in stamps_of(mini_copy, folders)} == {True}
