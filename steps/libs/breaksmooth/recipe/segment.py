"""Stage 5: every system's segments, each in a Kaldi data directory of its own."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from breaksmooth.config.load import flattened
from breaksmooth.formats.kaldi_dir import by_recording, read_utterances
from breaksmooth.formats.stored import content_digest, load_json
from breaksmooth.jobs.tasks import Task
from breaksmooth.models import from_stored_path, to_stored_path
from breaksmooth.progress import log
from breaksmooth.recipe.detectors import detector_path, import_detector
from breaksmooth.recipe.features import ark_of
from breaksmooth.recipe.find_candidates import candidates_of, model_input
from breaksmooth.recipe.recordings import (
    Recording,
    data_directory_files,
    fitted,
    from_index,
    listed,
    segments_from_json,
    to_index,
)
from breaksmooth.recipe.step import Input, Run, Step, index_of, input_of, step
from breaksmooth.recipe.systems import System, systems_of, systems_worker
from breaksmooth.timeline import Segment, whole_frames

Segmentation = dict[str, list[Segment]]
# For each kind of input, each recording's file. Items are named after their content; models are not.
Files = dict[str, dict[str, Path]]


def _tasks(
    current: Step, system: System, recordings: Mapping[str, Recording], files: Files, models: Mapping[str, Path]
) -> list[Task]:
    shared = {argument: models[kind] for argument, kind in system.files.items() if kind in models}
    key = (
        system.name,
        system.value,
        flattened(current.config, system.settings),
        list(map(content_digest, shared.values())),
    )
    tasks = []
    for name, recording in recordings.items():
        own = {argument: files[kind][name] for argument, kind in system.files.items() if kind not in models}
        arguments = {"method": system.method, "value": system.value, "frames": whole_frames(recording.duration)}
        output = current.item(".json", key, name, arguments, [path.name for path in own.values()])
        paths = {argument: str(path.absolute()) for argument, path in (shared | own).items()}
        tasks.append(Task(name, output, recording.duration, arguments | paths))
    return tasks


def _write_system(current: Step, name: str, segments: Segmentation, recordings: Mapping[str, Recording]) -> None:
    if silent := [recording for recording in recordings if not segments.get(recording)]:
        log.warning("%s: no speech found in %s; left out", current.directory / name, listed(silent))
    if len(silent) < len(recordings):
        current.write_all(data_directory_files(fitted(segments, recordings), recordings), name)


def segment_systems(run: Run, candidates: Path, prior: Path | None, directory: Path) -> None:
    config = run.config
    prior_file, prior_source = model_input("prior", prior, config.models.prior)
    outside = {name: detector_path(settings, candidates.resolve().name) for name, settings in config.detectors.items()}
    inputs: list[Input] = [(candidates, "candidates"), prior_source, *((path, None) for path in outside.values())]
    with step("segments", directory, run, ["smoothing", "systems", "detectors", "models.prior"], inputs) as current:
        features = input_of(candidates, "features")
        recordings, data = from_index(index_of(candidates)), input_of(features, "prepare")
        systems, models = systems_of(config, (data / "segments").exists()), {"prior": prior_file}
        files: Files = {
            "candidates": {name: candidates_of(candidates, each) for name, each in recordings.items()},
            "features": {name: ark_of(features, each) for name, each in from_index(index_of(features)).items()},
        }
        found = {"manual": by_recording(read_utterances(data))} if (data / "segments").exists() else {}
        for name, path in outside.items():
            found[name], files[f"detector {name}"] = import_detector(current, config.detectors[name], path, recordings)
        tasks = {
            each.name: _tasks(current, each, recordings, files, models) for each in systems if each.method != "given"
        }
        current.run("segment", systems_worker, [task for own in tasks.values() for task in own])

        recordings = {name: recording for name, recording in recordings.items() if name not in current.failed}
        for name, own in tasks.items():
            done = (task for task in own if task.recording in recordings)
            found[name] = {
                task.recording: segments_from_json(load_json(task.output, "segments")["segments"]) for task in done
            }
        for system in systems:
            _write_system(current, system.name, found[system.name], recordings)
        current.index = {
            "recordings": to_index(recordings),
            "systems": {each.name: each.description() for each in systems},
        }
        models |= {kind: from_stored_path(path, candidates) for kind, path in index_of(candidates)["models"].items()}
        current.index["models"] = {kind: to_stored_path(path, directory) for kind, path in models.items()}
        log.info("%s: %s", directory, ", ".join(system.name for system in systems))
