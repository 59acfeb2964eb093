"""Users' own recognisers and translators: what they are given, what is reused, and how their failures are shown."""

import json
import re
import sys

import pytest

from breaksmooth.experiment.speaker_groups import speaker_groups
from breaksmooth.formats.kaldi_dir import Utterance, read_values
from breaksmooth.timeline import Segment
from support import cli, recipe

pytestmark = pytest.mark.xdist_group("mini")
# As per-speaker normalisation does, it makes each utterance's text depend on all of that speaker's.
ADAPTING = """
import json, pathlib, sys
data, out = map(pathlib.Path, sys.argv[1:3])
print(json.dumps({file.name: file.read_text() for file in data.iterdir()}), file=open("given", "a"))
with open(out / "text", "w") as text:
    for speaker, *utterances in map(str.split, (data / "spk2utt").read_text().splitlines()):
        for utterance in utterances:
            print(utterance, "among", len(utterances), file=text)
"""
# It stalls in its tenth line, for longer than a log goes without a word of progress.
SLOW = """
import sys, time
for at, line in enumerate(sys.stdin):
    time.sleep({5: 2, 9: 12}.get(at, 0))
    print(line, end="", flush=True)
"""


def recognise(directory, command, *more, **options):
    settings = ["--set=recognition.engine=command", f"--set=recognition.command={command}"]
    return cli("step", "recognise", *settings, *more, "exp/mini/segments/test", "recognition", cwd=directory, **options)


def test_a_command_gets_whole_recordings_with_their_speakers(mini_copy):
    (mini_copy / "adapting.py").write_text(ADAPTING)
    recognise(mini_copy, f"{sys.executable} adapting.py", "--nj=2")
    for spk2utt in mini_copy.glob("exp/mini/segments/test/*/spk2utt"):
        expected = {}
        for utterance_ids in map(str.split, read_values(spk2utt).values()):
            expected |= dict.fromkeys(utterance_ids, f"among {len(utterance_ids)}")
        assert read_values(mini_copy / "recognition/test" / spk2utt.parent.name / "text") == expected
    for tables in map(json.loads, (mini_copy / "given").read_text().splitlines()):
        assert len(tables["reco2file_and_channel"].splitlines()) == len(tables["wav.scp"].splitlines())
        assert "text" not in tables


def test_recordings_that_share_a_speaker_stay_together():
    turns = ["a ann", "b bob", "c bob", "c cy", "d dee", "e cy", "f ann"]
    utterances = [Utterance(turn, turn[0], Segment(0, 1, turn[2:])) for turn in turns]
    groups = ["".join(utterance.recording for utterance in group) for group in speaker_groups(utterances)]
    assert groups == ["af", "bcce", "d"]


@pytest.mark.parametrize(
    ("argument", "settings"),
    [("", ["--set=recognition.model=model"]), ("model", []), ("--mdl=model/final.mdl", [])],
)
def test_a_replaced_model_is_decoded_with_again(mini_copy, argument, settings):
    leaves_work_behind = "mkdir -p model/decode_test; echo $$ >model/decode_test/lat.1"
    (mini_copy / "decode.sh").write_text(f'{leaves_work_behind}; sed "s/ .*/ $(cat model/final.mdl)/" $1/segments')
    (mini_copy / "model").mkdir()

    def texts_and_reuse(*more):
        said = recognise(mini_copy, f"sh decode.sh {{data}} {argument}", *settings, *more).stderr
        texts = set(read_values(mini_copy / "recognition/test/manual/text").values())
        was_reused = "from earlier runs; --again" in said
        return texts, was_reused

    for word in ("old", "new"):
        (mini_copy / "model/final.mdl").write_text(word)
        assert texts_and_reuse() == ({word}, False)
    assert texts_and_reuse() == ({"new"}, True)
    assert texts_and_reuse("--again") == ({"new"}, False)


@pytest.mark.parametrize("jobs", [1, 2])
def test_both_streams_reach_the_log_and_the_error(mini_copy, jobs):
    (mini_copy / "fail.sh").write_text("seq 100 200; echo decode.sh: no such file HCLG.fst; seq 300 400 >&2; exit 1")
    said = recognise(mini_copy, "sh fail.sh", f"--nj={jobs}", status=1).stderr
    assert "decode.sh: no such file HCLG.fst" in said
    assert "399 / 400 (see recognition/log/recognise.1.log)" in said
    assert {"100", "300"} < set((mini_copy / "recognition/log/recognise.1.log").read_text().split())


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_command_gets_the_users_thread_count(mini_copy, jobs):
    (mini_copy / "threads.sh").write_text('sed "s/ .*/ threads $OMP_NUM_THREADS/" $1/segments')
    recognise(mini_copy, "sh threads.sh", f"--nj={jobs}", env={"OMP_NUM_THREADS": "7"})
    assert set(read_values(mini_copy / "recognition/test/manual/text").values()) == {"threads 7"}


def test_a_pipe_in_wav_scp_gets_the_users_thread_count(tmp_path):
    (tmp_path / "wav.scp").write_text("talk echo threads $OMP_NUM_THREADS >&2; false |\n")
    assert "threads 7" in cli("segment", "wav.scp", cwd=tmp_path, env={"OMP_NUM_THREADS": "7"}, status=1).stderr


@pytest.mark.parametrize("jobs", [1, 2])
def test_progress_is_shown_in_lines(mini_copy, jobs):
    (mini_copy / "slow.py").write_text(SLOW)
    options = [f"--set=translation.command={sys.executable} slow.py", f"--nj={jobs}", "exp/mini/gold", "out"]
    said = cli("step", "translate", *options, cwd=mini_copy).stderr
    assert re.search(r"translate: [1-9]\d? of \d+ lines done", said)


def test_a_model_made_reference_is_named_wherever_its_bleu_is(mini_copy):
    settings = ["translation.command=cat", "translation.reference=model", "report.aim=bleu"]
    printed = recipe("--stage", 8, *(f"--set={setting}" for setting in settings), cwd=mini_copy).stdout
    report = mini_copy / "exp/mini/report"
    texts = [printed, *((report / name).read_text() for name in ("RESULTS", "RESULTS.html", "best.yaml"))]
    for text in texts:
        assert "BLEU (ASR, model-made reference)" in text
        assert "(ASR)" not in text
        assert "(gold)" not in text
    manual = next(line for line in (report / "RESULTS.csv").read_text().splitlines() if line.startswith("test,manual"))
    assert manual.endswith(",model-made")
    # A translator that copies its input gives the gold words back.
    assert "100.00 (100.00-100.00)" in printed
    made = (mini_copy / "exp/mini/translation/test/maps.model_made_reference").read_text().splitlines()
    assert made[0] == "I would like to talk about maps."


def test_the_report_says_what_not_to_conclude(mini_copy):
    result = recipe("--stage", 9, "--set=report.aim=gold_bleu", cwd=mini_copy)
    assert "synthetic speech" in result.stdout.splitlines()[-1]
    assert "Its scores mean nothing" in (mini_copy / "exp/mini/report/RESULTS.html").read_text()
    assert "Do not put asr in front of a translator" in result.stdout
    if "Translator: apertium" in result.stdout:
        for text in (result.stdout, result.stderr, (mini_copy / "exp/mini/report/best.yaml").read_text()):
            assert "Do not choose by Apertium's BLEU" in text


def test_a_commands_bare_words_get_marks_for_the_translator(mini_copy):
    references = read_values(mini_copy / "data/mini/test/text")
    assert references
    bare = {key: re.sub(r"[^a-z' ]", "", text.lower()) for key, text in references.items()}
    (mini_copy / "bare").write_text("".join(f"{key} {text}\n" for key, text in bare.items()))
    few_systems = "--set=systems={shout: no, simple: no, uniform: [], presets: [], swept: []}"
    cli(
        "step",
        "segments",
        "exp/mini/candidates/test",
        "segments/test",
        few_systems,
        "--set=smoothing.alpha=80",
        cwd=mini_copy,
    )
    (mini_copy / "decode.sh").write_text(
        "awk 'NR == FNR {t[$1] = $0; next} {print ($1 in t) ? t[$1] : $1}' bare $1/segments"
    )
    settings = ["recognition.engine=command", "recognition.command=sh decode.sh {data}", "transcript.punctuate=true"]
    cli("step", "recognise", *(f"--set={each}" for each in settings), "segments/test", "recognition", cwd=mini_copy)
    hypotheses = read_values(mini_copy / "recognition/test/manual/text")
    marked = read_values(mini_copy / "recognition/test/manual/punctuated_text")
    assert hypotheses == bare
    assert {key: re.sub(r"[^a-z' ]", "", text.lower()) for key, text in marked.items()} == bare
    assert sum(text[0].isupper() and text[-1] in ".?" for text in marked.values()) > len(marked) / 2
