"""A recording with steady noise added, whose colour and level change every so often."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from breaksmooth.audio.findings import Block
from breaksmooth.audio.reader import Audio
from breaksmooth.features.framing import batches
from breaksmooth.timeline import SAMPLE_RATE
from breaksmooth.training.degrade import decibels
from breaksmooth.training.synthesis import steady_noise, unit_level

_PIECE = 20 * SAMPLE_RATE
_SIGNAL_TO_NOISE = (5, 25)


class NoisyCopy(Audio):
    def __init__(self, clean: Audio, seed: int) -> None:
        super().__init__(clean.name, None)
        self._clean, self._seed = clean, seed

    def _raw_blocks(self) -> Iterator[Block]:
        generator = np.random.default_rng(self._seed)
        for piece in batches(self._clean, 1, 1, _PIECE):
            noise = unit_level(steady_noise(generator, _PIECE))[: len(piece)]
            level = piece.std() * decibels(-generator.uniform(*_SIGNAL_TO_NOISE))
            yield (piece + level * noise)[:, None], SAMPLE_RATE
