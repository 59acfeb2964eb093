"""Part of stage 5: bringing other detectors' output into the comparison."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from breaksmooth.breaks import detectors
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.config.load import resolve_path
from breaksmooth.config.schema import Config, DetectorSettings
from breaksmooth.corpora.times import read_times
from breaksmooth.errors import located
from breaksmooth.formats.kaldi_ids import as_kaldi_id
from breaksmooth.progress import log
from breaksmooth.segmenters.paper import candidates_from_ratios
from breaksmooth.timeline import Segment, to_segments, to_spans, whole_frames
from breaksmooth.workflow.recordings import Recording, short_list, trimmed_to_audio
from breaksmooth.workflow.step import Step


class _Detection(NamedTuple):
    """What a detector found in one recording: its speech, and the gaps in that as break candidates."""

    segments: list[Segment]
    candidates: Candidates


class ImportedDetector(NamedTuple):
    """By recording: the segments as the detector gave them and, if it is to be smoothed, the file of candidates."""

    segments: dict[str, list[Segment]]
    candidate_files: dict[str, Path]


def detector_path(settings: DetectorSettings, set_name: str) -> Path:
    """Where the detector's output for one set is."""
    return resolve_path(settings.path.replace("{set}", set_name))


def _from_times(path: Path, recordings: Mapping[str, Recording]) -> dict[str, _Detection]:
    times = {}
    for name, segments in read_times(path).items():
        times[as_kaldi_id(name)] = [Segment(segment.start, segment.end) for segment in segments]
    detections = {}
    for name, segments in trimmed_to_audio(times, recordings).items():
        if name in times:
            frame_count = whole_frames(recordings[name].duration)
            detections[name] = _Detection(segments, detectors.from_spans(to_spans(segments), frame_count))
    return detections


def _from_probabilities(
    config: Config, settings: DetectorSettings, path: Path, recordings: Mapping[str, Recording]
) -> dict[str, _Detection]:
    detections = {}
    for name, probabilities in detectors.read_probabilities(path):
        if name not in recordings:
            continue
        frame_count = whole_frames(recordings[name].duration)
        try:
            ratios = detectors.from_probabilities(probabilities, settings.frame_shift, settings.threshold, frame_count)
        except ValueError as error:
            raise located(path, None, f"'{name}': {error}") from None
        # The detector's own segments come from its threshold alone: a break at every gap, and no padding.
        gaps = Candidates.between(ratios > 0, ratios)
        segments = to_segments(gaps.padded_spans(range(len(gaps)), 0))
        detections[name] = _Detection(segments, candidates_from_ratios(ratios, config.candidates))
    return detections


def _save_candidates(current: Step, candidates: Candidates) -> Path:
    content = candidates.ratios.tobytes() + candidates.starts.tobytes() + candidates.ends.tobytes()
    path = current.item(".npz", hashlib.sha256(content).hexdigest())
    if not path.exists():
        candidates.save(path)
    return path


def import_detector(
    current: Step, settings: DetectorSettings, path: Path, recordings: Mapping[str, Recording]
) -> ImportedDetector:
    """Reads a detector's times or frame probabilities for the given recordings."""
    if detectors.holds_probabilities(path):
        detections = _from_probabilities(current.config, settings, path, recordings)
    else:
        detections = _from_times(path, recordings)
    if not detections:
        raise located(path, None, f"has none of the recordings {short_list(list(recordings))}")
    absent = [name for name in recordings if name not in detections]
    if absent:
        log.warning("%s: has nothing for %s, which counts as finding no speech", path, short_list(absent))

    candidate_files = {}
    if settings.smooth:
        for name in recordings:
            candidates = detections[name].candidates if name in detections else detectors.from_spans([], 0)
            candidate_files[name] = _save_candidates(current, candidates)
    segments = {name: detection.segments for name, detection in detections.items()}
    return ImportedDetector(segments, candidate_files)
