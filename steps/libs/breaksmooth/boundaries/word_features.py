"""Tsiartas's features for each 10 ms: energy, zero crossings, pitch and the boundary confidence coefficient."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from breaksmooth.acoustic.evidence import Evidence
from breaksmooth.arrays import Array, moving_average, window_means
from breaksmooth.features.framing import batches, frames_of
from breaksmooth.features.spectral import FRAMES_A_STEP, LEAST_VOICING
from breaksmooth.timeline import FRAME_SAMPLES

_WINDOW = 2 * FRAME_SAMPLES
# Frames on each side over which a feature is made relative to the speaker.
_SPEAKER_REACH = 300
# Paths that agree on a boundary to within this many frames vote together.
_VOTE_REACH = 2
COLUMN_COUNT = 10
_PAPER, _ENERGY_DIP, _NETWORK_BOUNDARY, _LATTICE = tuple(range(6)), (2,), (7, 8), (9,)
# The columns that each set of cues is trained on. Beside the frame network's word boundary, which is this
# project's addition, the rest of the paper's sound features only drown it.
COLUMNS = {
    "paper_sound": _PAPER,
    "sound": _ENERGY_DIP + _NETWORK_BOUNDARY,
    "lattice": _LATTICE,
    "both": _ENERGY_DIP + _NETWORK_BOUNDARY + _LATTICE,
}


@dataclass(frozen=True)
class Votes:
    """The boundary confidence coefficient of each frame, and which frames a lattice covers."""

    confidence: Array
    covered: Array

    @classmethod
    def none(cls, frame_count: int) -> Votes:
        return cls(np.zeros(frame_count, np.float32), np.zeros(frame_count, bool))

    def add(self, start: int, stop: int, confidence: dict[int, float]) -> None:
        """From the lattice of the frames [start, stop)."""
        self.covered[start:stop] = True
        for frame, share in confidence.items():
            self.confidence[start + frame : start + frame + 1] += share


def _energy_and_crossings(blocks: Iterable[Array], frame_count: int) -> Array:
    """Row t is centred on the start of frame t."""
    parts = []
    for samples in batches(blocks, _WINDOW, FRAME_SAMPLES):
        frames = frames_of(samples, _WINDOW, FRAME_SAMPLES)
        frames = frames - frames.mean(axis=1, keepdims=True)
        parts.append(np.stack([np.log(frames.std(axis=1) + 1e-6), np.diff(frames > 0).mean(axis=1, dtype=np.float32)]))
    tracks = np.concatenate([*parts], axis=1) if parts else np.zeros((2, 1), np.float32)
    return np.pad(tracks, ((0, 0), (1, frame_count)), mode="edge")[:, :frame_count]


def _slope(track: Array) -> Array:
    padded = np.pad(track, 2, mode="edge")
    return padded[4:] - padded[:-4]


def _dip(track: Array, reach: int) -> Array:
    return track - moving_average(track, reach)


def word_features(blocks: Iterable[Array], evidence: Evidence, votes: Votes) -> Array:
    """As (frame, column), each scaled to about unit variance."""
    frames = np.arange(evidence.frame_count)

    def on_frames(track: Array) -> Array:
        return np.interp(frames, (np.arange(len(track)) + 0.5) * FRAMES_A_STEP, track)

    def relative(track: Array, weights: Array) -> Array:
        return track - window_means(track, frames - _SPEAKER_REACH, frames + _SPEAKER_REACH, weights + 1e-3)

    (energy, crossings), speech = _energy_and_crossings(blocks, len(frames)), on_frames(evidence.speech)
    energy = np.maximum(relative(moving_average(energy, 1), speech > 0), -4)
    voiced = (on_frames(evidence.voicing) > LEAST_VOICING) & (speech > 0)
    pitch = np.where(voiced, 2 * np.clip(relative(on_frames(evidence.pitch), voiced), -0.5, 0.5), -2)
    boundary = np.maximum(on_frames(evidence.word_boundary), -6)
    agreement = np.minimum(moving_average(votes.confidence, _VOTE_REACH) * (2 * _VOTE_REACH + 1), 1)
    paper = [energy, _slope(energy), 2 * _dip(energy, 8), 5 * crossings, pitch, _slope(pitch)]
    columns = [*paper, speech / 5, boundary / 2, _dip(boundary, 6), 3 * agreement]
    return np.column_stack([column.astype(np.float32) for column in columns])
