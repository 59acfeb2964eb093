"""Part of stage 7: the text of every system's segments, from the cache or from the recogniser.

Most engines hear each span alone, so systems share the spans that they have in common. Kaldi and users' commands
adapt to each speaker. They get whole recordings and whole speakers, and a text is reused only within the same ones.
"""

from __future__ import annotations

import shutil
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from breaksmooth.audio.inputs import read_wav_scp
from breaksmooth.audio.pcm import SpooledAudio
from breaksmooth.audio.reader import FileAudio
from breaksmooth.audio.source import Source
from breaksmooth.config.schema import Config
from breaksmooth.experiment.segmented import SegmentedSet
from breaksmooth.experiment.speaker_groups import speaker_groups
from breaksmooth.formats.atomic import as_bytes, write_bytes
from breaksmooth.formats.kaldi_dir import Utterance
from breaksmooth.formats.kaldi_extras import Inherited
from breaksmooth.formats.stored import digest
from breaksmooth.jobs.commands import command_words
from breaksmooth.jobs.tasks import Task, Worker, split
from breaksmooth.progress import log
from breaksmooth.recognisers.engines import load_recogniser, punctuator_of
from breaksmooth.recognisers.external import recognise_directory
from breaksmooth.recognisers.interface import Hypothesis
from breaksmooth.recognisers.kaldi.engine import Clip, Kaldi
from breaksmooth.segmenters.languages import not_english_note, unnamed_language_note
from breaksmooth.timeline import FRAME_RATE, Segment, Span, to_spans
from breaksmooth.workflow.cache import Cache, save_batch, say_what_is_cached
from breaksmooth.workflow.recogniser_identity import recogniser_identity
from breaksmooth.workflow.recordings import Recording, utterance_tables
from breaksmooth.workflow.step import Run, Step

# The most that a killed job loses.
_BATCH_FRAMES = 120 * FRAME_RATE
# Put before a text's key, it is the key of a warning about the batch that the text opens.
_NOTE_KEY = "note "


@dataclass(frozen=True)
class _Wanted:
    """An utterance, and the key of its text in the cache."""

    key: str
    utterance: Utterance

    @property
    def span(self) -> Span:
        return to_spans([self.utterance.segment])[0]

    @property
    def frames(self) -> int:
        start, end = self.span
        return end - start

    def as_json(self) -> dict[str, Any]:
        segment = self.utterance.segment
        names = {"key": self.key, "id": self.utterance.id, "recording": self.utterance.recording}
        return names | {"start": segment.start, "end": segment.end, "speaker": segment.speaker}

    @classmethod
    def all_of(cls, task: Task) -> list[_Wanted]:
        return [
            cls(
                each["key"],
                Utterance(each["id"], each["recording"], Segment(each["start"], each["end"], each["speaker"])),
            )
            for each in task.arguments["utterances"]
        ]


def recognise_worker(config: Config) -> Callable[[Task], None]:
    recogniser = load_recogniser(config.recognition, config.compute)
    decoded = lru_cache(1)(lambda source: SpooledAudio(FileAudio(source)))

    def language_note(audio: SpooledAudio, spans: Sequence[Span], transcripts: Sequence[Hypothesis]) -> str | None:
        if recogniser.is_multilingual and not config.recognition.names_a_language:
            return unnamed_language_note(recogniser, audio.cut(max(spans, key=lambda span: span[1] - span[0])))
        if config.recognition.language_code == "en":
            return not_english_note(transcripts, spans, recogniser.least_english_confidence)
        return None

    def recognise(task: Task) -> None:
        audio = decoded(Source(**task.arguments["sources"][task.recording]))
        wanted = _Wanted.all_of(task)
        transcripts = [recogniser.untimed(audio.cut(each.span)) for each in wanted]
        entries = {each.key: transcript.text for each, transcript in zip(wanted, transcripts, strict=True)}
        if note := language_note(audio, [each.span for each in wanted], transcripts):
            entries[_NOTE_KEY + wanted[0].key] = note
        save_batch(task.output, entries)

    return recognise


def punctuator_worker(config: Config) -> Callable[[Task], None]:
    return recognise_worker(replace(config, recognition=punctuator_of(config)))


def kaldi_worker(config: Config) -> Callable[[Task], None]:
    kaldi = Kaldi(config.recognition)

    def clips(wanted: Sequence[_Wanted], sources: Mapping[str, Any]) -> Iterator[Clip]:
        for recording, own in groupby(wanted, lambda each: each.utterance.recording):
            with SpooledAudio(FileAudio(Source(**sources[recording])).at_rate(kaldi.rate)) as audio:
                for each in own:
                    first, stop = (frame * kaldi.rate // FRAME_RATE for frame in each.span)
                    yield Clip(str(each.utterance.segment.speaker), audio.samples(first, stop))

    def recognise(task: Task) -> None:
        wanted = _Wanted.all_of(task)
        heard = kaldi.decode(clips(wanted, task.arguments["sources"]))
        save_batch(task.output, {each.key: found.text for each, found in zip(wanted, heard, strict=True)})

    return recognise


def command_worker(config: Config) -> Callable[[Task], None]:
    words = command_words(str(config.recognition.command), "recognition.command")

    def recognise(task: Task) -> None:
        wanted = _Wanted.all_of(task)
        utterances = [each.utterance for each in wanted]
        recordings = {name: Recording(**entry) for name, entry in task.arguments["recordings"].items()}
        work = Path(task.arguments["work"])
        shutil.rmtree(work, ignore_errors=True)
        for name, text in utterance_tables(utterances, recordings, Inherited([Path(task.arguments["system"])])).items():
            write_bytes(work / "data" / name, as_bytes(text))
        texts = recognise_directory(words, work / "data", work / "out", utterances)
        save_batch(task.output, {each.key: texts[each.utterance.id] for each in wanted})
        shutil.rmtree(work)

    return recognise


_BY_SPEAKER: dict[str, Worker] = {"kaldi": kaldi_worker, "command": command_worker}


class _SetPlan:
    """Makes the keys and the tasks of one set's systems."""

    def __init__(self, segmented: SegmentedSet, run: Run, cache: Cache, work: Path, by_speaker: bool) -> None:
        self._set = segmented
        self._cache = cache
        self._work = work
        self._job_count = run.runner.job_count
        self._by_speaker = by_speaker
        self._sources = read_wav_scp(segmented.data, run.config.audio)
        self._audio_ids = {name: self._sources[name].fingerprint() for name in segmented.recordings}

    def _span_key(self, utterance: Utterance) -> str:
        start, end = to_spans([utterance.segment])[0]
        return f"{self._audio_ids[utterance.recording]} {start} {end}"

    def units(self, system: str) -> list[list[_Wanted]]:
        """The utterances of a unit are recognised together or not at all."""
        utterances = self._set.utterances(system)
        if not self._by_speaker:
            return [[_Wanted(self._span_key(each), each)] for each in utterances]
        units = []
        for group in speaker_groups(utterances):
            entries = sorted({self._set.recordings[each.recording].audio for each in group})
            company = digest(entries, [(each.id, self._span_key(each), each.segment.speaker) for each in group])
            units.append([_Wanted(f"{company} {each.id}", each) for each in group])
        return units

    def _task(self, name: str, wanted: Sequence[_Wanted], system: str) -> Task:
        output = self._cache.batch_file(each.key for each in wanted)
        recordings = {each.utterance.recording for each in wanted}
        arguments = {
            "utterances": [each.as_json() for each in wanted],
            "sources": {recording: asdict(self._sources[recording]) for recording in recordings},
            "recordings": {recording: asdict(self._set.recordings[recording]) for recording in recordings},
            "system": str((self._set.directory / system).absolute()),
            "work": str((self._work / output.stem).absolute()),
        }
        return Task(name, output, sum(each.frames for each in wanted), arguments)

    def _short_batches(self, system: str, wanted: Sequence[_Wanted]) -> Iterator[Task]:
        for recording, listed in groupby(wanted, lambda each: each.utterance.recording):
            own = list(listed)
            batches = defaultdict(list)
            for each, frames in zip(own, np.cumsum([each.frames for each in own]), strict=True):
                batches[frames // _BATCH_FRAMES].append(each)
            yield from (self._task(recording, batch, system) for batch in batches.values())

    def _one_for_each_job(self, system: str, units: Sequence[Sequence[_Wanted]]) -> Iterator[Task]:
        """Few calls, since such a recogniser is slow to load."""
        by_length = [Task(str(at), self._work, sum(each.frames for each in unit), {}) for at, unit in enumerate(units)]
        for number, share in enumerate(split(by_length, self._job_count), 1):
            wanted = [each for task in share for each in units[int(task.recording)]]
            yield self._task(f"{self._set.name}/{system}.{number}", wanted, system)

    def tasks(self, system: str, units: Sequence[Sequence[_Wanted]]) -> Iterator[Task]:
        if self._by_speaker:
            return self._one_for_each_job(system, units)
        return self._short_batches(system, [each for unit in units for each in unit])


def recognised_texts(
    current: Step, run: Run, sets: Sequence[SegmentedSet], again: bool, for_marks: bool = False
) -> dict[tuple[str, str], dict[str, str]]:
    """For each set and system, each utterance's text. Those of a recording that failed are missing.

    ``for_marks`` asks the recogniser that punctuates, and not the one that is scored.
    """
    settings = punctuator_of(run.config) if for_marks else run.config.recognition
    worker = punctuator_worker if for_marks else _BY_SPEAKER.get(settings.engine, recognise_worker)
    cache = Cache(current.directory, recogniser_identity(settings))
    if again:
        cache.clear()
    stored = set(cache.load())
    planned = set[str]()
    keys: dict[tuple[str, str], dict[str, str]] = {}
    tasks: list[Task] = []
    recording_of: dict[str, str] = {}
    for segmented in sets:
        plan = _SetPlan(segmented, run, cache, current.directory / "work", settings.engine in _BY_SPEAKER)
        for system in segmented.systems:
            units = plan.units(system)
            keys[segmented.name, system] = {each.utterance.id: each.key for unit in units for each in unit}
            recording_of |= {each.key: each.utterance.recording for unit in units for each in unit}
            missing = []
            for unit in units:
                if not all(each.key in stored or each.key in planned for each in unit):
                    planned.update(each.key for each in unit)
                    missing.append(unit)
            tasks += plan.tasks(system, missing)
    every_key = [key for own in keys.values() for key in own.values()]
    say_what_is_cached(current.directory, sum(key in stored for key in every_key), len(every_key), "segments' texts")
    minutes = sum(task.weight for task in tasks) / (60 * FRAME_RATE)
    log.info("%s: %.1f min of new segments to recognise", current.directory, minutes)
    current.run("punctuate" if for_marks else "recognise", worker, tasks)
    texts = cache.load()
    notes = {recording: texts[_NOTE_KEY + key] for key, recording in recording_of.items() if _NOTE_KEY + key in texts}
    for recording, note in notes.items():
        log.warning("%s: %s", recording, note)
    return {row: {name: texts[key] for name, key in own.items() if key in texts} for row, own in keys.items()}
