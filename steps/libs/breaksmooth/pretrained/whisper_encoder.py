"""Whisper's frozen encoder, run by CTranslate2."""

from __future__ import annotations

from functools import cached_property, partial
from typing import Any

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.config.schema import ComputeSettings
from breaksmooth.errors import BreaksmoothError, import_extra
from breaksmooth.formats.stored import content_digest, digest, load_json, quick_digest
from breaksmooth.pretrained.conversions import converted
from breaksmooth.pretrained.devices import ctranslate2_device, thread_count
from breaksmooth.pretrained.hub import ModelSource, model_folder
from breaksmooth.pretrained.whisper_conversion import DESCRIPTION_FILE, convert_encoder
from breaksmooth.pretrained.whisper_files import CONFIG_FILE, WEIGHTS_FILE

EXTRA = "accurate"
# Raise it when the conversion changes, so that kept ones are made again.
_CONVERSION_VERSION = 1


class WhisperEncoder:
    """Making one fetches and converts the model if need be. It is loaded onto the device only when first run.

    ``fingerprint`` identifies the weights, wherever they came from. ``threads`` calls may run at once.
    """

    def __init__(self, name: str, compute: ComputeSettings) -> None:
        self.name = name
        self.threads = thread_count(compute)
        self._compute = compute
        self._library = import_extra("ctranslate2", EXTRA)
        source = ModelSource(name, "models.encoder", EXTRA)
        original = model_folder(source, [CONFIG_FILE, WEIGHTS_FILE])
        key = digest(_CONVERSION_VERSION, content_digest(original / CONFIG_FILE), quick_digest(original / WEIGHTS_FILE))
        self.folder = converted(f"encoder-{key}", partial(convert_encoder, source, original), EXTRA)
        self.fingerprint = str(load_json(self.folder / DESCRIPTION_FILE, "encoder")["fingerprint"])

    @cached_property
    def _model(self) -> Any:
        device = ctranslate2_device(self._compute, EXTRA)
        try:
            # Whole windows on one thread each scale better than one window on all, and give the same sums.
            return self._library.models.Whisper(
                str(self.folder), device=device, compute_type="auto", inter_threads=self.threads, intra_threads=1
            )
        except (RuntimeError, ValueError, IndexError) as error:
            raise BreaksmoothError(f"cannot load the encoder in {self.folder} on the {device}: {error}") from None

    def load(self) -> None:
        """Call it before sharing the encoder among threads."""
        _ = self._model

    def __call__(self, log_mel: Array) -> Array:
        """From (band, frame of 10 ms), 30 s at most, to the last layer's states as (step of 20 ms, channel)."""
        batch = np.ascontiguousarray(log_mel[None], np.float32)
        try:
            states = self._model.encode(self._library.StorageView.from_array(batch), to_cpu=True)
        except RuntimeError as error:
            raise BreaksmoothError(f"the encoder failed on the {self._model.device}: {error}") from None
        return np.array(states.to(self._library.DataType.float32))[0]
