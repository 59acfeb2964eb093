"""A data directory's segments, in other formats."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path

from breaksmooth.audio.inputs import CLIPS_FOLDER, read_wav_scp
from breaksmooth.audio.pcm import SpooledAudio, wav_bytes
from breaksmooth.audio.reader import FileAudio
from breaksmooth.audio.source import Source
from breaksmooth.errors import BreaksmoothError, RecordingError, located, suggestion
from breaksmooth.formats import exports
from breaksmooth.formats.atomic import join_lines
from breaksmooth.formats.kaldi_dir import Utterance, by_recording, read_durations, read_utterances, read_values
from breaksmooth.formats.kaldi_ids import file_name
from breaksmooth.formats.nist import rttm_lines
from breaksmooth.formats.stored import digest
from breaksmooth.progress import Progress, log
from breaksmooth.timeline import to_spans
from breaksmooth.workflow.step import Run
from breaksmooth.workflow.user_directory import UserDirectory, user_directory


def parse_formats(values: Sequence[str]) -> list[str]:
    names = [name.strip().lower() for value in values for name in value.split(",")]
    for name in (name for name in names if name not in exports.FORMATS):
        raise BreaksmoothError(f"no export format '{name}'; {suggestion(name, exports.FORMATS)}")
    return list(dict.fromkeys(names))


def _text_files(kind: str, data: Path, utterances: list[Utterance], sources: dict[str, Source]) -> dict[str, str]:
    segments, durations = by_recording(utterances), read_durations(data)
    if kind == "rttm":
        return {"segments.rttm": join_lines(rttm_lines(segments))}
    if kind == "yaml":
        names = {name: Path(source.location).name for name, source in sources.items() if not source.is_pipe}
        # The id stands in where the file's name would not identify the recording.
        unique = len(set(names.values())) == len(names)
        audio = {name: names[name] if unique and name in names else f"{name}.wav" for name in segments}
        return {"segments.yaml": exports.mustc_yaml(segments, audio)}
    if kind == "json":
        entries = [{"id": each.id, "recording": each.recording, **asdict(each.segment)} for each in utterances]
        return {"segments.json": exports.as_json(entries)}
    extension, write = exports.PER_RECORDING[kind]
    return {f"{file_name(name)}.{extension}": write(own, durations.get(name, 0.0)) for name, own in segments.items()}


def _clips(run: Run, directory: Path, utterances: list[Utterance], sources: dict[str, Source]) -> None:
    progress = Progress("export audio", len(sources))
    for done, (name, source) in enumerate(sources.items(), 1):
        own = [each for each in utterances if each.recording == name]
        try:
            with SpooledAudio(FileAudio(source)) as audio:
                clips = {f"{file_name(each.id)}.wav": wav_bytes(audio.cut(*to_spans([each.segment]))) for each in own}
            UserDirectory(directory, f"wav-{digest(name)}").publish(clips)
        except RecordingError as error:
            run.failed[name] = str(error)
            log.error("%s: %s", name, error)
        progress.update(done)
    progress.close()


def export(run: Run, data: Path, formats: Sequence[str], directory: Path, text: Path | None = None) -> None:
    utterances = read_utterances(data)
    for each in (each for each in utterances if each.segment.end == float("inf")):
        raise located(data / "segments", None, f"'{each.id}' ends at -1, and no reco2dur gives its recording's length")
    if text:
        texts = read_values(text)
        if utterances and not any(each.id in texts for each in utterances):
            raise located(text, None, f"is missing, or has none of the utterances of {data}")
        utterances = [replace(each, segment=replace(each.segment, text=texts.get(each.id))) for each in utterances]
    sources = read_wav_scp(data, run.config.audio) if (data / "wav.scp").exists() or "wav" in formats else {}
    with user_directory(directory):
        for kind in formats:
            if kind != "wav":
                UserDirectory(directory, kind).publish(_text_files(kind, data, utterances, sources))
                continue
            with user_directory(directory / CLIPS_FOLDER):
                _clips(run, directory / CLIPS_FOLDER, utterances, sources)
    log.info("%s: exported %d segments as %s", directory, len(utterances), ", ".join(formats))
