"""Barker's acoustic confidence measure: the entropy of the phone posteriors, over the frames that can tell."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from breaksmooth.arrays import Array, Windows
from breaksmooth.config.schema import RegionSettings
from breaksmooth.timeline import Span, to_frames

STRONG, SILENT, WEAK = range(3)


def _base_phone(name: str) -> str:
    """Without Kaldi's word positions, stress marks, or the signs around a noise."""
    return re.sub(r"^(.*[a-z].*?)\d$", r"\1", re.sub(r"_[bies]$", "", name.lower())).strip("+<>")


class PhoneSet:
    def __init__(self, names: Sequence[str], settings: RegionSettings) -> None:
        bases = [_base_phone(name) for name in names]
        classes = [base for base in dict.fromkeys(bases) if base != "eps"]
        silent, weak = (
            {_base_phone(name) for name in each} for each in (settings.silence_phones, settings.weak_phones)
        )
        self.most_entropy = math.log(max(2, len(classes)))
        self._merging = np.equal.outer(np.array(bases), np.array(classes)).astype(np.float32)
        self._kinds = np.array([SILENT if name in silent else WEAK if name in weak else STRONG for name in classes])

    def frames(self, posteriors: Array) -> tuple[Array, Array]:
        """Each frame's entropy, and the kind of its likeliest phone."""
        merged = posteriors @ self._merging
        totals = merged.sum(axis=1, keepdims=True)
        shares = merged / np.maximum(totals, 1e-20)
        entropy = -(shares * np.log(np.maximum(shares, 1e-20))).sum(axis=1)
        return entropy, np.where(totals[:, 0] > 0, self._kinds[merged.argmax(axis=1)], SILENT)


@dataclass(frozen=True)
class EntropyTrack:
    """For each 10 ms. A frame without posteriors counts as silence."""

    entropy: Array
    kinds: Array
    most: float

    @classmethod
    def blank(cls, frame_count: int, most: float) -> EntropyTrack:
        return cls(np.zeros(frame_count, np.float32), np.full(frame_count, SILENT, np.uint8), most)

    def fill(self, start: int, entropy: Array, kinds: Array) -> None:
        room = len(self.entropy[start : start + len(entropy)])
        self.entropy[start : start + room], self.kinds[start : start + room] = entropy[:room], kinds[:room]


class Measure:
    """The paper's S. The median filter takes out the spikes between phones."""

    def __init__(self, track: EntropyTrack, median_seconds: float, left_out: Sequence[int] = (SILENT, WEAK)) -> None:
        from scipy.ndimage import median_filter

        counted = ~np.isin(track.kinds, left_out)
        self._entropy = Windows(median_filter(track.entropy, to_frames(median_seconds) | 1, mode="nearest"), counted)
        self._counted, self.most, self.frame_count = Windows(counted), track.most, len(counted)

    def over(self, starts: Array, ends: Array) -> Array:
        """NaN where no frame counts."""
        return np.where(self._counted.mean(starts, ends) > 0, self._entropy.mean(starts, ends), np.nan)

    def of_spans(self, spans: Sequence[Span]) -> Array:
        """A span of silence alone has nothing to recognise, and gets the most entropy that there is."""
        return np.nan_to_num(self.over(*np.array(spans, int).reshape(-1, 2).T), nan=self.most)
