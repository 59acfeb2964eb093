"""Stages 7 to 9, on copies of the mini experiment."""

import csv
import re
import shutil
import sys

import numpy as np
import pytest

from breaksmooth.arrays import mask_of
from breaksmooth.config.schema import Config, TranslationSettings
from breaksmooth.errors import BreaksmoothError
from breaksmooth.formats.kaldi_dir import read_values
from breaksmooth.formats.nist import read_ctm, rttm_lines
from breaksmooth.scoring.normalisation import spoken_words
from breaksmooth.timeline import to_spans
from breaksmooth.translation.engines import load_translator
from breaksmooth.translation.moses import moses_ready
from support import MINI, assert_kaldi_accepts, cli, recipe, run, segments_in, tool

pytestmark = pytest.mark.xdist_group("mini")


def translator(**settings):
    return load_translator(Config(translation=TranslationSettings(**settings)))


def results(directory):
    with open(directory / "exp/mini/report/RESULTS.csv") as stream:
        return {row["system"]: row for row in csv.DictReader(stream) if row["set"] == "test"}


def sclite_words_and_errors(*options, cwd):
    report = run(tool("sclite"), *options, "-o", "rsum", "stdout", cwd=cwd).stdout
    totals = re.search(r"\| Sum .*", report)[0]
    _, words, _, _, _, _, errors, _ = map(int, re.findall(r"\d+", totals))
    return words, errors


def relative_interval_width(row, measure):
    return (float(row[f"{measure}_high"]) - float(row[f"{measure}_low"])) / float(row[measure])


def test_without_a_translator_the_input_is_written_and_bleu_is_not_run(mini_copy):
    said = recipe("--stage", 8, "--set=translation.apertium=nowhere", cwd=mini_copy).stderr
    if shutil.which("apertium"):
        assert "nowhere" in said
    row = results(mini_copy)["smooth_80"]
    assert (row["bleu"], row["gold_bleu"]) == ("not run", "not run")
    assert float(row["wer_low"]) <= float(row["wer"]) <= float(row["wer_high"]) < 15
    lines = (mini_copy / "exp/mini/translation/test/manual/gold/maps.en").read_text().splitlines()
    assert lines[0] == "I would like to talk about maps ."
    assert len(lines) == 9


def test_every_system_gets_all_the_gold_words(mini_run):
    expected = "".join(path.read_text() for path in sorted(MINI.glob("test/*.en"))).split()
    tables = list(mini_run.glob("exp/mini/gold/test/*/text"))
    assert len(tables) == len(results(mini_run))
    for table in tables:
        assert " ".join(read_values(table).values()).split() == expected


def test_the_reported_wer_is_sclites(mini_run, tmp_path):
    for name, table in (("ref", "data/mini/test/text"), ("hyp", "exp/mini/recognition/test/uniform_15/text")):
        texts = read_values(mini_run / table)
        joined = {
            talk: " ".join(text for key, text in texts.items() if key.startswith(talk))
            for talk in ("library", "maps", "storm")
        }
        (tmp_path / name).write_text(
            "".join(f"{' '.join(spoken_words(text))} ({talk}-1)\n" for talk, text in joined.items())
        )
    words, errors = sclite_words_and_errors("-r", "ref", "trn", "-h", "hyp", "trn", "-i", "spu_id", cwd=tmp_path)
    assert errors > 0
    assert float(results(mini_run)["uniform_15"]["wer"]) == pytest.approx(100 * errors / words, abs=1e-4)


def test_a_sweep_with_apertium_decodes_nothing_twice_and_gives_a_usable_config(mini_copy):
    tool("apertium")
    settings = ["smoothing.alpha=[30, 80, 80.01]", "report.aim=gold_bleu"]
    result = recipe("--stage", 5, *(f"--set={setting}" for setting in settings), cwd=mini_copy)
    assert "0.0 min of new segments" in result.stderr
    assert "aligner:breaksmooth,max-bleu" in result.stdout
    row = results(mini_copy)["manual"]
    assert 5 < float(row["gold_bleu_low"]) < float(row["gold_bleu"]) < float(row["gold_bleu_high"]) < 80
    assert float(row["bleu"]) > 5
    other = results(mini_copy)["uniform_15"]
    assert float(other["bleu_kept"]) == pytest.approx(100 * float(other["bleu"]) / float(row["bleu"]), abs=0.01)
    # Paired, so far narrower than the intervals of the two scores would give.
    assert relative_interval_width(other, "gold_bleu_kept") < relative_interval_width(other, "gold_bleu") / 2
    best = re.search(r"Best on dev by BLEU \(gold\): (\S+)", result.stdout)[1]
    cli("segment", MINI / "test", "--out", "best", "--config", "exp/mini/report/best.yaml", cwd=mini_copy)
    expected = (mini_copy / f"exp/mini/segments/test/{best}/segments").read_text()
    assert (mini_copy / "best/segments").read_text() == expected


ORACLE = """
import pathlib, sys
form, data, out = sys.argv[1], pathlib.Path(sys.argv[2]), pathlib.Path(sys.argv[3])
lines = []
for key, talk, start, end in map(str.split, (data / "segments").read_text().splitlines()):
    print(talk, start, end, file=open("asked", "a"))
    words = map(str.split, next(pathlib.Path(sys.argv[4]).glob(f"*/{talk}.ctm")).read_text().splitlines())
    inside = [word for word in words if float(start) <= float(word[2]) + float(word[3]) / 2 < float(end)]
    lines += [" ".join([key, *(word[4] for word in inside)])] if form == "text" else map(" ".join, inside)
print("\\n".join(lines), file=sys.stdout if form == "printed" else open(out / form, "w"))
"""


@pytest.mark.parametrize("form", ["text", "ctm", "printed"])
def test_an_external_recogniser(mini_copy, form):
    (mini_copy / "oracle.py").write_text(ORACLE)
    command = f"recognition.command={sys.executable} oracle.py {form} {{data}} {{out}} '{MINI}'"
    options = ["--set", "recognition.engine=command", "--set", command, "exp/mini/segments/test", "recognition"]
    asked = []
    for _ in range(2):
        rates = re.findall(r"([\d.]+) \|$", cli("step", "recognise", *options, cwd=mini_copy).stdout, re.M)
        assert set(rates) == {"0.00"}
        asked.append((mini_copy / "asked").read_text())
    assert asked[0] == asked[1] != ""


def test_other_detectors_are_scored_and_smoothed(mini_copy):
    words = read_ctm(mini_copy / "data/mini/test/words.ctm")
    sentences = segments_in(mini_copy / "data/mini/test")
    durations = read_values(mini_copy / "data/mini/test/reco2dur")
    (mini_copy / "test.rttm").write_text("\n".join(rttm_lines(sentences)))
    (mini_copy / "frames").mkdir()
    for name in words:
        is_speech = mask_of(to_spans(words[name]), int(100 * float(durations[name])))
        # One probability for each 20 ms.
        np.save(mini_copy / "frames" / name, 0.02 + 0.96 * is_speech[::2])
    detectors = (
        "detectors={oracle: {path: '{set}.rttm', smooth: true}, net: {path: frames, frame_shift: 0.02, smooth: true}}"
    )
    options = ["--config", "exp/mini/config.yaml", "--set", detectors, "--set", "smoothing.alpha=[0, 5000]"]
    cli("step", "segments", *options, "exp/mini/candidates/test", "cut", cwd=mini_copy)
    counts = {table.parent.name: len(read_values(table)) for table in mini_copy.glob("cut/*/segments")}
    sentence_count = sum(map(len, sentences.values()))
    assert counts["oracle"] == counts["oracle_smooth_0"] == sentence_count
    assert counts["net"] >= counts["net_smooth_0"] > sentence_count
    assert counts["oracle_smooth_5000"] < sentence_count
    assert_kaldi_accepts(mini_copy / "cut/net_smooth_5000")
    scores = cli("step", "scores", *options, "cut", "scores", cwd=mini_copy).stdout
    assert re.search(r"oracle +\| +0.00 \| +0.00 \| +1.000", scores)
    options += ["--set", "detectors.net.frame_shift=0.01"]
    wrong_rate = cli("step", "segments", *options, "exp/mini/candidates/test", "cut", cwd=mini_copy, status=1)
    assert "check frame_shift" in wrong_rate.stderr


def test_moses_input_is_tokenised_and_escaped_once():
    assert (
        moses_ready('[noise] R&D isn\'t a|b, "x" < y', "en", False)
        == "R &amp; D isn &apos;t a &#124; b , &quot; x &quot; &lt; y"
    )


def test_a_line_command_round_trips_and_must_keep_the_line_count():
    echo = translator(command="cat", target_language="en")
    assert echo([echo.input_for('He said, "it isn\'t."')]) == ['He said, "it isn\'t."']
    with pytest.raises(BreaksmoothError, match="was given 3 lines but returned 2"):
        translator(command="sed 1d")(["a", "b", "c"])
    with pytest.raises(BreaksmoothError, match=r"status 1: .*no-such-file"):
        translator(command="cat no-such-file")(["a"])


def test_apertium_keeps_segments_apart_and_survives_its_own_markup():
    tool("apertium")
    translations = translator(apertium=("eng-spa",))(["the red", "car", "$5 [a] ^b / <c> \\ @", "water"])
    assert [line.lower() for line in (translations[0], translations[3])] == ["el rojo", "agua"]
    assert "$5" in translations[2]


def test_stage_0_writes_text_to_train_on_and_an_stm_for_sclite(tmp_path):
    (tmp_path / "corpus").mkdir()
    shutil.copy(MINI / "test/maps.opus", tmp_path / "corpus")
    lines = [
        "maps 1 ann 0 3 Dr. Lee's 2 maps, (uh) [noise] cost $5!",
        "maps 1 gap 3 5 ignore_time_segment_in_scoring",
        "maps 1 bob 5 9 It's { OK / okay }.",
    ]
    (tmp_path / "corpus/maps.stm").write_text("\n".join(lines))
    cli("step", "corpus", "timed", "corpus", "data", cwd=tmp_path)
    normalised = read_values(tmp_path / "data/text_normalised")
    assert list(normalised.values()) == ["doctor lee's two maps uh cost five dollars", "it's ok"]
    assert normalised.keys() == read_values(tmp_path / "data/text").keys()
    said = {0.1: "doctor lee's two maps cost five dollars", 3.5: "not scored", 5.5: "it's okay"}
    ctm_lines = []
    for start, text in said.items():
        ctm_lines += [f"maps A {start + index / 4} 0.2 {word}\n" for index, word in enumerate(text.split())]
    (tmp_path / "ctm").write_text("".join(ctm_lines))
    assert sclite_words_and_errors("-r", "data/stm", "stm", "-h", "ctm", "ctm", "-D", cwd=tmp_path) == (10, 0)
