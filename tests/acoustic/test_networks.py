"""The NumPy networks against the JAX ones that are trained, and in pieces against whole."""

import numpy as np
import pytest

from breaksmooth.acoustic import encoder_head, sentence_network
from breaksmooth.acoustic import network as net
from breaksmooth.acoustic.encoder_states import EncoderStates
from breaksmooth.acoustic.evidence import gather_evidence, run_network, run_on_steps
from breaksmooth.acoustic.sentence_inputs import sentence_inputs
from breaksmooth.acoustic.sentence_network import SentenceNetwork, pause_inputs, places_of
from breaksmooth.acoustic.voice_network import VoiceNetwork, voice_inputs
from breaksmooth.breaks.pauses import find_pauses, word_gaps
from breaksmooth.features.spectral import analyse_spectrum
from breaksmooth.models import model_path


@pytest.fixture(scope="module")
def network():
    return net.Network.load(model_path("network", None))


@pytest.fixture(scope="module")
def rows(speech):
    return analyse_spectrum([np.tile(speech, 6)])[:]


def test_the_fast_frame_network_equals_the_one_that_is_trained(network):
    from breaksmooth.training.frame_network import forward

    for steps in (4, 40, 400):
        inputs = np.random.default_rng(0).normal(size=(steps, net.INPUTS)).astype(np.float32)
        np.testing.assert_allclose(network.logits(inputs.T).T, forward(network.layers, inputs[None])[0], atol=1e-3)


@pytest.mark.parametrize("steps", [0, 1, 4095, 4096, 4097, 4096 + 151, 4096 + 152, 8192 + 153])
def test_evidence_does_not_depend_on_how_the_rows_arrive(network, rows, steps):
    assert len(rows) >= steps
    splits = np.sort(np.random.default_rng(steps).integers(0, steps + 1, 9))
    output = run_network(network, np.split(rows[:steps], splits))
    assert output.tracks.shape == (6, steps)
    assert output.posteriors.shape[1] == -(-steps // 4)
    np.testing.assert_array_equal(output.tracks, run_network(network, [rows[:steps]]).tracks)
    if steps:
        for part, whole in zip(output, run_on_steps(network, rows[:steps], 0, steps), strict=True):
            np.testing.assert_allclose(part, whole, atol=5e-3, rtol=2e-3)


@pytest.mark.parametrize("chunk", [7, 100, 8192])
def test_the_sentence_network_in_chunks_equals_the_one_that_is_trained(network, rows, chunk, monkeypatch):
    from breaksmooth.training.sentence_network import forward

    monkeypatch.setattr(sentence_network, "_CHUNK_CELLS", chunk)
    evidence = gather_evidence(network, rows[:4000], 8000)
    trained = SentenceNetwork.load(model_path("sentence_network", None))
    pauses = find_pauses(evidence)
    cells = len(evidence.types)
    candidates = pauses.with_cuts_at(word_gaps(evidence, pauses))
    *sides, lengths = places_of(candidates.starts, candidates.ends, cells)
    inputs = sentence_inputs(evidence, 0, cells).T[None]
    _, hidden = forward(trained.layers, inputs, np.column_stack(sides)[None], lengths[None], np.ones(9))
    expected = hidden[0] @ trained.layers[-1][0] + trained.layers[-1][1]
    np.testing.assert_allclose(trained.odds(evidence, candidates.starts, candidates.ends), expected[:, 0], atol=5e-3)


@pytest.mark.parametrize("chunk", [7, 100, 8192])
def test_the_head_in_chunks_equals_the_one_that_is_trained(chunk, monkeypatch):
    from breaksmooth.training.encoder_head import forward

    monkeypatch.setattr(encoder_head, "_CHUNK_ROWS", chunk)
    head = encoder_head.EncoderHead.load(model_path("encoder_head", None))
    generator = np.random.default_rng(chunk)
    cells = np.sort(generator.choice(400, 300, replace=False))
    states = EncoderStates(cells, generator.integers(-40, 40, (300, 512)).astype(np.int8), head.encoder)
    starts, ends = np.sort(generator.integers(0, 3200, 120)).reshape(-1, 2).T
    sides = np.column_stack(encoder_head.sides_of(states, starts, ends))
    _, hidden = forward(head.layers, states.values[None], sides[None], pause_inputs(starts, ends)[None], np.ones(9))
    expected = hidden[0] @ head.layers[-1][0] + head.layers[-1][1]
    np.testing.assert_allclose(head.odds(states, starts, ends), expected[:, 0], atol=5e-3)


def test_the_voice_network_equals_the_one_that_is_trained(rows):
    from breaksmooth.training.voice_network import pooled

    network = VoiceNetwork.load(model_path("voice_network", None))
    is_speech = np.random.default_rng(0).random(400) < 0.7
    sums = network.cell_vectors(rows[:400], is_speech).sum(axis=0)
    expected = pooled(network.layers, voice_inputs(rows[:400])[None], is_speech[None])[0]
    np.testing.assert_allclose(sums[:-1] / sums[-1], expected, atol=1e-3)
