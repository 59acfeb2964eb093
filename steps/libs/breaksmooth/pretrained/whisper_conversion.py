"""Whisper's encoder, from the hub's safetensors to CTranslate2's format in 8 bits. It needs no torch."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.errors import import_extra
from breaksmooth.formats.stored import save_json
from breaksmooth.pretrained.hub import ModelSource

CONFIG_FILE = "config.json"
WEIGHTS_FILE = "model.safetensors"
# Written beside the converted model.
DESCRIPTION_FILE = "encoder.json"

_Weights = Mapping[str, Array]


def _read_shape(source: ModelSource, folder: Path) -> tuple[int, int]:
    """The encoder's numbers of layers and of attention heads."""
    try:
        config = json.loads((folder / CONFIG_FILE).read_text("utf-8-sig"))
        if config["model_type"] != "whisper":
            raise source.error(f"it is a {config['model_type']} model, not Whisper")
        return int(config["encoder_layers"]), int(config["encoder_attention_heads"])
    except (ValueError, KeyError, TypeError):
        raise source.error(f"{folder / CONFIG_FILE} does not describe a Whisper model") from None


def _read_weights(source: ModelSource, folder: Path) -> _Weights:
    """By their names within the encoder."""
    safetensors = import_extra("safetensors", source.extra)
    try:
        with safetensors.safe_open(folder / WEIGHTS_FILE, "numpy") as stored:
            keys = [key for key in stored.keys() if key.startswith(("model.encoder.", "encoder."))]  # noqa: SIM118
            return {key.partition("encoder.")[2]: stored.get_tensor(key).astype(np.float32) for key in keys}
    except (safetensors.SafetensorError, TypeError) as error:
        path = (folder / WEIGHTS_FILE).resolve()
        raise source.error(f"cannot read {path} ({error}); remove it, and fetch the model again") from None


def _fingerprint(weights: _Weights) -> str:
    """Whisper was published in half precision, so a copy in either precision is the same encoder."""
    hasher = hashlib.sha256()
    for name in sorted(weights):
        hasher.update(weights[name].astype("<f2").tobytes())
    return hasher.hexdigest()[:20]


def _fill_linear(spec: Any, weights: _Weights, name: str) -> None:
    spec.weight = weights[f"{name}.weight"]
    spec.bias = weights[f"{name}.bias"]


def _fill_norm(spec: Any, weights: _Weights, name: str) -> None:
    spec.gamma = weights[f"{name}.weight"]
    spec.beta = weights[f"{name}.bias"]


def _fill_layer(spec: Any, weights: _Weights, name: str) -> None:
    attention = f"{name}.self_attn"
    fused, output = spec.self_attention.linear
    fused.weight = np.concatenate([weights[f"{attention}.{part}_proj.weight"] for part in "qkv"])
    # Whisper's keys have no bias.
    query_bias = weights[f"{attention}.q_proj.bias"]
    fused.bias = np.concatenate([query_bias, np.zeros_like(query_bias), weights[f"{attention}.v_proj.bias"]])
    _fill_linear(output, weights, f"{attention}.out_proj")
    _fill_norm(spec.self_attention.layer_norm, weights, f"{name}.self_attn_layer_norm")
    _fill_norm(spec.ffn.layer_norm, weights, f"{name}.final_layer_norm")
    _fill_linear(spec.ffn.linear_0, weights, f"{name}.fc1")
    _fill_linear(spec.ffn.linear_1, weights, f"{name}.fc2")


def _fill_encoder(spec: Any, weights: _Weights) -> None:
    _fill_linear(spec.conv1, weights, "conv1")
    _fill_linear(spec.conv2, weights, "conv2")
    spec.position_encodings.encodings = weights["embed_positions.weight"]
    for index, layer in enumerate(spec.layer):
        _fill_layer(layer, weights, f"layers.{index}")
    _fill_norm(spec.layer_norm, weights, "layer_norm")


def _fill_unused_decoder(spec: Any) -> None:
    """CTranslate2 loads no Whisper without a decoder. This one is never run, and is as small as it accepts."""
    vocabulary = ["<|endoftext|>", "<|startoftranscript|>"]
    width = len(vocabulary)
    decoder = spec.decoder
    layer = decoder.layer[0]
    attentions = [layer.self_attention, layer.attention]
    linears = [linear for attention in attentions for linear in attention.linear]
    for linear in (*linears, layer.ffn.linear_0, layer.ffn.linear_1, decoder.embeddings, decoder.projection):
        linear.weight = np.ones((width, width), np.float32)
    for part in (*attentions, layer.ffn, decoder):
        part.layer_norm.gamma = np.ones(width, np.float32)
        part.layer_norm.beta = np.zeros(width, np.float32)
    spec.register_vocabulary(vocabulary)


def convert_encoder(source: ModelSource, folder: Path, out: Path) -> None:
    specs = import_extra("ctranslate2.specs", source.extra)
    layer_count, head_count = _read_shape(source, folder)
    weights = _read_weights(source, folder)
    spec = specs.WhisperSpec(layer_count, head_count, num_decoder_layers=1, num_decoder_heads=1)
    try:
        _fill_encoder(spec.encoder, weights)
    except KeyError as error:
        raise source.error(f"{folder / WEIGHTS_FILE} lacks the encoder's weights {error}") from None
    _fill_unused_decoder(spec)
    spec.validate()
    spec.optimize(quantization="int8")
    spec.save(str(out))
    fingerprint = f"{layer_count}x{head_count}-{_fingerprint(weights)}"
    save_json(out / DESCRIPTION_FILE, "encoder", {"fingerprint": fingerprint})
