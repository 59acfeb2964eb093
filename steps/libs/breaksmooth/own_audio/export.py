"""A data directory's segments, in other formats. The formats themselves are in ``exporters``."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from breaksmooth.errors import BreaksmoothError
from breaksmooth.formats.kaldi_ids import file_name
from breaksmooth.own_audio.exporters import FORMATS, Layout, Needs
from breaksmooth.own_audio.segmented_directory import SegmentedDirectory
from breaksmooth.progress import log
from breaksmooth.workflow.recordings import short_list
from breaksmooth.workflow.step import Run
from breaksmooth.workflow.user_directory import UserDirectory, user_directory


def _check_word_times(format_name: str, data: SegmentedDirectory) -> None:
    utterances = [utterance for utterances in data.with_word_times.values() for utterance in utterances]
    if not any(utterance.segment.words for utterance in utterances):
        raise BreaksmoothError(f"{format_name} needs the words' times, which only --words or --preset lexical gives")
    edited = [utterance.id for utterance in utterances if utterance.segment.text and not utterance.segment.words]
    if edited:
        message = "%s: the text of %s has been edited, so its words' times are not known"
        log.warning(message, format_name, short_list(edited))


def _check_needs(format_name: str, data: SegmentedDirectory) -> None:
    if not data.utterances:
        return
    needs = FORMATS[format_name].needs
    if needs is Needs.WORD_TIMES:
        _check_word_times(format_name, data)
    if needs is Needs.TEXT and not data.has_words:
        message = "there are no words, so the %s cues hold only numbers; --preset lexical or --words gives them text"
        log.warning(message, format_name)


def single_file_text(format_name: str, data: SegmentedDirectory) -> str:
    """What ``-o`` writes. If the format holds only one recording, ``data`` must have no more."""
    _check_needs(format_name, data)
    entry = FORMATS[format_name]
    writer = entry.load_writer()
    if entry.layout is Layout.ONE_FILE:
        return writer(data)
    # A recording with no speech is not in the directory, but still gets its file.
    (recording,) = list(data.recordings) or [""]
    return writer(data, recording)


def _text_files(format_name: str, data: SegmentedDirectory, directory: Path) -> dict[str, str]:
    """The text of each file, by its name."""
    entry = FORMATS[format_name]
    writer = entry.load_writer()
    if entry.layout is Layout.ONE_FILE:
        return {entry.stem + entry.ending: writer(data)}
    if entry.layout is Layout.PER_RECORDING:
        return {file_name(recording) + entry.ending: writer(data, recording) for recording in data.recordings}
    return writer(data, directory)


def _write(run: Run, format_name: str, data: SegmentedDirectory, directory: Path) -> None:
    _check_needs(format_name, data)
    entry = FORMATS[format_name]
    if entry.layout is Layout.CLIPS:
        failed = entry.load_writer().write(format_name, data, directory)
        run.failed.update(failed)
    else:
        UserDirectory(directory, format_name).publish(_text_files(format_name, data, directory))


def _was_exported(format_name: str, directory: Path) -> bool:
    entry = FORMATS[format_name]
    if entry.layout is Layout.CLIPS:
        return entry.load_writer().is_in(directory)
    return UserDirectory(directory, format_name).is_in_use()


def export(
    run: Run,
    data_directory: Path,
    formats: Sequence[str],
    directory: Path,
    text_file: Path | None = None,
    refresh: bool = False,
) -> None:
    """Writes the formats into ``directory``; with ``refresh``, also whatever was exported into it before.

    ``text_file`` takes the place of the data directory's ``text`` table.
    """
    companions = [companion for name in formats for companion in FORMATS[name].companions]
    earlier = []
    if refresh:
        earlier = [name for name in FORMATS if _was_exported(name, directory) and name not in formats]
    format_names = list(dict.fromkeys([*formats, *companions, *earlier]))
    if not format_names:
        return
    data = SegmentedDirectory(data_directory, run.config, text_file)
    with user_directory(directory):
        for format_name in format_names:
            try:
                _write(run, format_name, data, directory)
            except BreaksmoothError as error:
                if format_name not in earlier:
                    raise
                log.warning("the earlier %s export is out of date, and was left: %s", format_name, error)
    log.info("%s: exported %d segments as %s", directory, len(data.utterances), ", ".join(format_names))
