import kaldiio
import numpy as np
import pytest
import python_speech_features

from breaksmooth.errors import BreaksmoothError
from breaksmooth.features import cepstra
from breaksmooth.formats import ark
from support import real_data, samples_of


@pytest.mark.parametrize(("name", "window", "order"), [("defaults", 400, 12), ("30ms-14dim", 480, 13)])
def test_plp_is_within_a_thousandth_of_kaldis(name, window, order):
    folder = real_data("formats/kaldi-plp")
    ((_, expected),) = ark.read_matrices(folder / f"{name}.txt")
    ours = np.concatenate(list(cepstra.plp([samples_of(folder / "speech.wav")], window, order)))
    assert ours.shape == expected.shape
    assert np.abs(ours - expected).max() < 1e-3


@pytest.mark.parametrize("kind", ["plp", "mfcc"])
def test_features_do_not_depend_on_block_sizes(speech, kind):
    blocks = np.split(speech, np.sort(np.random.default_rng(0).integers(0, len(speech), 40)))
    whole = cepstra.extract([speech], kind)[:]
    assert len(whole) == 1 + (len(speech) - 480) // 160
    assert np.array_equal(cepstra.extract(blocks, kind)[:], whole)


def test_mfcc_in_blocks_equals_the_library_on_the_whole_signal(speech):
    ours = cepstra.extract([speech], "mfcc")[:]
    expected = python_speech_features.mfcc(32768.0 * speech, winlen=0.03, numcep=14, winfunc=np.hamming)
    assert np.abs(ours - expected[: len(ours)]).max() < 0.01


@pytest.mark.parametrize("kind", ["plp", "mfcc"])
def test_digital_silence_has_finite_features(kind):
    assert np.isfinite(cepstra.extract([np.zeros(8000, np.float32)], kind)[:]).all()


def test_kaldiio_reads_what_is_written_and_rows_can_be_read_alone(tmp_path):
    matrix = np.random.default_rng(0).normal(size=(50, 14)).astype(np.float32)
    ark.write_matrix(tmp_path / "a.ark", "café", matrix)
    assert np.array_equal(kaldiio.load_mat(ark.scp_value(tmp_path / "a.ark", "café")), matrix)
    assert np.array_equal(ark.MatrixFile(tmp_path / "a.ark")[20:70], matrix[20:])


def test_a_pickled_ark_entry_is_refused(tmp_path):
    kaldiio.save_ark(str(tmp_path / "a.ark"), {"talk": np.ones(3)}, write_function="pickle")
    with pytest.raises(BreaksmoothError, match="pickled entries are refused"):
        list(ark.read_matrices(tmp_path / "a.ark"))


def test_kaldis_binary_text_and_compressed_matrices_are_read(monkeypatch):
    monkeypatch.chdir(real_data("formats/kaldi-ark"))
    folder = real_data("formats/kaldi-ark/tests/data")
    for name in ("feats.ark", "feats_ascii.ark", "feats_compressed.ark"):
        expected = dict(kaldiio.load_ark(str(folder / name)))
        ours = dict(ark.read_matrices(folder / name))
        assert list(ours) == list(expected)
        assert all(np.allclose(ours[key], expected[key]) for key in expected)
    _, whole, everything, rows, _, corner = (matrix for _, matrix in ark.read_matrices(folder / "feats_ascii.scp"))
    assert (everything.shape, len(rows)) == (whole.shape, 6)
    assert np.array_equal(corner, whole[20:31, 7:14])
