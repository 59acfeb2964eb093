"""Part of stage 9: what the page's timeline shows of each recording."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from breaksmooth.audio.inputs import read_wav_scp
from breaksmooth.audio.pcm import SpooledAudio
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.config.schema import Config
from breaksmooth.corpora.kaldi import read_references
from breaksmooth.experiment.items import candidates_of
from breaksmooth.experiment.segmented import SegmentedSet
from breaksmooth.formats.kaldi_dir import read_values
from breaksmooth.formats.stored import load_arrays, save_arrays
from breaksmooth.jobs.tasks import Task
from breaksmooth.progress import log
from breaksmooth.report import preview
from breaksmooth.timeline import FRAME_RATE, Segment
from breaksmooth.workflow.recordings import audio_of, audio_task, trimmed_to_audio
from breaksmooth.workflow.step import Step

# A segment as page.js takes it: its start and end in seconds, and its text if it has one.
_PageSegment = list[Any]


def preview_worker(_: Config) -> Callable[[Task], None]:
    """A task's output holds the outline of one recording's waveform and, if asked, its sound."""

    def make_preview(task: Task) -> None:
        with SpooledAudio(audio_of(task)) as audio:
            sound = preview.opus(audio) if task.arguments["with_sound"] else b""
            arrays = {"peaks": preview.peaks(audio), "sound": np.frombuffer(sound, np.uint8)}
            save_arrays(task.output, "preview", arrays)

    return make_preview


def _label(segmented: SegmentedSet, recording: str) -> str:
    return f"{segmented.name} / {recording}"


def _make_previews(current: Step, sets: Sequence[SegmentedSet]) -> dict[str, Path]:
    """The file of each recording's preview, by its label. A recording that failed has none."""
    sound_seconds_left = 60 * current.config.report.audio_minutes
    without_sound_count = 0
    tasks = []
    for segmented in sets:
        sources = read_wav_scp(segmented.data, current.config.audio)
        for name, recording in segmented.recordings.items():
            with_sound = 0 < recording.duration <= sound_seconds_left
            if with_sound:
                sound_seconds_left -= recording.duration
            else:
                without_sound_count += 1
            output = current.item(".npz", segmented.name, name, sources[name].fingerprint(), with_sound)
            label = _label(segmented, name)
            tasks.append(audio_task(label, sources[name], output, recording.duration, with_sound=with_sound))
    if without_sound_count:
        log.info(
            "%d recordings are in the page without sound; report.audio_minutes sets the limit", without_sound_count
        )
    return {task.recording: task.output for task in current.run("previews", preview_worker, tasks)}


def _page_segments(segmented: SegmentedSet, system: str, recognition: Path | None) -> dict[str, list[_PageSegment]]:
    """One system's segments by recording, with their hypotheses if stage 7 has run."""
    hypotheses = read_values(recognition / segmented.name / system / "text") if recognition else {}
    segments = defaultdict(list)
    for utterance in segmented.utterances(system):
        segment = utterance.segment
        segments[utterance.recording].append([segment.start, segment.end, hypotheses.get(utterance.id)])
    return dict(segments)


def _page_candidates(candidates: Candidates) -> list[list[float]]:
    """Each candidate's start and end in seconds, and its acoustic score."""
    columns = [candidates.starts / FRAME_RATE, candidates.ends / FRAME_RATE, candidates.scores().round()]
    return np.column_stack(columns).tolist()


def _page_gaps(reference: Sequence[Segment]) -> list[list[float]]:
    """The start and end in seconds of each gap between sentences. Where two overlap, it has no length."""
    return [[before.end, max(before.end, after.start)] for before, after in pairwise(reference)]


def timelines(current: Step, sets: Sequence[SegmentedSet], recognition: Path | None) -> Iterator[dict[str, Any]]:
    """For each recording, what page.js draws: the waveform, the candidates, the reference and every system."""
    preview_files = _make_previews(current, sets)
    for segmented in sets:
        references = trimmed_to_audio(read_references(segmented.data).segments, segmented.recordings)
        # The manual system would only repeat the reference's row.
        systems = [system for system in segmented.systems if system != "manual"]
        segments_of = {system: _page_segments(segmented, system, recognition) for system in systems}
        for name, recording in segmented.recordings.items():
            label = _label(segmented, name)
            if label not in preview_files:
                continue
            stored = load_arrays(preview_files[label], "preview")
            candidates = Candidates.load(candidates_of(segmented.candidates, recording))
            reference_segments = [[segment.start, segment.end, segment.text] for segment in references[name]]
            rows = [{"name": "reference", "segments": reference_segments}]
            for system in systems:
                rows.append({"name": system, "segments": segments_of[system].get(name, [])})
            yield {
                **preview.timeline(label, recording.duration, stored["peaks"], stored["sound"].tobytes()),
                "candidates": _page_candidates(candidates),
                "gaps": _page_gaps(references[name]),
                "rows": rows,
            }
