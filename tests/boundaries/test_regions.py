"""Barker's regions."""

import math

import kaldiio
import numpy as np
import pytest
import soundfile

import breaksmooth
from breaksmooth.boundaries.entropy import EntropyTrack, Measure, PhoneSet
from breaksmooth.config.schema import RegionSettings
from support import ROOT, assert_kaldi_accepts, cli, real_data, run, samples_of, segments_in

PHONES = "<eps> 0\nSIL 1\nAX_B 2\nS_B 3\nS_E 4\nIY1 5\n#0 6\n"
SURE = [0, 0, 0.5, 0.5, 0]
UNSURE = [0.1, 0.1, 0.2, 0.2, 0.4]


def test_the_measure_leaves_out_transitions_silence_and_weak_phones():
    phones = PhoneSet(["SIL", "ax", "s", "iy"], RegionSettings())
    steady = [0, 0, 0.9, 0.1]
    spike = [0.2, 0.2, 0.3, 0.3]
    rows = [*[steady] * 9, spike, *[steady] * 10, *[[0.7, 0.1, 0.1, 0.1]] * 10, *[[0, 0.6, 0.4, 0]] * 10]
    track = EntropyTrack(*phones.frames(np.array(rows)), phones.max_entropy)
    assert Measure(track, 0.07).of_spans([(0, 40), (20, 40)]) == pytest.approx(
        [-0.9 * math.log(0.9) - 0.1 * math.log(0.1), math.log(4)]
    )
    assert Measure(track, 0, ()).of_spans([(0, 40)]) == pytest.approx(track.entropy.mean())


@pytest.fixture
def programme(tmp_path):
    """The sound changes at 21 s, and the posteriors a second before."""
    noise = np.random.default_rng(0).normal(0, 0.02, 40 * 16000)
    noise[21 * 16000 :] = np.convolve(noise, np.ones(8), "same")[21 * 16000 :]
    soundfile.write(tmp_path / "show.wav", noise, 16000)
    (tmp_path / "phones.txt").write_text(PHONES)
    return np.array([SURE] * 2000 + [UNSURE] * 2000, np.float32)


@pytest.mark.parametrize("form", ["matrix", "logarithms", "sparse"])
def test_kaldi_posteriors_give_regions_whose_cuts_kl2_refines(form, programme, tmp_path):
    if form == "sparse":
        frames = (" ".join(f"{phone} {share}" for phone, share in enumerate(row, 1) if share) for row in programme)
        (tmp_path / "post.ark").write_text("show " + " ".join(f"[ {frame} ]" for frame in frames) + "\n")
    else:
        kaldiio.save_ark(
            str(tmp_path / "post.ark"), {"show": programme if form == "matrix" else np.log(programme + 1e-12)}
        )
    settings = {"regions.posteriors": tmp_path / "post.ark", "regions.phones": tmp_path / "phones.txt"}
    clear, unclear = breaksmooth.regions(tmp_path / "show.wav", settings=settings)
    assert (clear.start, clear.end, unclear.end) == pytest.approx((0, 21, 40), abs=0.05)
    assert unclear.entropy == pytest.approx(-0.2 * math.log(0.1) - 0.8 * math.log(0.4), abs=1e-3)
    assert (clear.accepted, unclear.accepted) == (True, False)
    with pytest.raises(breaksmooth.BreaksmoothError, match=r"set regions\.frame_shift"):
        breaksmooth.regions(tmp_path / "show.wav", settings=settings | {"regions.frame_shift": 0.03})


def test_the_step_filters_a_data_directory_and_keeps_its_ids(programme, tmp_path):
    (tmp_path / "data").mkdir()
    tables = {
        "wav.scp": "show show.wav",
        "segments": "a-1 show 2 8\na-2 show 30 -1",
        "utt2spk": "a-1 a\na-2 a",
        "text": "a-1 yes\na-2 no",
    }
    for name, text in tables.items():
        (tmp_path / "data" / name).write_text(text)
    kaldiio.save_ark(str(tmp_path / "post.ark"), {"a-1": programme[200:800], "a-2": programme[3000:]})
    options = ["--cmd", "local", "--segments", "data", "--posteriors", "post.ark", "--phones", "phones.txt"]
    run(ROOT / "steps/find_regions.sh", *options, "data", "out", cwd=tmp_path)
    assert_kaldi_accepts(tmp_path / "out")
    assert [(tmp_path / "out" / name).read_text() for name in ("text", "utt2conf")] == ["a-1 yes\n", "a-1 1.0000\n"]
    assert (tmp_path / "out/regions").read_text().splitlines()[1] == "a-2 show 30.00 40.00 1.1935 0.1391 dropped"
    run(ROOT / "steps/find_regions.sh", *options, "--threshold", 0.1, "data", "out", cwd=tmp_path)
    assert (tmp_path / "out/text").read_text() == "a-1 yes\na-2 no\n"


def test_pocketsphinx_tells_speech_from_music(tmp_path):
    speech = samples_of(next(real_data("corpora/readings/test").glob("*.flac")))[: 50 * 16000]
    music = samples_of(next(real_data("corpora/music").rglob("hungarian_dance_5.*")))[: 20 * 16000]
    mixed = np.concatenate([speech[: 25 * 16000], music * speech.std() / music.std(), speech[25 * 16000 :]])
    soundfile.write(tmp_path / "show.wav", mixed, 16000, "FLOAT")
    cli("regions", tmp_path / "show.wav", "--out", tmp_path / "out")
    assert_kaldi_accepts(tmp_path / "out")
    kept = segments_in(tmp_path / "out")["show"]
    assert sum(segment.duration for segment in kept) == pytest.approx(50, abs=4)
    assert not any(segment.start < 42 and segment.end > 28 for segment in kept)


@pytest.mark.parametrize("count", [0, 100, 160_000])
def test_silence_is_not_worth_decoding(count):
    assert not any(region.accepted for region in breaksmooth.regions(np.zeros(count)))
