"""The larger networks ship in half precision, which keeps all the shipped models under a megabyte."""

from __future__ import annotations

from dataclasses import replace
from typing import TypeVar

import numpy as np

from breaksmooth.acoustic.encoder_head import EncoderHead
from breaksmooth.acoustic.voice_network import VoiceNetwork

_Network = TypeVar("_Network", EncoderHead, VoiceNetwork)


def in_half_precision(network: _Network) -> _Network:
    """A copy whose weights and biases are float16."""
    layers = [(weights.astype(np.float16), biases.astype(np.float16)) for weights, biases in network.layers]
    return replace(network, layers=layers)
