"""Stage 5: every system's segments, each in a Kaldi data directory of its own."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from breaksmooth.config.load import flattened
from breaksmooth.config.schema import Config
from breaksmooth.errors import located
from breaksmooth.experiment.detectors import detector_path, import_detector
from breaksmooth.experiment.items import ark_of, candidates_of, evidence_items, model_input
from breaksmooth.experiment.plan import gathers_states, gathers_words
from breaksmooth.experiment.system_methods import systems_worker
from breaksmooth.experiment.systems import System, learned_models, networks_of, systems_of
from breaksmooth.formats.kaldi_dir import by_recording, read_utterances
from breaksmooth.formats.kaldi_extras import Inherited
from breaksmooth.formats.stored import content_digest, load_json
from breaksmooth.jobs.tasks import Task
from breaksmooth.models import from_stored_path, to_stored_path
from breaksmooth.progress import log
from breaksmooth.timeline import Segment, whole_frames
from breaksmooth.workflow.recordings import (
    Recording,
    data_directory_files,
    fitted,
    from_index,
    listed,
    segments_from_json,
    to_index,
)
from breaksmooth.workflow.step import Input, Run, Step, index_of, input_of, step

_SETTINGS = (
    "smoothing",
    "systems",
    "speakers",
    "detectors",
    "models.prior",
    "models.segment_model",
    "models.sentence_network",
    "models.encoder_head",
    "models.voice_network",
)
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
        arguments = {
            "method": system.method,
            "value": system.value,
            "preset": system.preset,
            "frames": whole_frames(recording.duration),
        }
        output = current.item(".json", key, name, arguments, [path.name for path in own.values()])
        paths = {argument: str(path.absolute()) for argument, path in (shared | own).items()}
        tasks.append(Task(name, output, recording.duration, arguments | paths))
    return tasks


def _write_system(
    current: Step, name: str, segments: Segmentation, recordings: Mapping[str, Recording], inherited: Inherited
) -> None:
    if silent := [recording for recording in recordings if not segments.get(recording)]:
        log.warning("%s: no speech found in %s; left out", current.directory / name, listed(silent))
    if len(silent) < len(recordings):
        current.write_all(data_directory_files(fitted(segments, recordings), recordings, inherited), name)


def _models(
    config: Config, prior: Path | None, learned: bool, trained: Path | None, tuned: Mapping[str, Path | None]
) -> tuple[dict[str, Path], list[Input]]:
    """Each model's file, and the inputs to check."""
    found = {"prior": model_input("prior", prior, config.models.prior)}
    if learned:
        found |= {kind: (path, (path, None)) for kind, path in learned_models(config).items()}
        for kind in networks_of(config):
            found[kind] = model_input(kind, tuned.get(kind), getattr(config.models, kind))
    if trained:
        found["trained model"] = model_input("segment_model", trained, None)
    return {kind: path for kind, (path, _) in found.items()}, list(
        dict.fromkeys(source for _, source in found.values())
    )


def segment_systems(
    run: Run,
    candidates: Path,
    directory: Path,
    prior: Path | None,
    evidence: Path | None,
    trained: Path | None,
    tuned: Mapping[str, Path | None],
) -> None:
    """``tuned`` has the directory of each kind of network that stage 4 has fine-tuned."""
    config = run.config
    models, model_inputs = _models(config, prior, evidence is not None, trained, tuned)
    outside = {name: detector_path(settings, candidates.resolve().name) for name, settings in config.detectors.items()}
    inputs: list[Input] = [(candidates, "candidates"), *model_inputs, *((path, None) for path in outside.values())]
    inputs += [(evidence, "evidence")] if evidence else []
    with step("segments", directory, run, _SETTINGS, inputs) as current:
        features = input_of(candidates, "features")
        recordings, data = from_index(index_of(candidates)), input_of(features, "prepare")
        systems = systems_of(config, (data / "segments").exists(), evidence is not None, models)
        files: Files = {
            "candidates": {name: candidates_of(candidates, each) for name, each in recordings.items()},
            "features": {name: ark_of(features, each) for name, each in from_index(index_of(features)).items()},
        }
        if evidence:
            if input_of(evidence, "prepare").resolve() != data.resolve():
                raise located(evidence, None, f"was made from other data than {candidates}")
            files["evidence"] = evidence_items(evidence, gathers_words(config), gathers_states(config))
            recordings = {name: each for name, each in recordings.items() if name in files["evidence"]}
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
            _write_system(current, system.name, found[system.name], recordings, Inherited([data]))
        current.index = {
            "recordings": to_index(recordings),
            "systems": {each.name: each.description() for each in systems},
        }
        for earlier in filter(None, [candidates, evidence]):
            models |= {kind: from_stored_path(path, earlier) for kind, path in index_of(earlier)["models"].items()}
        current.index["models"] = {kind: to_stored_path(path, directory) for kind, path in models.items()}
        log.info("%s: %s", directory, ", ".join(system.name for system in systems))
