"""A matrix of 8-bit weights. With a few rows at a time, reading the weights is the work, so they stay in 8 bits."""

from __future__ import annotations

from dataclasses import dataclass
from importlib import import_module

import numpy as np

from breaksmooth.arrays import Array

# Versions that ONNX Runtime 1.20 and later all take.
_IR_VERSION = 8
_OPSET = 17
_RUNTIME_DOMAIN = "com.microsoft"
# By ONNX's codes.
DATA_TYPES = {1: np.float32, 2: np.uint8, 3: np.int8}
_TYPE_CODES = {np.dtype(kind): code for code, kind in DATA_TYPES.items()}


@dataclass(frozen=True)
class QuantisedMatrix:
    """``levels`` is (input channel, output channel)."""

    levels: Array
    scale: Array
    zero_point: Array

    def columns(self, which: Array | slice = slice(None)) -> Array:
        """As floats."""
        return (self.levels[:, which].astype(np.float32) - self.zero_point) * self.scale


def _varint(number: int) -> bytes:
    """Seven bits to a byte, lowest first. The eighth says that more follow."""
    return bytes([number]) if number < 128 else bytes([128 + number % 128]) + _varint(number // 128)


def _field(number: int, value: int | str | bytes) -> bytes:
    """In Protocol Buffers' encoding."""
    if isinstance(value, int):
        return _varint(8 * number) + _varint(value)
    data = value.encode() if isinstance(value, str) else value
    return _varint(8 * number + 2) + _varint(len(data)) + data


def _tensor(name: str, array: Array) -> bytes:
    dimensions = b"".join(_field(1, size) for size in array.shape)
    data_type = _field(2, _TYPE_CODES[array.dtype])
    return dimensions + data_type + _field(8, name) + _field(9, array.tobytes())


def _float_value(name: str) -> bytes:
    tensor_type = _field(1, _TYPE_CODES[np.dtype(np.float32)])
    return _field(1, name) + _field(2, _field(1, tensor_type))


def _onnx_model(matrix: QuantisedMatrix) -> bytes:
    """One node. The fields' numbers are those of onnx.proto; importing the onnx package would take a second."""
    node_inputs = b"".join(_field(1, name) for name in ("rows", *vars(matrix)))
    node = node_inputs + _field(2, "product") + _field(4, "DynamicQuantizeMatMul") + _field(7, _RUNTIME_DOMAIN)
    constants = b"".join(_field(5, _tensor(name, array)) for name, array in vars(matrix).items())
    inputs = _field(11, _float_value("rows"))
    outputs = _field(12, _float_value("product"))
    graph = _field(1, node) + _field(2, "linear") + constants + inputs + outputs
    standard_operators = _field(8, _field(2, _OPSET))
    runtime_operators = _field(8, _field(1, _RUNTIME_DOMAIN) + _field(2, 1))
    return _field(1, _IR_VERSION) + _field(7, graph) + standard_operators + runtime_operators


class Linear:
    """Multiplies rows by the matrix, with the operator of ONNX Runtime that the published decoder uses."""

    def __init__(self, matrix: QuantisedMatrix) -> None:
        runtime = import_module("onnxruntime")
        options = runtime.SessionOptions()
        options.intra_op_num_threads = 1
        self._session = runtime.InferenceSession(_onnx_model(matrix), options, ["CPUExecutionProvider"])

    def __call__(self, rows: Array) -> Array:
        return self._session.run(None, {"rows": rows})[0]
