"""Stage 5: every system's segments, each in a Kaldi data directory of its own."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from breaksmooth.config.load import flattened
from breaksmooth.formats.kaldi_dir import by_recording, read_utterances, within
from breaksmooth.formats.stored import content_digest, load_json
from breaksmooth.jobs.tasks import Task
from breaksmooth.progress import log
from breaksmooth.recipe.features import ark_of
from breaksmooth.recipe.find_candidates import candidates_of, model_input
from breaksmooth.recipe.recordings import (
    Recording,
    data_directory_files,
    from_index,
    listed,
    segments_from_json,
    to_index,
)
from breaksmooth.recipe.step import Run, Step, index_of, input_of, step
from breaksmooth.recipe.systems import System, systems_of, systems_worker
from breaksmooth.timeline import Segment, whole_frames

Segmentation = dict[str, list[Segment]]


def reference_directory(segments: Path) -> Path:
    return input_of(input_of(input_of(segments, "candidates"), "features"), "prepare")


def read_system(segments: Path, system: str) -> Segmentation:
    directory = segments / system
    return by_recording(read_utterances(directory)) if (directory / "segments").exists() else {}


def _task(
    current: Step, system: System, name: str, recording: Recording, files: Mapping[str, tuple[Path, str]]
) -> Task:
    """``files`` gives each kind of input as its path and a digest of its content."""
    frames = whole_frames(recording.duration)
    settings = flattened(current.config, system.settings)
    output = current.item(
        ".json", system.method, system.value, frames, settings, name, [files[kind][1] for kind in system.files]
    )
    arguments = {kind: str(files[kind][0].absolute()) for kind in system.files}
    return Task(
        name,
        output,
        recording.duration,
        {"method": system.method, "value": system.value, "frames": frames, **arguments},
    )


def _fitted(segments: Segmentation, recordings: Mapping[str, Recording]) -> Segmentation:
    return {
        name: [kept for each in segments.get(name, []) if (kept := within(each, recording.duration))]
        for name, recording in recordings.items()
    }


def _write_system(current: Step, name: str, segments: Segmentation, recordings: Mapping[str, Recording]) -> None:
    if silent := [recording for recording in recordings if not segments.get(recording)]:
        log.warning("%s: no speech found in %s; left out", current.directory / name, listed(silent))
    if len(silent) < len(recordings):
        current.write_all(data_directory_files(segments, recordings), name)


def segment_systems(run: Run, candidates: Path, prior: Path | None, directory: Path) -> None:
    config = run.config
    prior_file, prior_source = model_input("prior", prior, config.models.prior)
    keys = ["smoothing", "systems", "models.prior"]
    with step("segments", directory, run, keys, [(candidates, "candidates"), prior_source]) as current:
        features = input_of(candidates, "features")
        recordings, featured = from_index(index_of(candidates)), from_index(index_of(features))
        systems, shared = systems_of(config), {"prior": (prior_file, content_digest(prior_file))}
        tasks: dict[tuple[str, str], Task] = {}
        for name, recording in recordings.items():
            files = shared | {
                "candidates": (candidates_of(candidates, recording), recording.item),
                "features": (ark_of(features, featured[name]), featured[name].item),
            }
            tasks |= {(system.name, name): _task(current, system, name, recording, files) for system in systems}
        current.run("segment", systems_worker, list(tasks.values()))
        recordings = {name: recording for name, recording in recordings.items() if name not in current.failed}

        data, described = input_of(features, "prepare"), dict[str, object]()
        if config.systems.manual and (data / "segments").exists():
            _write_system(current, "manual", _fitted(by_recording(read_utterances(data)), recordings), recordings)
            described["manual"] = {"method": "manual", "value": None}
        for system in systems:
            stored = {name: load_json(tasks[system.name, name].output, "segments") for name in recordings}
            segments = {name: segments_from_json(each["segments"]) for name, each in stored.items()}
            _write_system(current, system.name, segments, recordings)
            described[system.name] = {"method": system.method, "value": system.value}
        current.index = {"recordings": to_index(recordings), "systems": described}
        log.info("%s: %s", directory, ", ".join(described))
