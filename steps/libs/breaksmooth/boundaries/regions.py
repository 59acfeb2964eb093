"""Regions that are, and are not, worth decoding (Barker et al. 1998)."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from breaksmooth.acoustic.changes import cepstra_of, kl2_across
from breaksmooth.arrays import neighbourhoods, peaks_of
from breaksmooth.audio.pcm import SpooledAudio
from breaksmooth.audio.reader import Audio
from breaksmooth.boundaries.entropy import EntropyTrack, Measure, PhoneSet
from breaksmooth.boundaries.placing import RecordingNames
from breaksmooth.config.load import resolve_path
from breaksmooth.config.schema import RegionSettings
from breaksmooth.errors import BreaksmoothError, RecordingError
from breaksmooth.features.framing import Rows
from breaksmooth.features.spectral import FRAMES_A_STEP, STEP_RATE, analyse_spectrum
from breaksmooth.formats.kaldi_ids import as_kaldi_id
from breaksmooth.formats.posteriors import read_phones, read_posteriors
from breaksmooth.timeline import FRAME_RATE, MIN_SEGMENT_FRAMES, Region, Span, to_frames

# The smoothed measure has one point for so many frames.
_GRID_FRAMES = 10
# Each point starts as the mean over this window.
_AVERAGE_FRAMES = 60
# The lag of the difference function.
_LAG_POINTS = 15
# The least distance between cuts.
_MIN_DISTANCE_POINTS = 45
# How far KL2 may move a cut, and how much it compares on either side.
_MAX_MOVE_FRAMES = 200
_KL2_WIDTH_STEPS = 2 * STEP_RATE
# No cut lies nearer than this to an end of the recording.
_MARGIN_FRAMES = 2 * _MAX_MOVE_FRAMES
# pocketsphinx takes the cepstral mean of what it is given, so it gets a little at a time.
_CHUNK_FRAMES = 1000
# The window of a chunk's last frame reaches beyond the chunk.
_OVERHANG_FRAMES = 2
# Peaks below this are the rounding noise of silence, which pocketsphinx would take for a phone.
_AUDIBLE_AMPLITUDE = 1e-4


def _change_points(measure: Measure, settings: RegionSettings) -> list[int]:
    """Frames at which the heavily smoothed measure rises or falls most steeply."""
    from scipy.ndimage import median_filter

    grid = np.arange(0, measure.frame_count, _GRID_FRAMES)
    averages = measure.over(grid - _AVERAGE_FRAMES // 2, grid + _AVERAGE_FRAMES // 2)
    known = ~np.isnan(averages)
    if known.sum() < 2:
        return []
    filled = np.interp(grid, grid[known], averages[known])
    odd_width_points = (to_frames(settings.smoothing) // _GRID_FRAMES) | 1
    smoothed = median_filter(filled, odd_width_points)
    after_minus_before = np.sign(np.arange(-_LAG_POINTS, _LAG_POINTS + 1))
    steepness = np.abs(neighbourhoods(smoothed, _LAG_POINTS) @ after_minus_before) / _LAG_POINTS
    peaks = peaks_of(steepness, settings.change * measure.most, _MIN_DISTANCE_POINTS)
    return [cut for cut in grid[peaks].tolist() if _MARGIN_FRAMES <= cut <= measure.frame_count - _MARGIN_FRAMES]


def _refined(cut_frame: int, spectrum: Rows) -> int:
    """The frame nearby at which the sound before and after differs most."""
    cut_step = cut_frame // FRAMES_A_STEP
    reach_steps = _MAX_MOVE_FRAMES // FRAMES_A_STEP
    candidate_steps = np.arange(cut_step - reach_steps, cut_step + reach_steps)
    start_step = max(0, cut_step - reach_steps - _KL2_WIDTH_STEPS)
    end_step = cut_step + reach_steps + _KL2_WIDTH_STEPS
    cepstra = cepstra_of(spectrum[start_step:end_step])
    distances = kl2_across(cepstra, candidate_steps - start_step, _KL2_WIDTH_STEPS)
    return int(candidate_steps[distances.argmax()]) * FRAMES_A_STEP


def region_spans(measure: Measure, spectrum: Rows, settings: RegionSettings) -> list[Span]:
    """The recording cut wherever the measure changes, as spans of frames. ``spectrum`` is (step, column)."""
    cuts = [_refined(cut, spectrum) for cut in _change_points(measure, settings)]
    edges = [0, *cuts, measure.frame_count]
    return [(start, end) for start, end in pairwise(edges) if end - start >= MIN_SEGMENT_FRAMES]


class SphinxEntropy:
    """A recording's entropy track, from the phone posteriors of pocketsphinx's acoustic model."""

    def __init__(self, settings: RegionSettings) -> None:
        from breaksmooth.recognisers.senones import SenonePosteriors

        self._posteriors = SenonePosteriors()
        self._phones = PhoneSet(self._posteriors.phones, settings)

    def __call__(self, audio: SpooledAudio, frame_count: int) -> EntropyTrack:
        track = EntropyTrack.blank(frame_count, self._phones.max_entropy)
        chunk_count = math.ceil(frame_count / _CHUNK_FRAMES)
        edges = np.linspace(0, frame_count, chunk_count + 1).astype(int).tolist()
        for start, end in pairwise(edges):
            if end - start < MIN_SEGMENT_FRAMES:
                continue
            samples = audio.cut((start, end + _OVERHANG_FRAMES))
            if np.ptp(samples) > _AUDIBLE_AMPLITUDE:
                entropy, kinds = self._phones.frames(self._posteriors(samples))
                track.fill(start, entropy, kinds)
        return track


def posterior_files(settings: RegionSettings) -> list[Path]:
    """The user's archive of posteriors and its phone list, or nothing if neither is set."""
    if bool(settings.posteriors) != bool(settings.phones):
        raise BreaksmoothError("posteriors and their phone list go together; give both --posteriors and --phones")
    return [resolve_path(path) for path in (settings.posteriors, settings.phones) if path]


def index_posteriors(settings: RegionSettings) -> dict[str, EntropyTrack]:
    """The entropy track of each stored matrix, by its key. A track is far smaller than its matrix."""
    archive, phone_list = posterior_files(settings)
    phones = read_phones(phone_list)
    phone_set = PhoneSet(list(phones.values()), settings)
    tracks = {}
    for key, matrix in read_posteriors(archive, phones):
        row_entropy, row_kinds = phone_set.frames(matrix)
        # The matrix has its own frame shift. Each of our frames takes the row in which its middle lies.
        frame_count = to_frames(len(matrix) * settings.frame_shift)
        middle_seconds = (np.arange(frame_count) + 0.5) / FRAME_RATE
        rows = (middle_seconds // settings.frame_shift).astype(int)
        entropy = np.take(row_entropy, rows, mode="clip")
        kinds = np.take(row_kinds, rows, mode="clip").astype(np.uint8)
        tracks[as_kaldi_id(key)] = EntropyTrack(entropy, kinds, phone_set.max_entropy)
    return tracks


def _stored_entropy(
    tracks: Mapping[str, EntropyTrack], names: RecordingNames, frame_count: int, archive: str | None
) -> EntropyTrack:
    """One track for the recording, from those of the stored tracks that belong to it."""
    starts = names.among(tracks)
    if not starts:
        raise RecordingError(f"{archive} has no posteriors named after the recording or one of its utterances")
    first_name = next(iter(starts))
    whole = EntropyTrack.blank(frame_count, tracks[first_name].most)
    for name, start_seconds in starts.items():
        track = tracks[name]
        names.check_length(name, len(track.entropy) / FRAME_RATE, frame_count / FRAME_RATE, "posteriors", "regions")
        whole.fill(to_frames(start_seconds), track.entropy, track.kinds)
    return whole


class RegionFinder:
    """Rates stretches of a recording by the user's posteriors, or else by those of pocketsphinx."""

    def __init__(self, settings: RegionSettings) -> None:
        self._settings = settings
        self._sphinx = None if posterior_files(settings) else SphinxEntropy(settings)

    def __call__(
        self,
        audio: Audio,
        names: RecordingNames,
        spans: Sequence[Span] | None = None,
        stored: Mapping[str, EntropyTrack] | None = None,
    ) -> list[Region]:
        """Rates the spans of frames, or else finds its own. The regions are in seconds.

        ``stored`` has the recording's entries of ``index_posteriors``, if they have been picked out already.
        """
        with SpooledAudio(audio) as spooled:
            if self._sphinx:
                track = self._sphinx(spooled, audio.frame_count)
            else:
                if stored is None:
                    stored = index_posteriors(self._settings)
                track = _stored_entropy(stored, names, audio.frame_count, self._settings.posteriors)
            measure = Measure(track, self._settings.median)
            if spans is None:
                spans = region_spans(measure, analyse_spectrum(spooled), self._settings)
        return self._rated(spans, measure)

    def _rated(self, spans: Sequence[Span], measure: Measure) -> list[Region]:
        entropies = measure.of_spans(spans).round(4).tolist()
        regions = []
        for (start, end), entropy in zip(spans, entropies, strict=True):
            confidence = round(max(0.0, 1 - entropy / measure.most), 4)
            accepted = confidence >= self._settings.threshold
            regions.append(Region(start / FRAME_RATE, end / FRAME_RATE, entropy, confidence, accepted))
        return regions
