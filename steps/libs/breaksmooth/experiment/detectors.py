"""Part of stage 5: bringing other detectors' output into the comparison."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from pathlib import Path

from breaksmooth.breaks import detectors
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.config.load import resolve_path
from breaksmooth.config.schema import DetectorSettings
from breaksmooth.corpora.times import read_times
from breaksmooth.errors import located
from breaksmooth.formats.kaldi_ids import token
from breaksmooth.progress import log
from breaksmooth.segmenters.paper import candidates_from_ratios
from breaksmooth.timeline import Segment, to_segments, to_spans, whole_frames
from breaksmooth.workflow.recordings import Recording, fitted, listed
from breaksmooth.workflow.step import Step


def detector_path(settings: DetectorSettings, set_name: str) -> Path:
    return resolve_path(settings.path.replace("{set}", set_name))


def _read(
    current: Step, settings: DetectorSettings, path: Path, recordings: Mapping[str, Recording]
) -> dict[str, tuple[list[Segment], Candidates]]:
    frames = {name: whole_frames(recording.duration) for name, recording in recordings.items()}
    if not detectors.holds_probabilities(path):
        times = {token(name): [Segment(each.start, each.end) for each in own] for name, own in read_times(path).items()}
        kept = {name: own for name, own in fitted(times, recordings).items() if name in times}
        return {name: (own, detectors.from_spans(to_spans(own), frames[name])) for name, own in kept.items()}
    found = {}
    for name, probabilities in (each for each in detectors.read_probabilities(path) if each[0] in recordings):
        try:
            ratios = detectors.from_probabilities(probabilities, settings.frame_shift, settings.threshold, frames[name])
        except ValueError as error:
            raise located(path, None, f"'{name}': {error}") from None
        above = Candidates.between(ratios > 0, ratios)
        found[name] = (
            to_segments(above.padded_spans(range(len(above)), 0)),
            candidates_from_ratios(ratios, current.config.candidates),
        )
    return found


def import_detector(
    current: Step, settings: DetectorSettings, path: Path, recordings: Mapping[str, Recording]
) -> tuple[dict[str, list[Segment]], dict[str, Path]]:
    """Each recording's segments as the detector gave them, and the file of its candidates."""
    found = _read(current, settings, path, recordings)
    if not found:
        raise located(path, None, f"has none of the recordings {listed(list(recordings))}")
    if absent := [name for name in recordings if name not in found]:
        log.warning("%s: has nothing for %s, which counts as finding no speech", path, listed(absent))
    files = {}
    for name in recordings if settings.smooth else ():
        candidates = found[name][1] if name in found else detectors.from_spans([], 0)
        content = hashlib.sha256(candidates.ratios.tobytes() + candidates.starts.tobytes() + candidates.ends.tobytes())
        files[name] = current.item(".npz", content.hexdigest())
        if not files[name].exists():
            candidates.save(files[name])
    return {name: segments for name, (segments, _) in found.items()}, files
