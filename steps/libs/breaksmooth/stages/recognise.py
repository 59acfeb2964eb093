"""Stage 7: recognise every system's segments, and score the word error rate."""

from __future__ import annotations

import shutil
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from breaksmooth.audio.inputs import read_wav_scp
from breaksmooth.audio.pcm import SpooledAudio
from breaksmooth.audio.reader import FileAudio
from breaksmooth.audio.source import Source
from breaksmooth.config.schema import Config, RecognitionSettings
from breaksmooth.corpora.corpus import Corpus
from breaksmooth.corpora.kaldi import read_references
from breaksmooth.errors import MissingExtra
from breaksmooth.experiment.segmented import SegmentedSet
from breaksmooth.formats.atomic import write_text
from breaksmooth.formats.kaldi_dir import Utterance, clean_text, format_table, format_tables, name_utterances
from breaksmooth.formats.stored import save_json
from breaksmooth.jobs.commands import command_words
from breaksmooth.jobs.tasks import Task, split
from breaksmooth.progress import log
from breaksmooth.recognisers.engines import load_recogniser
from breaksmooth.recognisers.external import recognise_directory
from breaksmooth.scoring.edit_distance import word_error_rate
from breaksmooth.scoring.references import score_words
from breaksmooth.scoring.tables import results_table
from breaksmooth.timeline import FRAME_RATE, Span, to_segments, to_spans
from breaksmooth.workflow.cache import Cache, save_batch
from breaksmooth.workflow.recogniser_identity import recogniser_identity
from breaksmooth.workflow.recordings import Recording
from breaksmooth.workflow.step import Run, Step, step

ERRORS_FILE = "errors.json"
# Beside text, where some stretches are not scored: the same without their words.
SCORED_TEXT = "scored_text"
# The most that a killed job loses.
_BATCH_FRAMES = 120 * FRAME_RATE


@dataclass(frozen=True)
class _Wanted:
    """Spans of one recording, for one system, that have no text yet."""

    name: str
    source: Source
    audio_id: str
    recording: Recording
    spans: list[Span]


def _key(audio_id: str, span: Sequence[int]) -> str:
    return f"{audio_id} {span[0]} {span[1]}"


def recognise_worker(config: Config) -> Callable[[Task], None]:
    recogniser = load_recogniser(config.recognition, config.compute)
    decoded = lru_cache(1)(lambda source: SpooledAudio(FileAudio(source)))

    def recognise(task: Task) -> None:
        audio, audio_id = decoded(Source(**task.arguments["source"])), task.arguments["audio_id"]
        save_batch(
            task.output, {_key(audio_id, span): recogniser.text(audio.cut(span)) for span in task.arguments["spans"]}
        )

    return recognise


def command_worker(config: Config) -> Callable[[Task], None]:
    words = command_words(str(config.recognition.command), "recognition.command")

    def recognise(task: Task) -> None:
        parts, work = task.arguments["recordings"], Path(task.arguments["work"])
        utterances = name_utterances({name: to_segments(part["spans"]) for name, part in parts.items()})
        audio, durations = ({name: part[key] for name, part in parts.items()} for key in ("audio", "duration"))
        shutil.rmtree(work, ignore_errors=True)
        for name, text in format_tables(utterances, audio, durations).items():
            write_text(work / "data" / name, text)
        texts = recognise_directory(words, work / "data", work / "out", utterances)
        keys = [_key(parts[each.recording]["id"], *to_spans([each.segment])) for each in utterances]
        save_batch(task.output, {key: texts[each.id] for key, each in zip(keys, utterances, strict=True)})
        shutil.rmtree(work)

    return recognise


def _built_in_tasks(cache: Cache, wanted: Sequence[_Wanted]) -> Iterator[Task]:
    for each in wanted:
        batch_of = np.cumsum([end - start for start, end in each.spans]) // _BATCH_FRAMES
        for batch in np.unique(batch_of):
            spans = [span for span, at in zip(each.spans, batch_of, strict=True) if at == batch]
            arguments = {"source": asdict(each.source), "audio_id": each.audio_id, "spans": spans}
            yield Task(
                each.name, cache.batch_file([each.audio_id, spans]), sum(end - start for start, end in spans), arguments
            )


def _command_tasks(cache: Cache, wanted: Sequence[_Wanted], work: Path, job_count: int) -> Iterator[Task]:
    """One system's spans do not overlap, so a CTM for whole recordings can be shared out among them."""
    parts = {each.name: {**asdict(each.recording), "id": each.audio_id, "spans": each.spans} for each in wanted}
    by_length = [Task(each.name, work, sum(end - start for start, end in each.spans), {}) for each in wanted]
    for share in split(by_length, job_count):
        recordings = {task.recording: parts[task.recording] for task in share}
        output = cache.batch_file(recordings.values())
        arguments = {"recordings": recordings, "work": str((work / output.stem).absolute())}
        yield Task(output.stem, output, sum(task.weight for task in share), arguments)


def _decode_missing(current: Step, run: Run, cache: Cache, sets: Sequence[SegmentedSet]) -> dict[tuple[str, str], str]:
    """Returns the audio id of each set's recordings."""
    known, tasks, audio_ids = set(cache.load()), list[Task](), dict[tuple[str, str], str]()
    for each in sets:
        sources = read_wav_scp(each.data, run.config.audio)
        audio_ids |= {(each.name, name): sources[name].fingerprint() for name in each.recordings}
        for system in each.systems:
            wanted = []
            for name, segments in each.segments(system).items():
                audio_id = audio_ids[each.name, name]
                if spans := [span for span in dict.fromkeys(to_spans(segments)) if _key(audio_id, span) not in known]:
                    known.update(_key(audio_id, span) for span in spans)
                    wanted.append(_Wanted(name, sources[name], audio_id, each.recordings[name], spans))
            if run.config.recognition.command:
                tasks += _command_tasks(cache, wanted, current.directory / "work", run.runner.job_count)
            else:
                tasks += _built_in_tasks(cache, wanted)
    log.info("%s: %.1f min of new segments to recognise", current.directory, sum(task.weight for task in tasks) / 6000)
    current.run("recognise", command_worker if run.config.recognition.command else recognise_worker, tasks)
    return audio_ids


def _errors(
    references: Corpus, names: Sequence[str], heard: Sequence[Utterance], language: str
) -> tuple[list[list[int]], dict[str, str]]:
    """The counts, and each utterance's scored text."""
    counts, texts, own = (
        [],
        {each.id: each.segment.text or "" for each in heard},
        defaultdict[str, list[Utterance]](list),
    )
    for utterance in heard:
        own[utterance.recording].append(utterance)
    for name in names:
        ignored = references.ignored.get(name, [])
        found, scored = score_words(references.segments[name], [each.segment for each in own[name]], ignored, language)
        counts += found.tolist()
        texts |= {each.id: text for each, text in zip(own[name], scored, strict=True) if ignored}
    return counts, texts


def _recognise_sets(current: Step, run: Run, sets: Sequence[SegmentedSet]) -> Iterator[dict[str, Any]]:
    language = run.config.recognition.language
    cache = Cache(current.directory, recogniser_identity(run.config.recognition))
    audio_ids = _decode_missing(current, run, cache, sets)
    texts = cache.load()
    for each in sets:
        references = read_references(each.data)
        names = [
            name
            for name, segments in references.segments.items()
            if name in each.recordings and name not in current.failed and any(segment.text for segment in segments)
        ]
        for system in each.systems:
            heard = [
                replace(found, segment=replace(found.segment, text=texts[key]))
                for found in each.utterances(system)
                if (key := _key(audio_ids[each.name, found.recording], *to_spans([found.segment]))) in texts
            ]
            current.write(
                f"{each.name}/{system}/text",
                format_table({found.id: clean_text(found.segment.text or "") for found in heard}),
            )
            counts, scored = _errors(references, names, heard, language)
            if references.ignored:
                current.write(
                    f"{each.name}/{system}/{SCORED_TEXT}",
                    format_table({key: clean_text(text) for key, text in scored.items()}),
                )
            rate = word_error_rate(np.sum(counts, axis=0)) if counts else None
            yield {"set": each.name, "system": system, "wer": rate, "counts": counts}


def _can_run(settings: RecognitionSettings) -> bool:
    if settings.engine == "none":
        log.info("recognition.engine is none, so the WER is not run")
        return False
    try:
        recogniser_identity(settings)
    except MissingExtra as error:
        log.warning("recognition and the WER are skipped: %s", error)
        return False
    return True


def recognise(run: Run, segment_directories: Sequence[Path], directory: Path) -> None:
    inputs = [(segments, "segments") for segments in segment_directories]
    with step("recognition", directory, run, ["recognition"], inputs) as current:
        settings, rows = run.config.recognition, []
        if not _can_run(settings):
            settings = replace(settings, engine="none", model=None)
        else:
            rows = list(_recognise_sets(current, run, SegmentedSet.of_all(segment_directories)))
            current.write("table.txt", results_table(rows, ["wer"]))
            print(results_table(rows, ["wer"]), end="")
        current.index = {"engine": settings.command or " ".join(filter(None, [settings.engine, settings.model]))}
        save_json(current.output(ERRORS_FILE), "errors", {"rows": rows})
