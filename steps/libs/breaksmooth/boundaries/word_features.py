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

_WINDOW_SAMPLES = 2 * FRAME_SAMPLES
# Over this much on each side, a feature is made relative to the speaker.
_SPEAKER_REACH_FRAMES = 300
# Paths that agree on a boundary to within this many frames vote together.
_VOTE_REACH_FRAMES = 2
# A slope is the difference between the values this far on either side.
_SLOPE_REACH_FRAMES = 2
# A dip is measured against the mean over this much on either side.
_ENERGY_DIP_REACH_FRAMES = 8
_BOUNDARY_DIP_REACH_FRAMES = 6
# Bounds on the features, before they are scaled.
_MIN_LOG_ENERGY = -4
_MIN_BOUNDARY_LOGIT = -6
_MAX_PITCH_OCTAVES = 0.5
# What stands for the scaled pitch, which lies between -1 and 1, where there is none.
_UNVOICED_PITCH = -2

# In the order of the columns. Stored models refer to them by index.
_COLUMN_NAMES = (
    "energy",
    "energy_slope",
    "energy_dip",
    "zero_crossings",
    "pitch",
    "pitch_slope",
    "speech",
    "boundary",
    "boundary_dip",
    "lattice_agreement",
)
COLUMN_COUNT = len(_COLUMN_NAMES)


def _indices(*names: str) -> tuple[int, ...]:
    return tuple(_COLUMN_NAMES.index(name) for name in names)


# The columns that each choice of word_boundaries.cues is trained on. Beside the frame network's word boundary, which
# is this project's addition, the rest of the paper's sound features only drown it.
COLUMNS = {
    "paper_sound": _indices("energy", "energy_slope", "energy_dip", "zero_crossings", "pitch", "pitch_slope"),
    "sound": _indices("energy_dip", "boundary", "boundary_dip"),
    "lattice": _indices("lattice_agreement"),
    "both": _indices("energy_dip", "boundary", "boundary_dip", "lattice_agreement"),
}


@dataclass(frozen=True)
class Votes:
    """The boundary confidence coefficient of each frame, and which frames a lattice covers."""

    confidence: Array
    covered: Array

    @classmethod
    def none(cls, frame_count: int) -> Votes:
        """For a recording that no lattice covers yet."""
        return cls(np.zeros(frame_count, np.float32), np.zeros(frame_count, bool))

    def add(self, start: int, stop: int, confidence: dict[int, float]) -> None:
        """From the lattice of the frames [start, stop). The keys of ``confidence`` count frames from ``start``."""
        self.covered[start:stop] = True
        for offset, share in confidence.items():
            frame = start + offset
            # A slice, since the lattice may end just beyond the recording.
            self.confidence[frame : frame + 1] += share


def _energy_and_crossings(blocks: Iterable[Array], frame_count: int) -> Array:
    """Log energy and the rate of zero crossings, as (2, frame). Each window is centred on the start of its frame."""
    parts = []
    for samples in batches(blocks, _WINDOW_SAMPLES, FRAME_SAMPLES):
        windows = frames_of(samples, _WINDOW_SAMPLES, FRAME_SAMPLES)
        windows = windows - windows.mean(axis=1, keepdims=True)
        log_energy = np.log(windows.std(axis=1) + 1e-6)
        crossing_rate = np.diff(windows > 0).mean(axis=1, dtype=np.float32)
        parts.append(np.stack([log_energy, crossing_rate]))
    tracks = np.concatenate(parts, axis=1) if parts else np.zeros((2, 1), np.float32)
    return np.pad(tracks, ((0, 0), (1, frame_count)), mode="edge")[:, :frame_count]


def _on_frames(step_track: Array, frame_count: int) -> Array:
    step_middles = (np.arange(len(step_track)) + 0.5) * FRAMES_A_STEP
    return np.interp(np.arange(frame_count), step_middles, step_track)


def _relative_to_speaker(track: Array, counted: Array) -> Array:
    """Less its mean over the counted frames nearby, or over all of them where none counts."""
    frames = np.arange(len(track))
    weights = counted + 1e-3
    return track - window_means(track, frames - _SPEAKER_REACH_FRAMES, frames + _SPEAKER_REACH_FRAMES, weights)


def _slope(track: Array) -> Array:
    padded = np.pad(track, _SLOPE_REACH_FRAMES, mode="edge")
    distance = 2 * _SLOPE_REACH_FRAMES
    return padded[distance:] - padded[:-distance]


def _dip(track: Array, reach_frames: int) -> Array:
    return track - moving_average(track, reach_frames)


def _scaled_pitch(evidence: Evidence, is_speech: Array) -> Array:
    voiced = (_on_frames(evidence.voicing, evidence.frame_count) > LEAST_VOICING) & is_speech
    octaves = _relative_to_speaker(_on_frames(evidence.pitch, evidence.frame_count), voiced)
    return np.where(voiced, 2 * np.clip(octaves, -_MAX_PITCH_OCTAVES, _MAX_PITCH_OCTAVES), _UNVOICED_PITCH)


def _agreement(votes: Votes) -> Array:
    """For each frame, the share of the best paths with a boundary near it."""
    window_frames = 2 * _VOTE_REACH_FRAMES + 1
    return np.minimum(moving_average(votes.confidence, _VOTE_REACH_FRAMES) * window_frames, 1)


def word_features(blocks: Iterable[Array], evidence: Evidence, votes: Votes) -> Array:
    """The features of a recording's blocks of samples, as (frame, column), each scaled to about unit variance."""
    frame_count = evidence.frame_count
    log_energy, crossing_rate = _energy_and_crossings(blocks, frame_count)
    speech_logits = _on_frames(evidence.speech, frame_count)
    is_speech = speech_logits > 0
    energy = np.maximum(_relative_to_speaker(moving_average(log_energy, 1), is_speech), _MIN_LOG_ENERGY)
    pitch = _scaled_pitch(evidence, is_speech)
    boundary_logits = np.maximum(_on_frames(evidence.word_boundary, frame_count), _MIN_BOUNDARY_LOGIT)
    columns = {
        "energy": energy,
        "energy_slope": _slope(energy),
        "energy_dip": 2 * _dip(energy, _ENERGY_DIP_REACH_FRAMES),
        "zero_crossings": 5 * crossing_rate,
        "pitch": pitch,
        "pitch_slope": _slope(pitch),
        "speech": speech_logits / 5,
        "boundary": boundary_logits / 2,
        "boundary_dip": _dip(boundary_logits, _BOUNDARY_DIP_REACH_FRAMES),
        "lattice_agreement": 3 * _agreement(votes),
    }
    return np.column_stack([columns[name].astype(np.float32) for name in _COLUMN_NAMES])
