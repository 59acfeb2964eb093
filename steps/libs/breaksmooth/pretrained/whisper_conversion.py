"""Whisper, or its encoder alone, from the hub's safetensors to CTranslate2's format in 8 bits. It needs no torch."""

from __future__ import annotations

import hashlib
import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from breaksmooth.errors import import_extra
from breaksmooth.formats.stored import save_json
from breaksmooth.pretrained.hub import ModelSource
from breaksmooth.pretrained.whisper_files import Weights, read_config, read_settings, read_tokenizer, read_weights

# Written beside the converted model.
DESCRIPTION_FILE = "encoder.json"
_LANGUAGE_TOKEN = re.compile(r"<\|[a-z]{2,3}\|>")
# Between two of the tokens that state a time.
_TIME_TOKEN_SECONDS = 0.02


def _fingerprint(weights: Weights) -> str:
    """Whisper was published in half precision, so a copy in either precision is the same encoder."""
    hasher = hashlib.sha256()
    for name in sorted(weights):
        hasher.update(weights[name].astype("<f2").tobytes())
    return hasher.hexdigest()[:20]


def _fill_linear(spec: Any, weights: Weights, name: str) -> None:
    spec.weight = weights[f"{name}.weight"]
    spec.bias = weights[f"{name}.bias"]


def _fill_norm(spec: Any, weights: Weights, name: str) -> None:
    spec.gamma = weights[f"{name}.weight"]
    spec.beta = weights[f"{name}.bias"]


def _fill_fused(spec: Any, weights: Weights, attention: str, parts: str) -> None:
    """``parts`` has q, k or v for each projection that is to be one matrix. Whisper's keys have no bias."""
    no_bias = np.zeros_like(weights[f"{attention}.q_proj.bias"])
    spec.weight = np.concatenate([weights[f"{attention}.{part}_proj.weight"] for part in parts])
    spec.bias = np.concatenate([weights.get(f"{attention}.{part}_proj.bias", no_bias) for part in parts])


def _fill_layer(spec: Any, weights: Weights, name: str) -> None:
    """All of an encoder's layer, and what a decoder's has in common with it."""
    fused, output = spec.self_attention.linear
    _fill_fused(fused, weights, f"{name}.self_attn", "qkv")
    _fill_linear(output, weights, f"{name}.self_attn.out_proj")
    _fill_norm(spec.self_attention.layer_norm, weights, f"{name}.self_attn_layer_norm")
    _fill_norm(spec.ffn.layer_norm, weights, f"{name}.final_layer_norm")
    _fill_linear(spec.ffn.linear_0, weights, f"{name}.fc1")
    _fill_linear(spec.ffn.linear_1, weights, f"{name}.fc2")


def _fill_decoder(spec: Any, weights: Weights) -> None:
    spec.embeddings.weight = weights["embed_tokens.weight"]
    spec.projection.weight = weights.get("proj_out.weight", spec.embeddings.weight)
    spec.position_encodings.encodings = weights["embed_positions.weight"]
    for index, layer in enumerate(spec.layer):
        name = f"layers.{index}"
        _fill_layer(layer, weights, name)
        query, fused, output = layer.attention.linear
        _fill_linear(query, weights, f"{name}.encoder_attn.q_proj")
        _fill_fused(fused, weights, f"{name}.encoder_attn", "kv")
        _fill_linear(output, weights, f"{name}.encoder_attn.out_proj")
        _fill_norm(layer.attention.layer_norm, weights, f"{name}.encoder_attn_layer_norm")
    _fill_norm(spec.layer_norm, weights, "layer_norm")


def _fill_encoder(spec: Any, weights: Weights) -> None:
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


def _save(spec: Any, out: Path) -> None:
    spec.validate()
    spec.optimize(quantization="int8")
    spec.save(str(out))


def convert_encoder(source: ModelSource, folder: Path, out: Path) -> None:
    specs = import_extra("ctranslate2.specs", source.extra)
    shape = read_config(source, folder)
    weights = read_weights(source, folder, "encoder")
    spec = specs.WhisperSpec(shape.encoder_layers, shape.encoder_heads, num_decoder_layers=1, num_decoder_heads=1)
    try:
        _fill_encoder(spec.encoder, weights)
    except KeyError as error:
        raise source.error(f"{folder} lacks the encoder's weights {error}") from None
    _fill_unused_decoder(spec)
    _save(spec, out)
    fingerprint = f"{shape.encoder_layers}x{shape.encoder_heads}-{_fingerprint(weights)}"
    save_json(out / DESCRIPTION_FILE, "encoder", {"fingerprint": fingerprint})


def _alignment_heads(stated: list[list[int]], layer_count: int, head_count: int) -> list[list[int]]:
    """Those that follow the sound. A distilled model may list heads that it has lost; then the later layers' serve."""
    if stated and all(layer < layer_count and head < head_count for layer, head in stated):
        return stated
    return [[layer, head] for layer in range(layer_count // 2, layer_count) for head in range(head_count)]


def convert_whisper(source: ModelSource, folder: Path, out: Path) -> None:
    """Writes a folder that faster-whisper loads."""
    specs = import_extra("ctranslate2.specs", source.extra)
    shape = read_config(source, folder)
    spec = specs.WhisperSpec(shape.encoder_layers, shape.encoder_heads, shape.decoder_layers, shape.decoder_heads)
    try:
        _fill_encoder(spec.encoder, read_weights(source, folder, "encoder"))
        _fill_decoder(spec.decoder, read_weights(source, folder, "decoder"))
    except KeyError as error:
        raise source.error(f"{folder} lacks the weights {error}; is it a whole model, and not an adapter?") from None
    token_count = spec.get_vocabulary_size()
    tokenizer = read_tokenizer(source, folder, token_count)
    tokens = [tokenizer.id_to_token(number) for number in range(min(token_count, tokenizer.get_vocab_size()))]
    # Older tokenizers do not list the tokens that state a time.
    tokens += [f"<|{_TIME_TOKEN_SECONDS * number:.2f}|>" for number in range(token_count - len(tokens))]
    spec.register_vocabulary(tokens)
    settings = read_settings(source, folder)
    spec.config.suppress_ids = settings.get("suppress_tokens") or []
    spec.config.suppress_ids_begin = settings.get("begin_suppress_tokens") or []
    spec.config.lang_ids = [number for number, token in enumerate(tokens) if _LANGUAGE_TOKEN.fullmatch(token)]
    stated_heads = settings.get("alignment_heads") or []
    spec.config.alignment_heads = _alignment_heads(stated_heads, shape.decoder_layers, shape.decoder_heads)
    _save(spec, out)
    tokenizer.save(str(out / "tokenizer.json"))
    (out / "preprocessor_config.json").write_text(json.dumps({"feature_size": shape.mel_bands}), "utf-8")
