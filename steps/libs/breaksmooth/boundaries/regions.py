"""Regions that are, and are not, worth decoding (Barker et al. 1998)."""

from __future__ import annotations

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
from breaksmooth.formats.kaldi_ids import token
from breaksmooth.formats.posteriors import read_phones, read_posteriors
from breaksmooth.timeline import FRAME_RATE, MIN_SEGMENT_FRAMES, Region, Span, to_frames

# Frames: the grid of the smoothed measure, its first average, and how far KL2 may move a cut.
_GRID, _AVERAGE, _REFINEMENT = 10, 60, 200
# Cells of the grid: the lag of the difference function, and the least distance between cuts.
_LAG, _LEAST_APART = 15, 45
# pocketsphinx takes the cepstral mean of what it is given, so it gets a little at a time.
_CHUNK = 1000
# Peaks below this are the rounding noise of silence, which pocketsphinx would take for a phone.
_AUDIBLE = 1e-4


def change_points(measure: Measure, settings: RegionSettings) -> list[int]:
    """Frames at which the heavily smoothed measure rises or falls most steeply."""
    from scipy.ndimage import median_filter

    grid = np.arange(0, measure.frame_count, _GRID)
    averages = measure.over(grid - _AVERAGE // 2, grid + _AVERAGE // 2)
    if (known := ~np.isnan(averages)).sum() < 2:
        return []
    smooth = median_filter(np.interp(grid, grid[known], averages[known]), to_frames(settings.smoothing) // _GRID | 1)
    steepness = np.abs(neighbourhoods(smooth, _LAG) @ np.sign(np.arange(-_LAG, _LAG + 1))) / _LAG
    peaks = peaks_of(steepness, settings.change * measure.most, _LEAST_APART)
    return [cut for cut in grid[peaks].tolist() if 2 * _REFINEMENT <= cut <= measure.frame_count - 2 * _REFINEMENT]


def refined(cut: int, spectrum: Rows) -> int:
    """The place nearby where the two seconds before and after differ most."""
    step, reach, width = cut // FRAMES_A_STEP, _REFINEMENT // FRAMES_A_STEP, 2 * STEP_RATE
    first = max(0, step - reach - width)
    places = np.arange(step - reach, step + reach)
    distances = kl2_across(cepstra_of(spectrum[first : step + reach + width]), places - first, width)
    return int(places[distances.argmax()]) * FRAMES_A_STEP


def region_spans(measure: Measure, spectrum: Rows, settings: RegionSettings) -> list[Span]:
    cuts = [refined(cut, spectrum) for cut in change_points(measure, settings)]
    return [
        (start, end) for start, end in pairwise([0, *cuts, measure.frame_count]) if end - start >= MIN_SEGMENT_FRAMES
    ]


class SphinxEntropy:
    def __init__(self, settings: RegionSettings) -> None:
        from breaksmooth.recognisers.senones import SenonePosteriors

        self._posteriors = SenonePosteriors()
        self._phones = PhoneSet(self._posteriors.phones, settings)

    def __call__(self, audio: SpooledAudio, frame_count: int) -> EntropyTrack:
        track = EntropyTrack.blank(frame_count, self._phones.most_entropy)
        edges = np.linspace(0, frame_count, 1 + -(-frame_count // _CHUNK)).astype(int).tolist()
        for start, end in pairwise(edges):
            if end - start >= MIN_SEGMENT_FRAMES and np.ptp(samples := audio.cut((start, end + 2))) > _AUDIBLE:
                track.fill(start, *self._phones.frames(self._posteriors(samples)))
        return track


def index_posteriors(settings: RegionSettings) -> dict[str, EntropyTrack]:
    """The entropy of each stored matrix, which is far smaller than the matrix."""
    path, listed = posterior_files(settings)
    phones, found = read_phones(listed), {}
    phone_set = PhoneSet(list(phones.values()), settings)
    for key, matrix in read_posteriors(path, phones):
        rows = (np.arange(to_frames(len(matrix) * settings.frame_shift)) + 0.5) / FRAME_RATE // settings.frame_shift
        entropy, kinds = (np.take(each, rows.astype(int), mode="clip") for each in phone_set.frames(matrix))
        found[token(key)] = EntropyTrack(entropy, kinds.astype(np.uint8), phone_set.most_entropy)
    return found


def _stored_entropy(
    index: Mapping[str, EntropyTrack], places: RecordingNames, frame_count: int, path: str | None
) -> EntropyTrack:
    if not (known := places.among(index)):
        raise RecordingError(f"{path} has no posteriors named after the recording or one of its utterances")
    track = EntropyTrack.blank(frame_count, index[next(iter(known))].most)
    for name, start in known.items():
        places.check_length(
            name, len(index[name].entropy) / FRAME_RATE, frame_count / FRAME_RATE, "posteriors", "regions"
        )
        track.fill(to_frames(start), index[name].entropy, index[name].kinds)
    return track


def posterior_files(settings: RegionSettings) -> list[Path]:
    if bool(settings.posteriors) != bool(settings.phones):
        raise BreaksmoothError("posteriors and their phone list go together; give both --posteriors and --phones")
    return [resolve_path(path) for path in (settings.posteriors, settings.phones) if path]


class RegionFinder:
    def __init__(self, settings: RegionSettings) -> None:
        self._settings = settings
        self._sphinx = None if posterior_files(settings) else SphinxEntropy(settings)

    def __call__(
        self,
        audio: Audio,
        places: RecordingNames,
        spans: Sequence[Span] | None = None,
        stored: Mapping[str, EntropyTrack] | None = None,
    ) -> list[Region]:
        """Rates the given spans, or else finds its own. ``stored`` is its posteriors' entropy, if known."""
        with SpooledAudio(audio) as kept:
            if self._sphinx:
                track = self._sphinx(kept, audio.frame_count)
            else:
                index = index_posteriors(self._settings) if stored is None else stored
                track = _stored_entropy(index, places, audio.frame_count, self._settings.posteriors)
            measure = Measure(track, self._settings.median)
            spans = region_spans(measure, analyse_spectrum(kept), self._settings) if spans is None else spans
        entropies = measure.of_spans(spans).round(4).tolist()
        confidences = [round(max(0.0, 1 - entropy / measure.most), 4) for entropy in entropies]
        return [
            Region(start / FRAME_RATE, end / FRAME_RATE, entropy, confidence, confidence >= self._settings.threshold)
            for (start, end), entropy, confidence in zip(spans, entropies, confidences, strict=True)
        ]
