"""Whisper's encoder without torch, and the refusal of any other."""

import json
import shutil
from functools import cache

import numpy as np
import pytest
from safetensors.numpy import load_file, save_file
from scipy import special

import breaksmooth
from breaksmooth.config.schema import ComputeSettings
from breaksmooth.features.whisper_mel import encoder_input, mel_powers
from breaksmooth.pretrained.hub import ModelSource, model_folder
from breaksmooth.pretrained.whisper_encoder import WhisperEncoder
from support import cli

pytestmark = pytest.mark.xdist_group("encoder")
NAME = "openai/whisper-base"


def published():
    return model_folder(ModelSource(NAME, "models.encoder", "accurate"), ["config.json", "model.safetensors"])


@cache
def weights():
    return {key: value for key, value in load_file(published() / "model.safetensors").items() if ".encoder." in key}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Holds the config, and takes the conversions."""
    shutil.copy(published() / "config.json", tmp_path)
    monkeypatch.setattr("huggingface_hub.constants.HF_ASSETS_CACHE", str(tmp_path / "assets"))
    return tmp_path


def test_the_mel_bands_are_whispers_but_for_the_level(speech):
    from faster_whisper.feature_extractor import FeatureExtractor

    theirs = FeatureExtractor()(speech[:80_000])[:, 2:400]
    ours = encoder_input(mel_powers(speech[120:80_000]))[:, :398]
    above_floors = (theirs > theirs.min()) & (ours > ours.min())
    assert above_floors.mean() > 0.5
    assert np.ptp((theirs - ours)[above_floors]) < 2e-3
    assert encoder_input(mel_powers(speech[120:80_000] / 300))[:, :398] == pytest.approx(ours, abs=2e-3)


def by_the_book(mel):
    """The encoder's equations, in floating point."""

    def of(name):
        return weights().get(f"model.encoder.{name}", 0)

    def linear(x, name):
        return x @ of(f"{name}.weight").T + of(f"{name}.bias")

    def norm(x, name):
        return (x - x.mean(1)[:, None]) / np.sqrt(x.var(1) + 1e-5)[:, None] * of(f"{name}.weight") + of(f"{name}.bias")

    def gelu(x):
        return x * special.ndtr(x)

    def convolved(x, name):
        padded = np.pad(x, ((1, 1), (0, 0)))
        return sum(padded[tap : tap + len(x)] @ of(f"{name}.weight")[..., tap].T for tap in range(3)) + of(
            f"{name}.bias"
        )

    x = gelu(convolved(gelu(convolved(mel.T, "conv1")), "conv2"))[::2]
    x += of("embed_positions.weight")[: len(x)]
    for layer in (f"layers.{index}" for index in range(6)):
        seen = norm(x, f"{layer}.self_attn_layer_norm")
        q, k, v = (linear(seen, f"{layer}.self_attn.{part}_proj").reshape(-1, 8, 64).swapaxes(0, 1) for part in "qkv")
        mixed = (special.softmax(q @ k.swapaxes(1, 2) / 8, axis=2) @ v).swapaxes(0, 1).reshape(x.shape)
        x += linear(mixed, f"{layer}.self_attn.out_proj")
        x += linear(gelu(linear(norm(x, f"{layer}.final_layer_norm"), f"{layer}.fc1")), f"{layer}.fc2")
    return norm(x, "layer_norm")


def test_the_converted_encoder_follows_the_equations(speech):
    mel = encoder_input(mel_powers(speech[:70_000]))[:, :400]
    exact = by_the_book(mel)
    error = WhisperEncoder(NAME, ComputeSettings(threads=1))(mel) - exact
    assert np.linalg.norm(error) < 0.15 * np.linalg.norm(exact - exact.mean(axis=0))


def cut(samples, encoder):
    return breaksmooth.segment(samples[:160_000], preset="accurate", settings={"models.encoder": str(encoder)})


def test_a_folder_in_half_precision_is_the_same_encoder(folder, speech):
    save_file({key: value.astype(np.float16) for key, value in weights().items()}, folder / "model.safetensors")
    assert cut(speech, folder) == cut(speech, NAME) != []


def test_the_command_takes_a_folder(tmp_path):
    cli("fetch", f"--set=models.encoder={published()}", env={"HF_ASSETS_CACHE": str(tmp_path), "HF_HUB_OFFLINE": "1"})
    assert len(list(tmp_path.glob("breaksmooth/encoder-*/model.bin"))) == 1


def test_an_encoder_with_one_other_layer_is_refused(folder, speech):
    changed = "model.encoder.layers.3.fc1.bias"
    save_file(weights() | {changed: weights()[changed] * 1.01}, folder / "model.safetensors")
    with pytest.raises(breaksmooth.BreaksmoothError, match=f"trained on the encoder of {NAME}, and {folder} has other"):
        cut(speech, folder)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"model.bin": "converted"}, "has no model.safetensors"),
        ({"model.safetensors": "cut short"}, "cannot read .*model.safetensors"),
        ({"model.safetensors": "", "config.json": json.dumps({"model_type": "t5"})}, "a t5 model, not Whisper"),
        ({"model.safetensors": "", "config.json": "[1, 2"}, "does not describe a Whisper model"),
    ],
)
def test_a_folder_that_is_no_whisper(files, cause, folder, speech):
    for name, text in files.items():
        (folder / name).write_text(text)
    with pytest.raises(breaksmooth.BreaksmoothError, match=f"models.encoder: {folder}: .*{cause}"):
        cut(speech, folder)


@pytest.mark.parametrize("preset", ["accurate", "lexical"])
def test_cuda_without_a_device_is_an_error_and_not_the_cpu(preset, speech):
    import ctranslate2

    if ctranslate2.get_cuda_device_count():
        pytest.skip("this machine has a CUDA device")
    with pytest.raises(breaksmooth.BreaksmoothError, match="finds no CUDA device; set it to cpu or auto"):
        breaksmooth.segment(speech, preset=preset, settings={"compute.device": "cuda"})
