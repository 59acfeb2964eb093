"""The recognisable regions of many recordings, or those of existing segments, as a Kaldi data directory."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from breaksmooth.audio.inputs import find_recordings
from breaksmooth.audio.source import Source
from breaksmooth.boundaries.entropy import EntropyTrack
from breaksmooth.boundaries.placing import RecordingNames
from breaksmooth.boundaries.regions import RegionFinder, index_posteriors, posterior_files
from breaksmooth.config.load import flattened
from breaksmooth.config.schema import Config, RegionSettings
from breaksmooth.errors import located
from breaksmooth.formats.atomic import join_lines
from breaksmooth.formats.kaldi_dir import (
    Utterance,
    format_table,
    name_utterances,
    read_segments_file,
    read_utterances,
    within,
)
from breaksmooth.formats.kaldi_extras import InputTables
from breaksmooth.formats.stored import load_arrays, save_arrays
from breaksmooth.formats.text import MAX_SECONDS
from breaksmooth.jobs.tasks import Task
from breaksmooth.progress import log
from breaksmooth.timeline import Region, Segment, to_frames
from breaksmooth.workflow.batch import finish, process_recordings, recording_names, share_of
from breaksmooth.workflow.recordings import (
    TABLES,
    Recording,
    audio_of,
    load_findings,
    save_findings,
    short_list,
    utterance_tables,
    warn_of_mixed_rates,
)
from breaksmooth.workflow.stamps import file_fingerprint
from breaksmooth.workflow.step import FAILURES_FILE, Run, failure_listing
from breaksmooth.workflow.user_directory import user_directory

REGIONS_FILE = "regions"

# The utterances that the user gave to be rated, by recording. None if the regions are to be found.
_UserUtterances = Mapping[str, list[Utterance]] | None


class _RatedUtterance(NamedTuple):
    """An utterance, cut back to its audio, and the region that rates it."""

    utterance: Utterance
    region: Region


def _share_entropy(settings: RegionSettings, tasks: list[Task]) -> None:
    """Reads the stored posteriors once, and leaves each task the entropy tracks of its own recording."""
    tracks = index_posteriors(settings)
    for task in tasks:
        names = list(task.arguments["places"].among(tracks))
        arrays: dict[str, Any] = {"names": names}
        for index, name in enumerate(names):
            arrays[f"entropy{index}"] = tracks[name].entropy
            arrays[f"kinds{index}"] = tracks[name].kinds
            arrays[f"most{index}"] = tracks[name].most
        save_arrays(share_of(task), "entropy", arrays)


def _shared_entropy(task: Task) -> dict[str, EntropyTrack]:
    """What `_share_entropy` left for the task, if anything."""
    if not share_of(task).exists():
        return {}
    arrays = load_arrays(share_of(task), "entropy")
    return {
        name: EntropyTrack(arrays[f"entropy{index}"], arrays[f"kinds{index}"], float(arrays[f"most{index}"]))
        for index, name in enumerate(arrays["names"].tolist())
    }


def regions_worker(config: Config) -> Callable[[Task], None]:
    """A task's output holds one recording's regions, without the verdict on each, which the threshold decides."""
    finder = RegionFinder(config.regions)

    def find(task: Task) -> None:
        audio = audio_of(task)
        names = RecordingNames(*task.arguments["places"])
        regions = finder(audio, names, task.arguments.get("spans"), _shared_entropy(task))
        rows = [(region.start, region.end, region.entropy, region.confidence) for region in regions]
        save_findings(task, audio, regions=rows)

    return find


def _read_user_utterances(path: Path) -> dict[str, list[Utterance]]:
    """``path`` is a data directory, its segments file, or a file of that form that stands alone."""
    if path.is_dir():
        utterances = read_utterances(path)
    elif path.name == "segments" and path.exists():
        utterances = read_utterances(path.parent)
    else:
        utterances = read_segments_file(path)
    by_recording = defaultdict(list)
    for utterance in utterances:
        # In Kaldi, an utterance with no known speaker is its own speaker.
        segment = replace(utterance.segment, speaker=utterance.segment.speaker or utterance.id)
        by_recording[utterance.recording].append(replace(utterance, segment=segment))
    return dict(by_recording)


def _task_arguments(
    inputs: Sequence[Path], sources: Mapping[str, Source], user_utterances: _UserUtterances
) -> dict[str, dict[str, Any]]:
    """For each recording, the names that its posteriors may go by, and any spans in frames that are to be rated."""
    utterances_of = user_utterances or {}
    names_of = recording_names(inputs, sources, chain.from_iterable(utterances_of.values()))
    arguments = {}
    for recording, names in names_of.items():
        segments = [utterance.segment for utterance in utterances_of.get(recording, [])]
        # An end of -1, with no reco2dur, is infinite.
        spans = [(to_frames(segment.start), to_frames(min(segment.end, MAX_SECONDS))) for segment in segments]
        arguments[recording] = {"places": names, "spans": spans or None}
    return arguments


def _load_regions(done: Sequence[Task], threshold: float) -> tuple[dict[str, Recording], dict[str, list[Region]]]:
    recordings = {}
    regions_of = {}
    for task in done:
        recordings[task.recording], findings = load_findings(task)
        regions_of[task.recording] = [
            Region(start, end, entropy, confidence, accepted=confidence >= threshold)
            for start, end, entropy, confidence in findings["regions"]
        ]
    return recordings, regions_of


def _rated_utterances(
    regions_of: Mapping[str, Sequence[Region]], recordings: Mapping[str, Recording], user_utterances: _UserUtterances
) -> list[_RatedUtterance]:
    """Pairs each region with the user's utterance that it rates, or else with a new one."""
    if user_utterances is None:
        segments_of = {}
        for recording, regions in regions_of.items():
            segments_of[recording] = [Segment(region.start, region.end) for region in regions]
        utterances = name_utterances(segments_of)
    else:
        utterances = list(chain.from_iterable(user_utterances[recording] for recording in regions_of))
    rated = []
    for utterance, region in zip(utterances, chain.from_iterable(regions_of.values()), strict=True):
        segment = within(utterance.segment, recordings[utterance.recording].duration)
        if segment:
            rated.append(_RatedUtterance(replace(utterance, segment=segment), region))
    return rated


def _regions_line(utterance: Utterance, region: Region) -> str:
    times = f"{utterance.segment.start:.2f} {utterance.segment.end:.2f}"
    verdict = "kept" if region.accepted else "dropped"
    return f"{utterance.id} {utterance.recording} {times} {region.entropy:.4f} {region.confidence:.4f} {verdict}"


def _output_files(
    rated: Sequence[_RatedUtterance], recordings: Mapping[str, Recording], inherited: InputTables
) -> dict[str, str | bytes]:
    """The list of all regions, and the tables of those that are kept."""
    kept = [utterance for utterance, region in rated if region.accepted]
    confidences = {utterance.id: f"{region.confidence:.4f}" for utterance, region in rated if region.accepted}
    return {
        REGIONS_FILE: join_lines(_regions_line(utterance, region) for utterance, region in rated),
        "utt2conf": format_table(confidences),
        **utterance_tables(kept, recordings, inherited),
    }


def _say_what_was_kept(directory: Path, rated: Sequence[_RatedUtterance]) -> None:
    kept_seconds = [utterance.segment.duration for utterance, region in rated if region.accepted]
    kept_minutes = sum(kept_seconds) / 60
    all_minutes = sum(utterance.segment.duration for utterance, _ in rated) / 60
    log.info("%s: kept %d of %d, %.1f of %.1f min", directory, len(kept_seconds), len(rated), kept_minutes, all_minutes)


def find_regions(run: Run, inputs: Sequence[Path], directory: Path, segments: Path | None) -> None:
    """Writes the regions that are worth recognising to ``directory``. With ``segments``, it rates those instead."""
    settings = run.config.regions
    sources = find_recordings(inputs, run.config.audio)
    user_utterances = None
    if segments:
        user_utterances = _read_user_utterances(segments)
        absent = sorted(user_utterances.keys() - sources.keys())
        if absent:
            raise located(segments, None, f"names recordings that are not among the inputs: {short_list(absent)}")
        sources = {name: source for name, source in sources.items() if name in user_utterances}
    arguments = _task_arguments(inputs, sources, user_utterances)
    # The threshold is applied afterwards, so that trying another costs nothing.
    key = (
        flattened(run.config, ["regions"]) | {"regions.threshold": None},
        [file_fingerprint(file) for file in posterior_files(settings)],
    )
    share_out = partial(_share_entropy, settings) if settings.posteriors else None

    with user_directory(directory) as out:
        out.check_free([*TABLES, REGIONS_FILE])
        done = process_recordings(run, "regions", regions_worker, sources, out.work, key, arguments, share_out)
        recordings, regions_of = _load_regions(done, settings.threshold)
        rated = _rated_utterances(regions_of, recordings, user_utterances)
        files: dict[str, str | bytes] = {}
        if run.failed:
            files[FAILURES_FILE] = failure_listing(run.failed)
        if done:
            files |= _output_files(rated, recordings, InputTables(inputs))
        out.publish(files)
    finish(run, bool(done), directory / FAILURES_FILE)
    warn_of_mixed_rates(directory, done)
    _say_what_was_kept(directory, rated)
