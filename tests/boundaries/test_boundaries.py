"""Word and phone boundaries."""

import gzip
import json
import random
import tarfile
from itertools import combinations, islice

import numpy as np
import pytest
import soundfile
from praatio import textgrid
from scipy.optimize import linear_sum_assignment

import breaksmooth
from benchmarks.boundaries import evenly_spaced, in_noise
from benchmarks.labelled_phones import timit
from breaksmooth.audio.reader import ArrayAudio
from breaksmooth.boundaries.lattice import best_paths, boundary_confidence
from breaksmooth.formats.lattices import Arc, Lattice, read_lattices
from breaksmooth.formats.nist import ctm_lines, read_ctm
from breaksmooth.models import model_path
from breaksmooth.scoring.boundaries import boundary_measures, match_counts
from breaksmooth.training.noisy_copy import NoisyCopy
from support import MINI, ROOT, cli, real_data, run, samples_of

TALK = MINI / "test/maps.opus"


def edges_of(words):
    return sorted({round(edge, 3) for word in words for edge in (word.start, word.end)})


@pytest.mark.parametrize("seed", range(30))
def test_best_paths_equal_enumeration(seed):
    generator = random.Random(seed)
    arcs = [
        Arc(*pair, generator.uniform(-2, 5), True)
        for pair in combinations(range(7), 2)
        for _ in range(generator.randint(0, 2))
    ]
    finals = {5: 1.5, 6: 0.0}

    def costs(node):
        return [finals[node], *onward(node)] if node in finals else onward(node)

    def onward(node):
        return [arc.cost + rest for arc in arcs if arc.source == node for rest in costs(arc.target)]

    assert [cost for cost, _ in best_paths(Lattice(arcs, {}, 0, finals))] == pytest.approx(sorted(costs(0)))


def with_a_frame_on_each_arc(path, folder):
    """These samples were never aligned to their words, and are refused for it. Their costs are kept."""
    lines = []
    for line in path.read_text().splitlines():
        fields = line.split()
        if len(fields) > 2:
            weight = fields[3] if len(fields) > 3 else "0,0,"
            line = " ".join([*fields[:3], weight.rpartition(",")[0] + ",1"])
        elif len(fields) == 2:
            line = line.rpartition(",")[0] + ","
        lines.append(line + "\n")
    (folder / path.name).write_text("".join(lines))
    return folder / path.name


def test_a_real_lattice_straight_from_the_decoder_is_refused():
    with pytest.raises(breaksmooth.BreaksmoothError, match="lattice-align-words"):
        list(read_lattices(real_data("formats/lattices/kgraph-lat.txt")))


def test_best_paths_of_a_real_lattice_are_kaldis(tmp_path):
    whole = with_a_frame_on_each_arc(real_data("formats/lattices/kgraph-lat.txt"), tmp_path)
    nbest = with_a_frame_on_each_arc(real_data("formats/lattices/kgraph-nbest.txt"), tmp_path)
    ((_, lattice),) = read_lattices(whole, acoustic_scale=1)
    kaldis = sorted(next(best_paths(each))[0] for _, each in read_lattices(nbest, acoustic_scale=1))
    assert [cost for cost, _ in islice(best_paths(lattice), len(kaldis))] == pytest.approx(kaldis, abs=0.05)


SLF = """VERSION=1.0
lmscale=2
N=5 L=5
I=0 t=0.00
I=1 t=0.10
I=2 t=0.30
I=3 t=0.40
I=4 t=0.60
J=0 S=0 E=1 W=!NULL a=0
J=1 S=1 E=2 W=a a=-1 l=-1
J=2 S=1 E=3 W=an a=-2.5 l=0
J=3 S=2 E=4 W=name a=-1
J=4 S=3 E=4 W=aim a=-1
"""
KALDI = "7\n0 1 0 0,0,1\n1 2 5 2,10,1_1\n1 3 6 0,25,1_1_1\n2 4 7 0,10,1_1_1\n3 4 8 0,10,1_1\n4\n\n"


@pytest.mark.parametrize(
    "data", [SLF.encode(), KALDI.encode(), gzip.compress(KALDI.encode())], ids=["slf", "kaldi", "gzip"]
)
def test_the_boundary_confidence_is_the_share_of_the_best_paths(data, tmp_path):
    (tmp_path / "lattice").write_bytes(data)
    ((_, lattice),) = read_lattices(tmp_path / "lattice", frame_shift=0.1)
    assert boundary_confidence(lattice, 50) == {10: 1, 30: 0.5, 40: 0.5, 60: 1}
    assert boundary_confidence(lattice, 1) == {10: 1, 40: 1, 60: 1}


def test_a_lattice_without_times_is_refused_and_htks_is_read():
    with pytest.raises(breaksmooth.BreaksmoothError, match="has no alignments"):
        list(read_lattices(real_data("formats/lattices/theanolm-lattice.lat")))
    ((names, lattice),) = read_lattices(real_data("formats/lattices/theanolm-lattice.slf"))
    assert (names[1], len(lattice.arcs), boundary_confidence(lattice, 50)[133]) == ("utterance 123", 39, 1)


def test_matching_is_the_best_possible():
    for generator in map(np.random.default_rng, range(100)):
        reference = generator.random(8)
        hypothesis = generator.random(10)
        near = np.abs(reference[:, None] - hypothesis) <= 0.05
        assert match_counts(reference, hypothesis, 0.05)[0] == near[linear_sum_assignment(near, maximize=True)].sum()
    assert boundary_measures(np.array([5, 0, 0]))["r_value"] == 1


@pytest.mark.parametrize("method", ["change", "smmt"])
def test_phone_boundaries_lie_where_the_spectrum_changes_at_any_level(method):
    seconds = np.arange(3200) / 16000
    tones = np.concatenate([np.sin(2 * np.pi * hertz * seconds) for hertz in (500, 2500, 1000, 5000)])
    for gain in (0.5, 0.02):
        boundaries = breaksmooth.phone_boundaries(gain * tones, settings={"phone_boundaries.method": method})
        assert boundaries == pytest.approx([0.2, 0.4, 0.6], abs=0.02)


@pytest.mark.parametrize("find", [breaksmooth.phone_boundaries, breaksmooth.word_boundaries])
@pytest.mark.parametrize("count", [0, 1, 200, 300, 32000])
def test_silence_has_no_boundaries(find, count):
    assert find(np.zeros(count)) == []


@pytest.mark.parametrize(
    ("unit", "settings", "tolerance", "least", "step"),
    [
        ("phone", {}, 0.02, 0.70, 1),
        ("phone", {"phone_boundaries.method": "smmt"}, 0.02, 0.58, 1),
        ("word", {}, 0.1, 0.81, 4),
        ("word", {"word_boundaries.cues": "sound"}, 0.1, 0.72, 1),
    ],
)
def test_quality_on_timit(unit, settings, tolerance, least, step):
    real_data("corpora/phones")
    find = getattr(breaksmooth, f"{unit}_boundaries")
    counts = [
        match_counts(getattr(recording, f"{unit}s"), find(recording.samples, settings=settings), tolerance)
        for recording in timit(False)[::step]
    ]
    assert boundary_measures(np.sum(counts, axis=0))["f"] >= least


@pytest.mark.parametrize(("unit", "options"), [("phone", []), ("word", ["--set=word_boundaries.cues=sound"])])
def test_the_command_the_step_and_the_function_agree(unit, options, tmp_path):
    cli(f"{unit}-boundaries", MINI / "test", "--out", "a.ctm", "--textgrid", "grids", *options, cwd=tmp_path)
    cli("segment", MINI / "test", "--out", "data", cwd=tmp_path)
    run(ROOT / f"steps/find_{unit}_boundaries.sh", "--nj", 2, "--cmd", "local", *options, "data", "out", cwd=tmp_path)
    assert (tmp_path / f"out/{unit}s.ctm").read_text() == (tmp_path / "a.ctm").read_text()
    assert {path.name for path in tmp_path.iterdir()} == {"a.ctm", "grids", "data", "out"}
    units = read_ctm(tmp_path / "a.ctm")["maps"]
    boundaries = getattr(breaksmooth, f"{unit}_boundaries")(TALK, settings={"word_boundaries.cues": "sound"})
    assert boundaries == (edges_of(units) if unit == "word" else edges_of(units)[1:-1])
    grid = textgrid.openTextgrid(str(tmp_path / f"grids/maps.{unit}s.TextGrid"), includeEmptyIntervals=False)
    assert edges_of(grid.getTier(f"{unit}s").entries) == edges_of(units)


def test_out_replaces_only_our_own_ctm(tmp_path):
    for method in ("smmt", "change"):
        cli("phone-boundaries", TALK, "--out", tmp_path / "a.ctm", "--method", method)
    (tmp_path / "b.ctm").write_text("maps 1 0 1 mine\n")
    assert "would be overwritten" in cli("phone-boundaries", TALK, "--out", tmp_path / "b.ctm", status=1).stderr
    assert (tmp_path / "b.ctm").read_text() == "maps 1 0 1 mine\n"


def test_without_a_recogniser_it_uses_sound_and_says_so(speech, monkeypatch, caplog):
    monkeypatch.setattr("breaksmooth.boundaries.word_finder.find_spec", lambda _: None)
    assert breaksmooth.word_boundaries(speech) == breaksmooth.word_boundaries(
        speech, settings={"word_boundaries.cues": "sound"}
    )
    assert "from sound alone" in caplog.text


def test_a_stored_model_that_lists_no_columns_gives_the_boundaries_it_always_gave(tmp_path):
    with tarfile.open(ROOT / "tests/release/ad4b26b/stored.tar.xz") as archive:
        (tmp_path / "network.npz").write_bytes(archive.extractfile("shipped/network.npz").read())
    model = ROOT / "tests/boundaries/word_model_without_columns.json"
    models = {"models.word_model": str(model), "models.network": str(tmp_path / "network.npz")}
    boundaries = breaksmooth.word_boundaries(TALK, settings={"word_boundaries.cues": "sound", **models})
    assert len(boundaries) == pytest.approx(139, abs=2)
    assert boundaries[:10] == pytest.approx([1.17, 1.34, 1.54, 1.6, 2.05, 2.2, 2.37, 2.62, 3.21, 4.23], abs=0.011)


@pytest.mark.parametrize("columns", [[2, 7, 10], [2, 7, -1], [2, 7, 8.5], [2, 7], "278", None])
def test_a_model_with_impossible_columns_is_refused(columns, tmp_path):
    stored = json.loads(model_path("word_model", None).read_text())
    stored["cues"]["sound"]["columns"] = columns
    (tmp_path / "model.json").write_text(json.dumps(stored))
    with pytest.raises(breaksmooth.BreaksmoothError, match=r"model\.json: damaged"):
        breaksmooth.word_boundaries(TALK, settings={"models.word_model": str(tmp_path / "model.json")})


def test_a_noisy_copy_keeps_the_timing_and_its_seed_fixes_it(speech):
    first, again, other = (NoisyCopy(ArrayAudio(speech), seed).whole() for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    assert 4 < 20 * np.log10(speech.std() / (first - speech).std()) < 26


@pytest.mark.parametrize("colour", ["white", "pink"])
def test_sound_alone_beats_blind_guesses_in_noise(colour):
    real_data("corpora/phones")
    recordings = timit(True)
    settings = {"word_boundaries.cues": "sound"}
    counts = 0
    for seed, recording in enumerate(recordings):
        hypothesis = breaksmooth.word_boundaries(in_noise(recording.samples, colour, 10, seed), settings=settings)
        counts += np.array(match_counts(recording.words, hypothesis, 0.1))
    assert boundary_measures(counts)["f"] > boundary_measures(evenly_spaced(recordings, "words", 0.18, 0.1))["f"]


def test_a_model_trains_on_and_decodes_with_kaldi_lattices_of_utterances(tmp_path):
    source = real_data("corpora/readings/dev/ls226_122538.opus")
    data = tmp_path / "data"
    words = [word for word in read_ctm(source.with_suffix(".ctm"))[source.stem] if word.end < 100]
    data.mkdir()
    soundfile.write(data / "talk.wav", samples_of(source)[: 100 * 16000], 16000)
    (data / "wav.scp").write_text(f"talk {data}/talk.wav\n")
    (data / "words.ctm").write_text("\n".join(ctm_lines({"talk": words})))
    segments = lattices = ""
    for number, utterance in enumerate((words[:100], words[100:])):
        edges = edges_of(utterance)
        starts = {word.start for word in utterance}
        segments += f"u{number} talk {edges[0]} {edges[-1]}\n"
        arcs = [
            f"{node} {node + 1} {int(edges[node] in starts)} 0,0,{'_'.join('1' * round(100 * length))}"
            for node, length in enumerate(np.diff(edges))
        ]
        lattices += "\n".join([f"u{number}", *arcs, str(len(arcs)), "", ""])
    (data / "segments").write_text(segments)
    (tmp_path / "lat.txt").write_text(lattices)
    run(ROOT / "steps/train_word_model.sh", "--set=word_boundaries.lattices=lat.txt", "data", "model", cwd=tmp_path)
    for model in ([], ["--model", "model"]):
        cli("word-boundaries", "data", "--out", "a.ctm", "--lattices", "lat.txt", *model, cwd=tmp_path)
        counts = match_counts(edges_of(words), edges_of(read_ctm(tmp_path / "a.ctm")["talk"]), 0.03)
        assert boundary_measures(counts)["f"] > 0.88
