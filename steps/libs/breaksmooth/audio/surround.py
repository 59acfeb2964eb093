"""Whether a recording is surround sound with its dialogue in the centre channel.

Arrays and pipes state no layout, and files state 5.1 for any six microphones. So the sound must show it:
the bass channel has no treble, the centre is in use, and left and right mostly sound together.
"""

from __future__ import annotations

import numpy as np

from breaksmooth.arrays import Array

# 5.1, 6.1 and 7.1. Every such layout has the channels below at the same index.
_SURROUND_CHANNEL_COUNTS = (6, 7, 8)
_LEFT_AND_RIGHT = slice(0, 2)
CENTRE = 2
_BASS = 3

# Treble is the energy of the difference between neighbouring samples. One pair in so many is looked at.
_STRIDE_SAMPLES = 8
# Treble under this share of another channel's counts as none.
_NEGLIGIBLE_SHARE = 1e-3
# A block is one-sided if left or right has so many times the other's treble (12 dB).
_ONE_SIDED_RATIO = 16
# The centre is silent if its treble has less than this power, or less than so many times that of the bass channel.
_SILENT_CENTRE_POWER = 1e-8
_CENTRE_OVER_BASS_RATIO = 10
# A centre that has been silent for so long is not in use.
_SILENT_CENTRE_SECONDS = 4.0


class SurroundDetector:
    """Follows one recording, block by block."""

    def __init__(self, channel_count: int) -> None:
        self._total_treble = np.zeros(channel_count)
        self._one_sided_treble = 0.0
        self._centre_silent_seconds = np.inf

    def dialogue_is_in_centre(self, block: Array, rate: int) -> bool:
        """Judged by this block, which is (sample, channel), and by those before it."""
        if block.shape[1] not in _SURROUND_CHANNEL_COUNTS:
            return False
        self._accumulate(block, rate)
        total = self._total_treble
        most_one_sided = max(total[_LEFT_AND_RIGHT].sum() / 2, _NEGLIGIBLE_SHARE * total[CENTRE])
        sides_sound_apart = self._one_sided_treble > most_one_sided
        bass_has_no_treble = total[_BASS] <= _NEGLIGIBLE_SHARE * total.max()
        centre_is_in_use = self._centre_silent_seconds < _SILENT_CENTRE_SECONDS
        return bass_has_no_treble and centre_is_in_use and not sides_sound_apart

    def _accumulate(self, block: Array, rate: int) -> None:
        differences = block[1::_STRIDE_SAMPLES] - block[:-1:_STRIDE_SAMPLES]
        treble = np.square(differences, dtype=np.float64).sum(axis=0)
        self._total_treble += treble

        softer, louder = sorted(treble[_LEFT_AND_RIGHT])
        if louder > _ONE_SIDED_RATIO * softer:
            self._one_sided_treble += louder

        silence = _SILENT_CENTRE_POWER * len(block) / _STRIDE_SAMPLES
        if treble[CENTRE] < max(silence, _CENTRE_OVER_BASS_RATIO * treble[_BASS]):
            self._centre_silent_seconds += len(block) / rate
        else:
            self._centre_silent_seconds = 0.0
