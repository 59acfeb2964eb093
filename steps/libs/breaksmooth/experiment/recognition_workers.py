"""Part of stage 7: the jobs that recognise a batch of utterances, one worker for each kind of engine."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import groupby
from pathlib import Path
from typing import Any

from breaksmooth.audio.pcm import SpooledAudio
from breaksmooth.audio.reader import FileAudio
from breaksmooth.audio.source import Source
from breaksmooth.config.schema import Config
from breaksmooth.formats.atomic import as_bytes, write_bytes
from breaksmooth.formats.kaldi_dir import Utterance
from breaksmooth.formats.kaldi_extras import InputTables
from breaksmooth.jobs.commands import command_words
from breaksmooth.jobs.tasks import Task, Worker
from breaksmooth.recognisers.engines import load_recogniser, punctuator_of
from breaksmooth.recognisers.external import recognise_directory
from breaksmooth.recognisers.interface import Hypothesis
from breaksmooth.recognisers.kaldi.engine import Clip, Kaldi
from breaksmooth.segmenters.languages import not_english_note, unnamed_language_note
from breaksmooth.timeline import FRAME_RATE, Segment, Span, to_spans
from breaksmooth.workflow.cache import save_batch
from breaksmooth.workflow.recordings import Recording, utterance_tables

# Put before a text's key, it is the key of a warning about the batch that the text opens.
NOTE_KEY_PREFIX = "note "


@dataclass(frozen=True)
class Request:
    """An utterance to recognise, and the key of its text in the cache."""

    key: str
    utterance: Utterance

    @property
    def span(self) -> Span:
        """Its start and end in frames."""
        return to_spans([self.utterance.segment])[0]

    @property
    def frame_count(self) -> int:
        start, end = self.span
        return end - start

    def as_json(self) -> dict[str, Any]:
        segment = self.utterance.segment
        return {
            "key": self.key,
            "id": self.utterance.id,
            "recording": self.utterance.recording,
            "start": segment.start,
            "end": segment.end,
            "speaker": segment.speaker,
        }

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> Request:
        segment = Segment(fields["start"], fields["end"], fields["speaker"])
        return cls(fields["key"], Utterance(fields["id"], fields["recording"], segment))


def _requests_of(task: Task) -> list[Request]:
    return [Request.from_json(fields) for fields in task.arguments["utterances"]]


def recognise_worker(config: Config) -> Callable[[Task], None]:
    """For the engines that take each span alone. A task holds spans of one recording."""
    recogniser = load_recogniser(config.recognition, config.compute)

    # A job does a recording's batches in a row.
    @lru_cache(1)
    def decoded_audio(source: Source) -> SpooledAudio:
        return SpooledAudio(FileAudio(source))

    def language_note(audio: SpooledAudio, spans: Sequence[Span], hypotheses: Sequence[Hypothesis]) -> str | None:
        if recogniser.is_multilingual and not config.recognition.names_a_language:
            longest = max(spans, key=lambda span: span[1] - span[0])
            return unnamed_language_note(recogniser, audio.cut(longest))
        if config.recognition.language_code == "en":
            return not_english_note(hypotheses, spans, recogniser.least_english_confidence)
        return None

    def recognise(task: Task) -> None:
        audio = decoded_audio(Source(**task.arguments["sources"][task.recording]))
        requests = _requests_of(task)
        spans = [request.span for request in requests]
        hypotheses = [recogniser.untimed(audio.cut(span)) for span in spans]
        texts = {request.key: hypothesis.text for request, hypothesis in zip(requests, hypotheses, strict=True)}
        note = language_note(audio, spans, hypotheses)
        if note:
            texts[NOTE_KEY_PREFIX + requests[0].key] = note
        save_batch(task.output, texts)

    return recognise


def punctuator_worker(config: Config) -> Callable[[Task], None]:
    """For the second recogniser, from which only marks and capitals are taken."""
    return recognise_worker(replace(config, recognition=punctuator_of(config)))


def kaldi_worker(config: Config) -> Callable[[Task], None]:
    """For a Kaldi model. A task holds whole recordings and whole speakers."""
    kaldi = Kaldi(config.recognition)

    def clips(requests: Sequence[Request], sources: Mapping[str, Any]) -> Iterator[Clip]:
        for recording, in_recording in groupby(requests, lambda request: request.utterance.recording):
            source = Source(**sources[recording])
            with SpooledAudio(FileAudio(source).at_rate(kaldi.rate)) as audio:
                for request in in_recording:
                    start_frame, end_frame = request.span
                    start_sample = start_frame * kaldi.rate // FRAME_RATE
                    end_sample = end_frame * kaldi.rate // FRAME_RATE
                    yield Clip(str(request.utterance.segment.speaker), audio.samples(start_sample, end_sample))

    def recognise(task: Task) -> None:
        requests = _requests_of(task)
        hypotheses = kaldi.decode(clips(requests, task.arguments["sources"]))
        texts = {request.key: hypothesis.text for request, hypothesis in zip(requests, hypotheses, strict=True)}
        save_batch(task.output, texts)

    return recognise


def command_worker(config: Config) -> Callable[[Task], None]:
    """For a user's command, which gets a Kaldi data directory of whole recordings and whole speakers."""
    command = command_words(str(config.recognition.command), "recognition.command")

    def recognise(task: Task) -> None:
        requests = _requests_of(task)
        utterances = [request.utterance for request in requests]
        recordings = {name: Recording(**fields) for name, fields in task.arguments["recordings"].items()}
        work = Path(task.arguments["work"])
        shutil.rmtree(work, ignore_errors=True)
        inherited = InputTables([Path(task.arguments["system"])])
        for name, table in utterance_tables(utterances, recordings, inherited).items():
            write_bytes(work / "data" / name, as_bytes(table))
        texts = recognise_directory(command, work / "data", work / "out", utterances)
        save_batch(task.output, {request.key: texts[request.utterance.id] for request in requests})
        shutil.rmtree(work)

    return recognise


# The engines that adapt to each speaker, and their workers. All others use recognise_worker.
SPEAKER_ADAPTIVE_WORKERS: dict[str, Worker] = {"kaldi": kaldi_worker, "command": command_worker}
