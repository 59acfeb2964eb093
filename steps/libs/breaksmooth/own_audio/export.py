"""A data directory's segments, in other formats."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

from breaksmooth.errors import BreaksmoothError, suggestion
from breaksmooth.formats import exports
from breaksmooth.formats.atomic import join_lines
from breaksmooth.formats.kaldi_dir import (
    clean_text,
)
from breaksmooth.formats.kaldi_ids import file_name
from breaksmooth.formats.nist import rttm_lines
from breaksmooth.formats.writing import join_words, split_words
from breaksmooth.own_audio.contents import Contents
from breaksmooth.own_audio.data_sets import CLIP_KINDS, has_clips, lhotse_files, nemo_files, write_clips
from breaksmooth.own_audio.timeline_page import timeline_page
from breaksmooth.progress import log
from breaksmooth.workflow.step import Run
from breaksmooth.workflow.user_directory import UserDirectory, user_directory

REPORT_FILE = "report.html"
_CSV_FIELDS = ("id", "recording", "start", "end", "speaker", "confidence", "text")


def parse_formats(values: Sequence[str]) -> list[str]:
    names = [name.strip().lower() for value in values for name in value.split(",")]
    for name in (name for name in names if name not in exports.FORMATS):
        raise BreaksmoothError(f"no export format '{name}'; {suggestion(name, exports.FORMATS)}")
    return list(dict.fromkeys(names))


def _subtitles(kind: str, contents: Contents, recording: str) -> str:
    from breaksmooth.breaks.subtitles import Spoken, make_cues, spread_over

    own, words = contents.recordings[recording], []
    for number, each in enumerate(own, 1):
        timed, text = [Spoken(*word) for word in contents.timed_words(each)], each.segment.text
        same = text is not None and clean_text(join_words(word.text for word in timed)) == clean_text(text)
        words.append(timed if same else spread_over(each.segment, split_words(str(number) if text is None else text)))
    return exports.subtitles(kind, make_cues([each.segment for each in own], words, contents.config.subtitles))


def _audio_names(contents: Contents) -> dict[str, str]:
    sources = contents.sources if (contents.data / "wav.scp").exists() else {}
    names = {name: Path(source.location).name for name, source in sources.items() if not source.is_pipe}
    # The id stands in where the file's name would not identify the recording.
    unique = len(set(names.values())) == len(names)
    return {name: names[name] if unique and name in names else f"{name}.wav" for name in contents.recordings}


def text_files(kind: str, contents: Contents, directory: Path) -> dict[str, str]:
    segments = {name: [each.segment for each in own] for name, own in contents.recordings.items()}
    entries = [{"id": each.id, "recording": each.recording, **vars(each.segment)} for each in contents.utterances]
    if kind in ("srt", "vtt") and contents.has_words:
        return {f"{file_name(name)}.{kind}": _subtitles(kind, contents, name) for name in segments}
    if kind in ("srt", "vtt") and segments:
        log.warning(
            "there are no words, so the %s cues hold only numbers; --preset lexical or --words gives them text", kind
        )
    if kind in exports.PER_RECORDING:
        extension, write = exports.PER_RECORDING[kind]
        return {
            f"{file_name(name)}.{extension}": write(own, contents.durations.get(name, 0.0))
            for name, own in segments.items()
        }
    makers: dict[str, Callable[[], dict[str, str]]] = {
        "rttm": lambda: {"segments.rttm": join_lines(rttm_lines(segments))},
        "yaml": lambda: {"segments.yaml": exports.mustc_yaml(segments, _audio_names(contents))},
        "json": lambda: {"segments.json": exports.as_json(entries)},
        "csv": lambda: {"segments.csv": exports.csv_text(_CSV_FIELDS, entries)},
        "html": lambda: {REPORT_FILE: timeline_page(contents)},
        "lhotse": lambda: lhotse_files(contents),
        "nemo": lambda: nemo_files(contents, directory),
    }
    return makers[kind]()


def _earlier_formats(directory: Path) -> list[str]:
    return [
        kind
        for kind in exports.FORMATS
        if (has_clips(kind, directory) if kind in CLIP_KINDS else UserDirectory(directory, kind).is_in_use())
    ]


def export(
    run: Run, data: Path, formats: Sequence[str], directory: Path, text: Path | None = None, refresh: bool = False
) -> None:
    """With ``refresh``, also whatever was exported into the directory before."""
    earlier = [kind for kind in _earlier_formats(directory) if kind not in formats] if refresh else []
    if not (kinds := list(dict.fromkeys([*formats, *["wav"] * ("nemo" in formats), *earlier]))):
        return
    contents = Contents(data, run.config, text)
    with user_directory(directory):
        for kind in kinds:
            try:
                if kind in CLIP_KINDS:
                    run.failed.update(write_clips(kind, contents, directory))
                else:
                    UserDirectory(directory, kind).publish(text_files(kind, contents, directory))
            except BreaksmoothError as error:
                if kind not in earlier:
                    raise
                log.warning("the earlier %s export is out of date, and was left: %s", kind, error)
    log.info("%s: exported %d segments as %s", directory, len(contents.utterances), ", ".join(kinds))
