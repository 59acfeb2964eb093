"""Part of stage 7: the text of every system's segments, from the cache or from the recogniser.

Most engines take each span alone, so systems share the spans that they have in common. Kaldi and users' commands
adapt to each speaker. They get whole recordings and whole speakers, and a text is reused only within the same ones.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from itertools import chain, groupby
from pathlib import Path

from breaksmooth.audio.inputs import read_wav_scp
from breaksmooth.experiment.recognition_workers import (
    NOTE_KEY_PREFIX,
    SPEAKER_ADAPTIVE_WORKERS,
    Request,
    punctuator_worker,
    recognise_worker,
)
from breaksmooth.experiment.segmented import SegmentedSet, SetAndSystem
from breaksmooth.experiment.speaker_groups import speaker_groups
from breaksmooth.formats.kaldi_dir import Utterance
from breaksmooth.formats.stored import digest
from breaksmooth.jobs.tasks import Task, Worker, split
from breaksmooth.progress import log
from breaksmooth.recognisers.engines import punctuator_of
from breaksmooth.timeline import FRAME_RATE, to_spans
from breaksmooth.workflow.cache import Cache, say_what_is_cached
from breaksmooth.workflow.recogniser_identity import recogniser_identity
from breaksmooth.workflow.step import Run, Step

# The most that a killed job loses.
_BATCH_FRAMES = 120 * FRAME_RATE

# Utterances that are recognised together or not at all.
_Unit = Sequence[Request]


def _frame_count(requests: Sequence[Request]) -> int:
    return sum(request.frame_count for request in requests)


class _SetPlan:
    """Makes the keys and the tasks of one set's systems."""

    def __init__(self, segmented: SegmentedSet, run: Run, cache: Cache, work: Path, by_speaker: bool) -> None:
        self._set = segmented
        self._cache = cache
        self._work = work
        self._job_count = run.runner.job_count
        self._by_speaker = by_speaker
        self._sources = read_wav_scp(segmented.data, run.config.audio)
        self._audio_fingerprints = {name: self._sources[name].fingerprint() for name in segmented.recordings}

    def units(self, system: str) -> list[_Unit]:
        """All of the system's utterances, each with its key."""
        utterances = self._set.utterances(system)
        if self._by_speaker:
            return [self._speaker_unit(group) for group in speaker_groups(utterances)]
        return [[Request(self._span_key(utterance), utterance)] for utterance in utterances]

    def tasks(self, system: str, units: Sequence[_Unit]) -> Iterator[Task]:
        if self._by_speaker:
            return self._one_task_for_each_job(system, units)
        return self._short_batches(system, list(chain.from_iterable(units)))

    def _span_key(self, utterance: Utterance) -> str:
        start_frame, end_frame = to_spans([utterance.segment])[0]
        return f"{self._audio_fingerprints[utterance.recording]} {start_frame} {end_frame}"

    def _speaker_unit(self, group: Sequence[Utterance]) -> _Unit:
        """Each text depends on the whole group, and so does its key."""
        wav_scp_values = sorted({self._set.recordings[utterance.recording].audio for utterance in group})
        members = [(utterance.id, self._span_key(utterance), utterance.segment.speaker) for utterance in group]
        group_key = digest(wav_scp_values, members)
        return [Request(f"{group_key} {utterance.id}", utterance) for utterance in group]

    def _task(self, name: str, requests: Sequence[Request], system: str) -> Task:
        output = self._cache.batch_file(request.key for request in requests)
        recordings = {request.utterance.recording for request in requests}
        arguments = {
            "utterances": [request.as_json() for request in requests],
            "sources": {recording: asdict(self._sources[recording]) for recording in recordings},
            "recordings": {recording: asdict(self._set.recordings[recording]) for recording in recordings},
            "system": str((self._set.directory / system).absolute()),
            "work": str((self._work / output.stem).absolute()),
        }
        return Task(name, output, _frame_count(requests), arguments)

    def _short_batches(self, system: str, requests: Sequence[Request]) -> Iterator[Task]:
        for recording, in_recording in groupby(requests, lambda request: request.utterance.recording):
            batches = defaultdict(list)
            frames_so_far = 0
            for request in in_recording:
                frames_so_far += request.frame_count
                batches[frames_so_far // _BATCH_FRAMES].append(request)
            for batch in batches.values():
                yield self._task(recording, batch, system)

    def _one_task_for_each_job(self, system: str, units: Sequence[_Unit]) -> Iterator[Task]:
        """Few calls, since such a recogniser is slow to load."""
        # `split` balances tasks, so each unit poses as one, with its index for a recording's name.
        stand_ins = [Task(str(index), self._work, _frame_count(unit), {}) for index, unit in enumerate(units)]
        for job_number, share in enumerate(split(stand_ins, self._job_count), 1):
            requests: list[Request] = []
            for stand_in in share:
                requests += units[int(stand_in.recording)]
            yield self._task(f"{self._set.name}/{system}.{job_number}", requests, system)


def _claim_new_units(units: Sequence[_Unit], covered_keys: set[str]) -> list[_Unit]:
    """The units that have a text neither in the cache nor on the way. Their keys are added to ``covered_keys``."""
    new_units = []
    for unit in units:
        keys = {request.key for request in unit}
        if not keys <= covered_keys:
            covered_keys.update(keys)
            new_units.append(unit)
    return new_units


def _say_what_is_to_do(directory: Path, keys: Sequence[str], cached_keys: set[str], tasks: Sequence[Task]) -> None:
    cached_count = sum(key in cached_keys for key in keys)
    say_what_is_cached(directory, cached_count, len(keys), "segments' texts")
    minutes = sum(task.weight for task in tasks) / (60 * FRAME_RATE)
    log.info("%s: %.1f min of new segments to recognise", directory, minutes)


def _warn_of_notes(requests: Sequence[Request], texts: Mapping[str, str]) -> None:
    """At most one warning for each recording."""
    recording_of = {request.key: request.utterance.recording for request in requests}
    notes = {}
    for key, recording in recording_of.items():
        if NOTE_KEY_PREFIX + key in texts:
            notes[recording] = texts[NOTE_KEY_PREFIX + key]
    for recording, note in notes.items():
        log.warning("%s: %s", recording, note)


def _by_utterance(requests: Sequence[Request], texts: Mapping[str, str]) -> dict[str, str]:
    return {request.utterance.id: texts[request.key] for request in requests if request.key in texts}


def recognised_texts(
    current: Step, run: Run, sets: Sequence[SegmentedSet], again: bool, for_marks: bool = False
) -> dict[SetAndSystem, dict[str, str]]:
    """For each set and system, each utterance's text by its id. Those of a recording that failed are missing.

    ``again`` empties the cache first. ``for_marks`` asks the recogniser that punctuates, not the one that is scored.
    """
    worker: Worker
    if for_marks:
        label = "punctuate"
        settings = punctuator_of(run.config)
        worker = punctuator_worker
    else:
        label = "recognise"
        settings = run.config.recognition
        worker = SPEAKER_ADAPTIVE_WORKERS.get(settings.engine, recognise_worker)
    by_speaker = settings.engine in SPEAKER_ADAPTIVE_WORKERS
    cache = Cache(current.directory, recogniser_identity(settings))
    if again:
        cache.clear()

    cached_keys = set(cache.load())
    covered_keys = set(cached_keys)
    requests_of: dict[SetAndSystem, list[Request]] = {}
    tasks: list[Task] = []
    for segmented in sets:
        plan = _SetPlan(segmented, run, cache, current.directory / "work", by_speaker)
        for system in segmented.systems:
            units = plan.units(system)
            requests_of[SetAndSystem(segmented.name, system)] = list(chain.from_iterable(units))
            tasks += plan.tasks(system, _claim_new_units(units, covered_keys))
    all_requests = list(chain.from_iterable(requests_of.values()))
    _say_what_is_to_do(current.directory, [request.key for request in all_requests], cached_keys, tasks)

    current.run(label, worker, tasks)
    texts = cache.load()
    _warn_of_notes(all_requests, texts)
    return {set_and_system: _by_utterance(requests, texts) for set_and_system, requests in requests_of.items()}
