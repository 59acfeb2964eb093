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

# The kinds of phone. The settings list the silent and the weak ones, and all others are strong.
STRONG = 0
SILENT = 1
WEAK = 2
# Keeps divisions and logarithms finite.
_TINY = 1e-20


def _base_phone(name: str) -> str:
    """Without Kaldi's word positions, stress marks, or the signs around a noise."""
    without_position = re.sub(r"_[bies]$", "", name.lower())
    without_stress = re.sub(r"^(.*[a-z].*?)\d$", r"\1", without_position)
    return without_stress.strip("+<>")


class PhoneSet:
    """The phones of a posterior matrix's columns. Variants of one base phone count as one class."""

    def __init__(self, names: Sequence[str], settings: RegionSettings) -> None:
        bases = [_base_phone(name) for name in names]
        classes = [base for base in dict.fromkeys(bases) if base != "eps"]
        kind_of = {_base_phone(name): WEAK for name in settings.weak_phones}
        kind_of |= {_base_phone(name): SILENT for name in settings.silence_phones}
        self.max_entropy = math.log(max(2, len(classes)))
        # As (phone, class): 1 where the phone belongs to the class.
        self._membership = np.equal.outer(np.array(bases), np.array(classes)).astype(np.float32)
        self._kinds = np.array([kind_of.get(name, STRONG) for name in classes])

    def frames(self, posteriors: Array) -> tuple[Array, Array]:
        """From posteriors as (frame, phone): each frame's entropy in nats, and the kind of its likeliest phone."""
        merged = posteriors @ self._membership
        totals = merged.sum(axis=1, keepdims=True)
        normalised = merged / np.maximum(totals, _TINY)
        entropy = -(normalised * np.log(np.maximum(normalised, _TINY))).sum(axis=1)
        has_posteriors = totals[:, 0] > 0
        kinds = np.where(has_posteriors, self._kinds[merged.argmax(axis=1)], SILENT)
        return entropy, kinds


@dataclass(frozen=True)
class EntropyTrack:
    """For each frame, the entropy in nats and the kind of phone. A frame without posteriors counts as silence.

    ``most`` is the highest entropy that the phone set allows.
    """

    entropy: Array
    kinds: Array
    most: float

    @classmethod
    def blank(cls, frame_count: int, max_entropy: float) -> EntropyTrack:
        return cls(np.zeros(frame_count, np.float32), np.full(frame_count, SILENT, np.uint8), max_entropy)

    def fill(self, start_frame: int, entropy: Array, kinds: Array) -> None:
        """Writes as many of these frames as fit."""
        frame_count = len(self.entropy[start_frame : start_frame + len(entropy)])
        frames = slice(start_frame, start_frame + frame_count)
        self.entropy[frames] = entropy[:frame_count]
        self.kinds[frames] = kinds[:frame_count]


class Measure:
    """The paper's S: the mean entropy of a stretch, in nats, without the frames whose kind is ``left_out``.

    The median filter takes out the spikes between phones.
    """

    def __init__(self, track: EntropyTrack, median_seconds: float, left_out: Sequence[int] = (SILENT, WEAK)) -> None:
        from scipy.ndimage import median_filter

        counted = ~np.isin(track.kinds, left_out)
        odd_width_frames = to_frames(median_seconds) | 1
        smoothed = median_filter(track.entropy, odd_width_frames, mode="nearest")
        self._entropy = Windows(smoothed, counted)
        self._counted = Windows(counted)
        self.most = track.most
        self.frame_count = len(counted)

    def over(self, starts: Array, ends: Array) -> Array:
        """One value for each stretch of frames [start, end), or NaN where no frame counts."""
        any_counted = self._counted.mean(starts, ends) > 0
        return np.where(any_counted, self._entropy.mean(starts, ends), np.nan)

    def of_spans(self, spans: Sequence[Span]) -> Array:
        """One value for each span of frames. Silence alone has nothing to recognise, and gets the highest entropy."""
        starts, ends = np.array(spans, int).reshape(-1, 2).T
        return np.nan_to_num(self.over(starts, ends), nan=self.most)
