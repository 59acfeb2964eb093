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
from breaksmooth.workflow.recordings import audio_of, audio_task, fitted
from breaksmooth.workflow.step import Step


def preview_worker(_: Config) -> Callable[[Task], None]:
    def shrink(task: Task) -> None:
        with SpooledAudio(audio_of(task)) as audio:
            sound = preview.opus(audio) if task.arguments["with_sound"] else b""
            save_arrays(
                task.output, "preview", {"peaks": preview.peaks(audio), "sound": np.frombuffer(sound, np.uint8)}
            )

    return shrink


def _previews(current: Step, sets: Sequence[SegmentedSet]) -> dict[str, Path]:
    room, tasks = 60 * current.config.report.audio_minutes, []
    for each in sets:
        sources = read_wav_scp(each.data, current.config.audio)
        for name, recording in each.recordings.items():
            with_sound = 0 < recording.duration <= room
            room -= recording.duration * with_sound
            output = current.item(".npz", each.name, name, sources[name].fingerprint(), with_sound)
            tasks.append(
                audio_task(f"{each.name} / {name}", sources[name], output, recording.duration, with_sound=with_sound)
            )
    if mute := sum(not task.arguments["with_sound"] for task in tasks):
        log.info("%d recordings are in the page without sound; report.audio_minutes sets the limit", mute)
    return {task.recording: task.output for task in current.run("previews", preview_worker, tasks)}


def _system_rows(each: SegmentedSet, recognition: Path | None) -> dict[str, dict[str, list[Any]]]:
    rows = {name: defaultdict[str, list[Any]](list) for name in each.systems if name != "manual"}
    for system, own in rows.items():
        texts = read_values(recognition / each.name / system / "text") if recognition else {}
        for found in each.utterances(system):
            own[found.recording].append([found.segment.start, found.segment.end, texts.get(found.id)])
    return dict(rows)


def timelines(current: Step, sets: Sequence[SegmentedSet], recognition: Path | None) -> Iterator[dict[str, Any]]:
    previews = _previews(current, sets)
    for each in sets:
        references, systems = (
            fitted(read_references(each.data).segments, each.recordings),
            _system_rows(each, recognition),
        )
        for name, recording in each.recordings.items():
            if (label := f"{each.name} / {name}") not in previews:
                continue
            small, found = (
                load_arrays(previews[label], "preview"),
                Candidates.load(candidates_of(each.candidates, recording)),
            )
            reference = [[segment.start, segment.end, segment.text] for segment in references[name]]
            yield preview.timeline(label, recording.duration, small["peaks"], small["sound"].tobytes()) | {
                "candidates": np.column_stack([found.starts / 100, found.ends / 100, found.scores().round()]).tolist(),
                "gaps": [[before.end, max(before.end, after.start)] for before, after in pairwise(references[name])],
                "rows": [{"name": "reference", "segments": reference}]
                + [{"name": system, "segments": own[name]} for system, own in systems.items()],
            }
