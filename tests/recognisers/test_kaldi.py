"""The kaldi engine, and what we write for Kaldi, against Kaldi's own executables."""

import csv
import re
import shutil
import struct

import numpy as np
import pytest
import soundfile
import soxr

import breaksmooth
import kaldi_models
from breaksmooth.config.schema import RecognitionSettings
from breaksmooth.errors import BreaksmoothError
from breaksmooth.formats.kaldi_dir import read_values
from breaksmooth.formats.nist import read_ctm
from breaksmooth.recognisers.engines import load_recogniser
from breaksmooth.scoring.edit_distance import align
from kaldi_models import kaldi, kaldi_path
from support import MINI, cli, recipe, segments_in

pytestmark = pytest.mark.xdist_group("kaldi")
TRUTH = read_ctm(MINI / "test/maps.ctm")["maps"]
FEW_SYSTEMS = [
    "--set=systems={shout: false, simple: false, uniform: [], presets: [lexical, asr]}",
    "--set=smoothing.alpha=80",
]


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    kaldi_path()
    return kaldi_models.train(tmp_path_factory.mktemp("kaldi"))


@pytest.fixture
def own(trained, tmp_path):
    """A copy of conf/ and exp/ to change, under a name that a shell or Kaldi's specifiers would trip on."""
    for part in ("conf", "exp"):
        shutil.copytree(trained / part, tmp_path / "my recipe; #1|" / part)
    return tmp_path / "my recipe; #1|"


@pytest.fixture(scope="module")
def experiment(trained, tmp_path_factory):
    """Stages 0 to 9 with Kaldi and T5."""
    pytest.importorskip("transformers")
    directory = tmp_path_factory.mktemp("experiment")
    settings = [
        "recognition.engine=kaldi",
        f"recognition.model={trained}/exp/lda",
        "recognition.beam=9",
        "translation.model=google-t5/t5-small",
        "sets.dev=[]",
    ]
    recipe("--nj", 2, *FEW_SYSTEMS, *(f"--set={each}" for each in settings), cwd=directory)
    return directory


def recogniser(folder, **settings):
    return load_recogniser(RecognitionSettings("kaldi", str(folder), **settings))


def assert_hears_the_talk(words, share=0.7, seconds=0.03):
    truth = [word.text.lower() for word in TRUTH]
    pairs = [pair for pair in align(truth, [word.text for word in words]) if None not in pair]
    right = [(TRUTH[said], words[heard]) for said, heard in pairs if truth[said] == words[heard].text]
    assert len(right) > share * len(truth)
    assert (
        np.percentile([abs(one.start - other.start) + abs(one.end - other.end) for one, other in right], 75)
        < 2 * seconds
    )


@pytest.mark.parametrize(
    ("system", "share", "seconds"), [("deltas", 0.7, 0.03), ("lda", 0.7, 0.03), ("chain_online", 0.5, 0.06)]
)
def test_each_kind_of_system_gives_words_with_times(own, speech, system, share, seconds):
    assert_hears_the_talk(recogniser(own / "exp" / system)(speech).words, share, seconds)


def test_a_speaker_adapted_system_is_decoded_in_two_passes(own, speech):
    model = own / "exp/lda"
    # Another voice for the model: slower, and so deeper.
    other = soxr.resample(speech, 16000, 17600)
    truth = [word.text.lower() for word in TRUTH]

    def errors():
        heard = recogniser(model, beam=9).text(other).split()
        return sum(None in pair or truth[pair[0]] != heard[pair[1]] for pair in align(truth, heard))

    unadapted = errors()
    shutil.copy(model / "final.mdl", model / "final.alimdl")
    assert errors() < 0.8 * unadapted


def test_times_come_from_the_lexicon_or_not_at_all(own, trained, speech):
    phones = own / "exp/lda/graph/phones"
    (phones / "word_boundary.int").unlink()
    untimed = recogniser(own / "exp/lda")(speech)
    shutil.copy(trained / "align_lexicon.int", phones)
    timed = recogniser(own / "exp/lda")(speech)
    assert (untimed.text, untimed.words) == (timed.text, ())
    assert_hears_the_talk(timed.words)


@pytest.mark.parametrize("system", ["deltas", "chain_online"])
def test_clips_too_short_to_decode_are_empty(trained, speech, system):
    engine = recogniser(trained / "exp" / system)
    assert engine.text(speech[:0]) == ""
    assert [bool(each.text) for each in engine.together([speech[:100], speech[:80000], speech[:0]])] == [
        False,
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("system", "spoil", "message"),
    [
        ("lda", "rm final.mdl", "is not a folder with a final.mdl"),
        ("lda", "rm graph/HCLG.fst", "has no HCLG.fst; set recognition.graph"),
        ("lda", "cp -r graph graph_big", r"several graphs \(graph, graph_big\)"),
        ("lda", "rm ../../conf/mfcc.conf", "set recognition.mfcc_config"),
        ("lda", "echo 8000 >>../../conf/mfcc.conf", "mfcc.conf:3: expected --option=value"),
        ("lda", "rm final.mat", "gmm-latgen-faster .* status .*ERROR .*Dim mismatch"),
        ("lda", "truncate -s 5000 final.mdl", "gmm-latgen-faster .* status .*ERROR"),
        ("lda", "sed -i '/^maps /d' graph/words.txt", "words.txt: has no word"),
        ("chain_online", "rm conf/online.conf", "prepare_online_decoding.sh"),
        ("chain_online", "rm ivector_extractor/final.ie", "--ivector-extractor names /where"),
    ],
)
def test_a_faulty_folder_is_named_with_its_cause(own, speech, system, spoil, message):
    kaldi(spoil, own / "exp" / system)
    with pytest.raises(BreaksmoothError, match=message):
        recogniser(own / "exp" / system)(speech[:80000])


def test_without_the_executables(trained, monkeypatch):
    monkeypatch.setenv("PATH", "/nowhere")
    monkeypatch.delenv("KALDI_ROOT", raising=False)
    with pytest.raises(BreaksmoothError, match="not on the PATH or under KALDI_ROOT"):
        recogniser(trained / "exp/lda")


def test_lexical_cuts_by_kaldis_words(trained):
    settings = {"recognition.engine": "kaldi", "recognition.model": str(trained / "exp/lda")}
    found = breaksmooth.segment(MINI / "test/maps.opus", preset="lexical", settings=settings)
    assert 7 <= len(found) <= 11
    assert found[0].text.endswith("talk about maps")


def test_the_whole_recipe_and_its_wer_is_compute_wers(experiment):
    with open(experiment / "exp/mini/report/RESULTS.csv") as stream:
        rows = [row for row in csv.DictReader(stream) if row["set"] == "test"]
    assert {row["system"] for row in rows} == {"manual", "smooth_80", "lexical", "asr"}
    for row in rows:
        command = f"compute-wer --text --mode=strict ark:joined_text ark:{row['system']}/joined_text"
        printed = kaldi(command, experiment / "exp/mini/recognition/test").stdout
        errors, words = map(int, re.search(r"\[ (\d+) / (\d+),", printed).groups())
        assert 0 < errors < words / 3
        assert float(row["wer"]) == pytest.approx(100 * errors / words, abs=1e-4)
        assert 3 < float(row["bleu"]) < float(row["gold_bleu"]) < 80
    assert "Translator: google-t5/t5-small" in (experiment / "exp/mini/report/RESULTS").read_text()


KALDI_BY_HAND = """#!/bin/bash
set -e -o pipefail; data=$1 out=$2 model=$3
extract-segments scp:$data/wav.scp $data/segments ark:- | compute-mfcc-feats --config=mfcc.conf ark:- ark:$out/raw
compute-cmvn-stats --spk2utt=ark:$data/spk2utt ark:$out/raw ark:$out/cmvn
apply-cmvn --utt2spk=ark:$data/utt2spk ark:$out/cmvn ark:$out/raw ark:- | add-deltas ark:- ark:- |
  gmm-latgen-faster --max-active=7000 --beam=9 --lattice-beam=6 --acoustic-scale=0.083333 --allow-partial=true \\
    $model/final.mdl $model/graph/HCLG.fst ark:- ark:- |
  lattice-best-path --acoustic-scale=0.1 ark:- ark,t:- |
  awk 'NR == FNR {word[$2] = $1; next} {for (i = 2; i <= NF; i++) $i = word[$i]; print}' \\
    $model/graph/words.txt - >$out/text
"""


def test_the_engine_gives_what_kaldi_gives_on_our_directory(trained, tmp_path):
    """Without dither, which is random."""
    (tmp_path / "mfcc.conf").write_text("--use-energy=false\n--sample-frequency=8000\n--dither=0\n")
    (tmp_path / "decode.sh").write_text(KALDI_BY_HAND)
    recipe("--stop-stage", 5, *FEW_SYSTEMS, "--set=systems.presets=[]", "--set=audio.rate=8000", cwd=tmp_path)
    model = trained / "exp/deltas"
    engines = {
        "ours": ["engine=kaldi", f"model={model}", "mfcc_config=mfcc.conf", "beam=9"],
        "by_hand": ["engine=command", f"command=bash decode.sh {{data}} {{out}} {model}"],
    }
    for name, settings in engines.items():
        options = [f"--set=recognition.{each}" for each in settings]
        cli("step", "recognise", *options, "exp/mini/segments/test", name, cwd=tmp_path, env={"PATH": kaldi_path()})
    for system in ("manual", "smooth_80"):
        ours, by_hand = (read_values(tmp_path / name / "test" / system / "text") for name in engines)
        assert ours == by_hand
        assert len(" ".join(ours.values()).split()) > 200


def test_a_replaced_model_is_noticed_and_the_job_count_changes_nothing(experiment, own, tmp_path):
    model, out = own / "exp/deltas", tmp_path / "heard"
    options = ["--set=recognition.engine=kaldi", f"--set=recognition.model={model}", "--set=recognition.beam=9"]
    options += ["exp/mini/segments/test", out]

    def decoded(*more):
        said = cli("step", "recognise", *more, *options, cwd=experiment).stderr
        return (out / "test/smooth_80/text").read_text(), "come from earlier runs" in said

    first, was_cached = decoded()
    assert not was_cached
    assert decoded() == (first, True)
    assert decoded("--again", "--nj=3") == (first, False)
    kaldi("gmm-boost-silence --boost=1e6 1 final.mdl final.mdl", model)
    inputs = ["--recognition", out, "exp/mini/scores", tmp_path / "report"]
    assert "final.mdl has changed; run from stage 7" in cli("step", "report", *inputs, cwd=experiment, status=1).stderr
    text, was_cached = decoded()
    assert text != first
    assert not was_cached


def test_only_aligned_lattices_are_taken(trained, tmp_path):
    kaldi(
        f"""model=exp/deltas/final.mdl out={tmp_path}
        add-deltas ark:normalised.ark ark:- | subset-feats --include=<(echo maps) ark:- ark:- |
          gmm-latgen-faster --beam=13 --lattice-beam=6 $model exp/deltas/graph/HCLG.fst ark:- ark:$out/binary
        lattice-copy ark:$out/binary ark,t:$out/copied
        lattice-align-words graph/phones/word_boundary.int $model ark:$out/binary ark,t:$out/aligned
        lattice-align-words-lexicon align_lexicon.int $model ark:$out/binary ark,t:$out/by_lexicon""",
        trained,
    )
    command = ["word-boundaries", MINI / "test/maps.opus", "--cues=lattice", "--out=words.ctm", "--lattices"]
    for name in ("binary", "copied"):
        assert "write them with lattice-align-words" in cli(*command, name, cwd=tmp_path, status=1).stderr
    for name in ("aligned", "by_lexicon"):
        cli(*command, name, cwd=tmp_path)
        starts = np.array([word.start for word in read_ctm(tmp_path / "words.ctm")["maps"]])
        assert np.mean([abs(starts - word.start).min() < 0.05 for word in TRUTH]) > 0.7


def test_kaldi_makes_features_from_a_folder_of_several_rates_once_one_is_named(tmp_path, speech):
    (tmp_path / "in").mkdir()
    for rate in (8000, 16000, 44100):
        soundfile.write(tmp_path / f"in/at{rate}.wav", soxr.resample(speech[:160000], 16000, rate), rate)
    # As FFmpeg and SoX leave a file that they wrote through a pipe.
    for size in (0xFFFFFFFF, 0x7FFFF000, 0x7FFFFFFF):
        data = bytearray((tmp_path / "in/at16000.wav").read_bytes())
        data[4:8], data[40:44] = struct.pack("<I", min(size + 36, 0xFFFFFFFF)), struct.pack("<I", size)
        (tmp_path / f"in/piped{size}.wav").write_bytes(data)
    said = cli("segment", "in", "--out=out", cwd=tmp_path).stderr
    assert "mixture of rates (1 at 8000 Hz, 4 at 16000 Hz, 1 at 44100 Hz)" in said
    assert "--set audio.rate=16000" in said
    assert "mixture" not in cli("segment", "in", "--out=out", "--set=audio.rate=16000", cwd=tmp_path).stderr
    out = tmp_path / "out"
    kaldi("extract-segments scp:wav.scp segments ark:- | compute-mfcc-feats ark:- ark,scp:feats.ark,feats.scp", out)
    assert len(read_values(out / "feats.scp")) == sum(map(len, segments_in(out).values()))
    durations = kaldi("wav-to-duration scp:wav.scp ark,t:-", out).stdout.split()[1::2]
    assert list(map(float, durations)) == pytest.approx([10] * 6, abs=0.001)
    cli("validate", out)
