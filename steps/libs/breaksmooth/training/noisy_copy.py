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

# Each piece gets its own noise, at a signal-to-noise ratio drawn from this range.
_PIECE_SAMPLES = 20 * SAMPLE_RATE
_SIGNAL_TO_NOISE_DECIBELS = (5, 25)


class NoisyCopy(Audio):
    """It has the timing of the clean recording, and the seed fixes its noise."""

    def __init__(self, clean: Audio, seed: int) -> None:
        super().__init__(clean.name, None)
        self._clean = clean
        self._seed = seed

    def _raw_blocks(self) -> Iterator[Block]:
        generator = np.random.default_rng(self._seed)
        for piece in batches(self._clean, 1, 1, _PIECE_SAMPLES):
            noise = unit_level(steady_noise(generator, _PIECE_SAMPLES))[: len(piece)]
            noise_level = piece.std() * decibels(-generator.uniform(*_SIGNAL_TO_NOISE_DECIBELS))
            noisy = piece + noise_level * noise
            yield noisy[:, None], SAMPLE_RATE
