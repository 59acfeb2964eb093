"""Moonshine's decoder as it is published, run by ONNX Runtime. It serves any model, but tells no times."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.recognisers.moonshine.decoder import DecoderStep

SAMPLES_A_STATE = 384


class GraphDecoding:
    """It is used as ``Decoding`` is."""

    def __init__(self, session: Any, states: Sequence[Array], most_samples: int) -> None:
        self._session = session
        self._is_first_step = True
        self._memories = [node for node in session.get_inputs() if node.name.startswith("past_key_values")]
        lengths = np.array([len(clip_states) for clip_states in states])
        padded = [np.pad(clip_states, ((0, lengths.max() - len(clip_states)), (0, 0))) for clip_states in states]
        # The decoder wants its mask in samples.
        mask = np.arange(most_samples) < SAMPLES_A_STATE * lengths[:, None]
        self._inputs = {"encoder_attention_mask": mask.astype(np.int64), "encoder_hidden_states": np.stack(padded)}
        for memory in self._memories:
            _, head_count, _, head_width = memory.shape
            self._inputs[memory.name] = np.zeros((len(states), head_count, 0, head_width), np.float32)

    def keep(self, clips: Array) -> None:
        self._inputs = {name: value[clips] for name, value in self._inputs.items()}

    def step(self, tokens: Array) -> DecoderStep:
        latest = {"input_ids": tokens[:, None], "use_cache_branch": np.array([not self._is_first_step])}
        logits, *memories = self._session.run(None, self._inputs | latest)
        for described, memory in zip(self._memories, memories, strict=True):
            # The keys and values of the audio are computed in the first step only.
            if self._is_first_step or ".decoder." in described.name:
                self._inputs[described.name] = memory
        self._is_first_step = False
        return DecoderStep(logits[:, -1], attention=[])
