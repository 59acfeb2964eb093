"""The recognisable regions of many recordings, or those of existing segments, as a Kaldi data directory."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple, replace
from functools import partial
from itertools import chain
from pathlib import Path

from breaksmooth.audio.inputs import find_recordings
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
from breaksmooth.formats.kaldi_extras import Inherited
from breaksmooth.formats.stored import load_arrays, save_arrays
from breaksmooth.formats.text import MAX_SECONDS
from breaksmooth.jobs.tasks import Task
from breaksmooth.progress import log
from breaksmooth.timeline import Region, Segment, to_frames
from breaksmooth.workflow.batch import finish, process_recordings, share_of, utterance_places
from breaksmooth.workflow.recordings import (
    TABLES,
    Recording,
    audio_of,
    listed,
    load_findings,
    save_findings,
    utterance_tables,
    warn_of_mixed_rates,
)
from breaksmooth.workflow.stamps import file_fingerprint
from breaksmooth.workflow.step import FAILURES_FILE, Run, failure_listing
from breaksmooth.workflow.user_directory import user_directory

REGIONS_FILE = "regions"


def _share_entropy(settings: RegionSettings, tasks: list[Task]) -> None:
    index = index_posteriors(settings)
    for task in tasks:
        names = list(task.arguments["places"].among(index))
        parts = {f"{part}{at}": value for at, name in enumerate(names) for part, value in vars(index[name]).items()}
        save_arrays(share_of(task), "entropy", {"names": names, **parts})


def _own_entropy(task: Task) -> dict[str, EntropyTrack]:
    if not share_of(task).exists():
        return {}
    own = load_arrays(share_of(task), "entropy")
    return {
        name: EntropyTrack(own[f"entropy{at}"], own[f"kinds{at}"], float(own[f"most{at}"]))
        for at, name in enumerate(own["names"].tolist())
    }


def regions_worker(config: Config) -> Callable[[Task], None]:
    finder = RegionFinder(config.regions)

    def find(task: Task) -> None:
        audio = audio_of(task)
        found = finder(
            audio, RecordingNames(*task.arguments["places"]), task.arguments.get("spans"), _own_entropy(task)
        )
        save_findings(task, audio, regions=[astuple(region)[:-1] for region in found])

    return find


def _given(path: Path) -> dict[str, list[Utterance]]:
    in_directory = path.is_dir() or (path.name == "segments" and path.exists())
    given = defaultdict(list)
    for each in read_utterances(path if path.is_dir() else path.parent) if in_directory else read_segments_file(path):
        # In Kaldi, an utterance with no known speaker is its own speaker.
        given[each.recording].append(
            replace(each, segment=replace(each.segment, speaker=each.segment.speaker or each.id))
        )
    return dict(given)


def _files(
    rated: Sequence[tuple[Utterance, Region]], recordings: Mapping[str, Recording], inherited: Inherited
) -> dict[str, str | bytes]:
    lines = (
        f"{each.id} {each.recording} {each.segment.start:.2f} {each.segment.end:.2f} {region.entropy:.4f} "
        f"{region.confidence:.4f} {'kept' if region.accepted else 'dropped'}"
        for each, region in rated
    )
    kept = [(each, region) for each, region in rated if region.accepted]
    confidences = format_table({each.id: f"{region.confidence:.4f}" for each, region in kept})
    return {
        REGIONS_FILE: join_lines(lines),
        "utt2conf": confidences,
        **utterance_tables([each for each, _ in kept], recordings, inherited),
    }


def _rated(
    run: Run, done: Sequence[Task], given: Mapping[str, list[Utterance]] | None
) -> tuple[list[tuple[Utterance, Region]], dict[str, Recording]]:
    recordings, regions = {}, {}
    for task in done:
        recordings[task.recording], found = load_findings(task)
        regions[task.recording] = [
            Region(start, end, entropy, confidence, confidence >= run.config.regions.threshold)
            for start, end, entropy, confidence in found["regions"]
        ]
    own = {name: [Segment(each.start, each.end) for each in regions[name]] for name in regions}
    utterances = name_utterances(own) if given is None else [each for name in regions for each in given[name]]
    return [
        (replace(each, segment=inside), region)
        for each, region in zip(utterances, (region for own in regions.values() for region in own), strict=True)
        if (inside := within(each.segment, recordings[each.recording].duration))
    ], recordings


def find_regions(run: Run, inputs: Sequence[Path], directory: Path, segments: Path | None) -> None:
    settings, sources = run.config.regions, find_recordings(inputs, run.config.audio)
    given = _given(segments) if segments else None
    if segments and given is not None:
        if absent := sorted(given.keys() - sources.keys()):
            raise located(segments, None, f"names recordings that are not among the inputs: {listed(absent)}")
        sources = {name: source for name, source in sources.items() if name in given}
    arguments = {}
    for name, places in utterance_places(inputs, sources, chain(*(given or {}).values())).items():
        own = given[name] if given else []
        spans = [(to_frames(each.segment.start), to_frames(min(each.segment.end, MAX_SECONDS))) for each in own]
        arguments[name] = {"places": places, "spans": spans or None}
    # The threshold is applied afterwards, so that trying another costs nothing.
    key = (
        flattened(run.config, ["regions"]) | {"regions.threshold": None},
        list(map(file_fingerprint, posterior_files(settings))),
    )
    share_out = partial(_share_entropy, settings) if settings.posteriors else None
    with user_directory(directory) as out:
        out.check_free([*TABLES, REGIONS_FILE])
        done = process_recordings(run, "regions", regions_worker, sources, out.work, key, arguments, share_out)
        rated, recordings = _rated(run, done, given)
        out.publish(
            {
                **({FAILURES_FILE: failure_listing(run.failed)} if run.failed else {}),
                **(_files(rated, recordings, Inherited(inputs)) if done else {}),
            }
        )
    finish(run, bool(done), directory / FAILURES_FILE)
    warn_of_mixed_rates(directory, done)
    kept = [each.segment.duration for each, region in rated if region.accepted]
    total = sum(each.segment.duration for each, _ in rated)
    log.info("%s: kept %d of %d, %.1f of %.1f min", directory, len(kept), len(rated), sum(kept) / 60, total / 60)
