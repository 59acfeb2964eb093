"""The decoder's weights, read out of Moonshine's ONNX Runtime file by the names of the nodes that use them."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from itertools import count, takewhile
from pathlib import Path
from typing import Any

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.recognisers.moonshine.linear import DATA_TYPES, Linear, QuantisedMatrix


@dataclass(frozen=True)
class TokenAttention:
    query: Linear
    key: Linear
    value: Linear
    output: Linear


@dataclass(frozen=True)
class AudioAttention:
    """``key`` is (head, channel of the head, channel of the states), and ``value`` has the last two exchanged."""

    query: Linear
    key: Array
    value: Array
    output: Linear


@dataclass(frozen=True)
class Layer:
    own_norm: Array
    own_attention: TokenAttention
    audio_norm: Array
    audio_attention: AudioAttention
    last_norm: Array
    widen: Linear
    widen_bias: Array
    narrow: Linear
    narrow_bias: Array


@dataclass(frozen=True)
class DecoderWeights:
    """``embeddings`` is (channel, token). A norm is a gain for each channel."""

    embeddings: QuantisedMatrix
    token_scores: Linear
    layers: list[Layer]
    norm: Array
    head_count: int


def _schema(table: str) -> Any:
    """ONNX Runtime's own reader of a table. Importing its package of tools would import torch, if that is there."""
    folder = str(Path(str(import_module("onnxruntime").__file__)).parent / "tools" / "ort_format_model")
    if folder not in sys.path:
        sys.path.append(folder)
    return getattr(import_module(f"ort_flatbuffers_py.fbs.{table}"), table)


def _listed(table: Any, field: str) -> Iterator[Any]:
    return map(getattr(table, field), range(getattr(table, f"{field}Length")()))


class _Graph:
    """The branch of the decoder that runs at the first step, which alone uses every weight."""

    def __init__(self, path: Path) -> None:
        self.outer = _schema("InferenceSession").GetRootAs(path.read_bytes(), 0).Model().Graph()
        (choice,) = (node for node in _listed(self.outer, "Nodes") if node.OpType() == b"If")
        (branch,) = (entry.G() for entry in _listed(choice, "Attributes") if entry.Name() == b"else_branch")
        self.nodes = {node.Name().decode(): node for node in _listed(branch, "Nodes")}
        tensors = [*_listed(self.outer, "Initializers"), *_listed(branch, "Initializers")]
        self._tensors = {tensor.Name(): tensor for tensor in tensors}

    def constants(self, node: str) -> list[Array]:
        """Those of the node's inputs that are stored in the file."""
        tensors = [self._tensors[name] for name in _listed(self.nodes[node], "Inputs") if name in self._tensors]
        return [
            tensor.RawDataAsNumpy().view(DATA_TYPES[tensor.DataType()]).reshape(list(_listed(tensor, "Dims")))
            for tensor in tensors
        ]

    def matrix(self, name: str) -> QuantisedMatrix:
        levels, scale, zero_point, *_ = self.constants(f"{name}/MatMul_quant")
        return QuantisedMatrix(levels, scale, zero_point)

    def bias(self, name: str) -> Array:
        _levels, _scale, _zero_point, bias = self.constants(f"{name}/MatMul_quant")
        return bias.copy()

    def gain(self, name: str) -> Array:
        return self.constants(f"{name}/LayerNormalization")[0].copy()

    @cached_property
    def head_count(self) -> int:
        (memory,) = (
            value for value in _listed(self.outer, "NodeArgs") if value.Name() == b"past_key_values.0.decoder.key"
        )
        table = memory.Type().Value()
        tensor_type = _schema("TensorTypeAndShape")()
        tensor_type.Init(table.Bytes, table.Pos)
        return int(tensor_type.Shape().Dim(1).Value().DimValue())


def _token_attention(graph: _Graph, name: str) -> TokenAttention:
    return TokenAttention(*(Linear(graph.matrix(f"{name}/{part}_proj")) for part in "qkvo"))


def _audio_attention(graph: _Graph, name: str) -> AudioAttention:
    def by_head(part: str) -> Array:
        """As (head, channel of the states, channel of the head)."""
        return np.array(np.split(graph.matrix(f"{name}/{part}_proj").columns(), graph.head_count, axis=1))

    return AudioAttention(
        query=Linear(graph.matrix(f"{name}/q_proj")),
        key=np.ascontiguousarray(by_head("k").transpose(0, 2, 1)),
        value=by_head("v"),
        output=Linear(graph.matrix(f"{name}/o_proj")),
    )


def _layer(graph: _Graph, name: str) -> Layer:
    return Layer(
        own_norm=graph.gain(f"{name}/input_layernorm"),
        own_attention=_token_attention(graph, f"{name}/self_attn"),
        audio_norm=graph.gain(f"{name}/post_attention_layernorm"),
        audio_attention=_audio_attention(graph, f"{name}/encoder_attn"),
        last_norm=graph.gain(f"{name}/final_layernorm"),
        widen=Linear(graph.matrix(f"{name}/mlp/fc1")),
        widen_bias=graph.bias(f"{name}/mlp/fc1"),
        narrow=Linear(graph.matrix(f"{name}/mlp/fc2")),
        narrow_bias=graph.bias(f"{name}/mlp/fc2"),
    )


def read_weights(path: Path) -> DecoderWeights:
    """Raises LookupError or ValueError if the file is not laid out as the published 8-bit decoders are."""
    graph = _Graph(path)
    names = (f"/model/decoder/layers.{number}" for number in count())
    present = takewhile(lambda name: f"{name}/input_layernorm/LayerNormalization" in graph.nodes, names)
    return DecoderWeights(
        embeddings=graph.matrix("/proj_out"),
        token_scores=Linear(graph.matrix("/proj_out")),
        layers=[_layer(graph, name) for name in present],
        norm=graph.gain("/model/decoder/norm"),
        head_count=graph.head_count,
    )
