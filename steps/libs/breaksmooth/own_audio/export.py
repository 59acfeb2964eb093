"""A data directory's segments, in other formats."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from breaksmooth.errors import BreaksmoothError, suggestion
from breaksmooth.formats import exports
from breaksmooth.formats.atomic import join_lines
from breaksmooth.formats.kaldi_dir import Utterance
from breaksmooth.formats.kaldi_ids import file_name
from breaksmooth.formats.nist import ctm_lines, rttm_lines
from breaksmooth.formats.writing import split_words
from breaksmooth.own_audio.data_sets import CLIP_KINDS, has_clips, nemo_files, write_clips
from breaksmooth.own_audio.lhotse_export import lhotse_files
from breaksmooth.own_audio.segmented_directory import SegmentedDirectory
from breaksmooth.own_audio.timeline_page import timeline_page
from breaksmooth.progress import log
from breaksmooth.timeline import Segment, Word
from breaksmooth.workflow.recordings import listed
from breaksmooth.workflow.step import Run
from breaksmooth.workflow.user_directory import UserDirectory, user_directory

REPORT_FILE = "report.html"
_CSV_FIELDS = ("id", "recording", "start", "end", "speaker", "confidence", "text")
_WITH_WORD_TIMES = ("json", "textgrid", "ctm", "word-vtt")


def parse_formats(values: Sequence[str]) -> list[str]:
    names = [name.strip().lower() for value in values for name in value.split(",")]
    for name in (name for name in names if name not in exports.FORMATS):
        raise BreaksmoothError(f"no export format '{name}'; {suggestion(name, exports.FORMATS)}")
    return list(dict.fromkeys(names))


def _subtitles(kind: str, contents: SegmentedDirectory, recording: str) -> str:
    from breaksmooth.subtitles.layout import Spoken, make_cues, spread_over

    own, words = contents.recordings[recording], []
    for number, each in enumerate(own, 1):
        timed = [Spoken(*word) for word in contents.rated_words(each)]
        text = str(number) if each.segment.text is None else each.segment.text
        words.append(timed or spread_over(each.segment, split_words(text)))
    return exports.subtitles(kind, make_cues([each.segment for each in own], words, contents.config.subtitles))


def _audio_names(contents: SegmentedDirectory) -> dict[str, str]:
    sources = contents.sources if (contents.data / "wav.scp").exists() else {}
    names = {name: Path(source.location).name for name, source in sources.items() if not source.is_pipe}
    # The id stands in where the file's name would not identify the recording.
    unique = len(set(names.values())) == len(names)
    return {name: names[name] if unique and name in names else f"{name}.wav" for name in contents.recordings}


def _entry(utterance: Utterance) -> dict[str, Any]:
    segment = utterance.segment
    entry: dict[str, Any] = {"id": utterance.id, "recording": utterance.recording}
    entry |= {name: getattr(segment, name) for name in ("start", "end", "speaker", "text", "confidence")}
    if segment.match is not None:
        entry["match"] = segment.match
    if segment.words:
        entry["words"] = [word._asdict() for word in segment.words]
    return entry


def _ctm(segments: Mapping[str, Sequence[Segment]]) -> str:
    """A CTM's word holds no space, so a mark that stood apart, as in French, is set against its word."""
    words = {
        name: [Word(word.start, word.end, "".join(word.text.split())) for each in own for word in each.words]
        for name, own in segments.items()
    }
    return join_lines(ctm_lines(words))


def _with_timed_words(kind: str, contents: SegmentedDirectory) -> list[Utterance]:
    utterances = [
        replace(each, segment=replace(each.segment, words=contents.timed_words(each))) for each in contents.utterances
    ]
    untimed = [each.id for each in utterances if each.segment.text and not each.segment.words]
    if kind in ("ctm", "word-vtt") and utterances and not any(each.segment.words for each in utterances):
        raise BreaksmoothError(f"{kind} needs the words' times, which only --words or --preset lexical gives")
    if kind in ("ctm", "word-vtt") and untimed:
        log.warning("%s: the text of %s has been edited, so its words' times are not known", kind, listed(untimed))
    return utterances


def text_files(kind: str, contents: SegmentedDirectory, directory: Path) -> dict[str, str]:
    utterances = _with_timed_words(kind, contents) if kind in _WITH_WORD_TIMES else contents.utterances
    segments: dict[str, list[Segment]] = {name: [] for name in contents.recordings}
    for each in utterances:
        segments[each.recording].append(each.segment)
    entries = list(map(_entry, utterances))
    csv_fields = [*_CSV_FIELDS, *(["match"] if any("match" in entry for entry in entries) else [])]
    if kind in exports.SUBTITLES and contents.has_words:
        extension, _ = exports.PER_RECORDING[kind]
        return {f"{file_name(name)}.{extension}": _subtitles(kind, contents, name) for name in segments}
    if kind in exports.SUBTITLES and segments:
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
        "csv": lambda: {"segments.csv": exports.csv_text(csv_fields, entries)},
        "ctm": lambda: {"segments.ctm": _ctm(segments)},
        "html": lambda: {REPORT_FILE: timeline_page(contents)},
        "lhotse": lambda: lhotse_files(contents, directory),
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
    contents = SegmentedDirectory(data, run.config, text)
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
