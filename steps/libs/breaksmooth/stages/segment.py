"""Stage 5: every system's segments, each in a Kaldi data directory of its own."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from breaksmooth.config.load import flattened
from breaksmooth.config.schema import Config
from breaksmooth.errors import located
from breaksmooth.experiment.detectors import detector_path, import_detector
from breaksmooth.experiment.items import ModelInput, ark_of, candidates_of, evidence_items, model_input
from breaksmooth.experiment.plan import gathers_states, gathers_words
from breaksmooth.experiment.system_methods import systems_worker
from breaksmooth.experiment.systems import (
    GIVEN,
    TRAINED_MODEL,
    System,
    detector_kind,
    learned_models,
    networks_of,
    systems_of,
)
from breaksmooth.formats.kaldi_dir import by_recording, read_utterances
from breaksmooth.formats.kaldi_extras import InputTables
from breaksmooth.formats.stored import content_digest, load_json
from breaksmooth.jobs.tasks import Task
from breaksmooth.models import from_stored_path, to_stored_path
from breaksmooth.progress import log
from breaksmooth.timeline import Segment, whole_frames
from breaksmooth.workflow.recordings import (
    Recording,
    data_directory_files,
    from_index,
    segments_from_json,
    short_list,
    to_index,
    trimmed_to_audio,
)
from breaksmooth.workflow.step import Input, Run, Step, index_of, input_of, step

_CONFIG_KEYS = (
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
_SegmentsByRecording = dict[str, list[Segment]]
# For each kind of input, each recording's file.
_ItemFiles = dict[str, dict[str, Path]]


def _models(
    config: Config, prior: Path | None, with_learned: bool, trained: Path | None, tuned: Mapping[str, Path | None]
) -> dict[str, ModelInput]:
    """Each kind of model that the systems may use."""
    models = {"prior": model_input("prior", prior, config.models.prior)}
    if with_learned:
        for kind, file in learned_models(config).items():
            models[kind] = ModelInput(file, (file, None))
        for kind in networks_of(config):
            models[kind] = model_input(kind, tuned.get(kind), getattr(config.models, kind))
    if trained:
        models[TRAINED_MODEL] = model_input("segment_model", trained, None)
    return models


def _item_files(config: Config, candidates: Path, features: Path, data: Path, evidence: Path | None) -> _ItemFiles:
    """What stages 1 and 4 left for each recording."""
    with_candidates = from_index(index_of(candidates))
    with_features = from_index(index_of(features))
    files = {
        "candidates": {name: candidates_of(candidates, recording) for name, recording in with_candidates.items()},
        "features": {name: ark_of(features, recording) for name, recording in with_features.items()},
    }
    if evidence:
        if input_of(evidence, "prepare").resolve() != data.resolve():
            raise located(evidence, None, f"was made from other data than {candidates}")
        files["evidence"] = evidence_items(evidence, gathers_words(config), gathers_states(config))
    return files


def _system_tasks(
    current: Step,
    system: System,
    recordings: Mapping[str, Recording],
    item_files: _ItemFiles,
    model_files: Mapping[str, Path],
) -> list[Task]:
    """A task for each recording. Items are named after their content, so only the models need a digest."""
    models = {argument: model_files[kind] for argument, kind in system.files.items() if kind in model_files}
    item_kinds = {argument: kind for argument, kind in system.files.items() if kind not in model_files}
    system_key = (
        system.name,
        system.value,
        flattened(current.config, system.settings),
        [content_digest(file) for file in models.values()],
    )
    tasks = []
    for name, recording in recordings.items():
        items = {argument: item_files[kind][name] for argument, kind in item_kinds.items()}
        arguments = {
            "method": system.method,
            "value": system.value,
            "preset": system.preset,
            "frames": whole_frames(recording.duration),
        }
        output = current.item(".json", system_key, name, arguments, [file.name for file in items.values()])
        paths = {argument: str(file.absolute()) for argument, file in (models | items).items()}
        tasks.append(Task(name, output, recording.duration, arguments | paths))
    return tasks


def _run_systems(
    current: Step,
    systems: Sequence[System],
    recordings: Mapping[str, Recording],
    item_files: _ItemFiles,
    model_files: Mapping[str, Path],
) -> dict[str, _SegmentsByRecording]:
    """The segments of each system that has to find its own. A recording that fails is left out of them all."""
    tasks_of = {
        system.name: _system_tasks(current, system, recordings, item_files, model_files)
        for system in systems
        if system.method != GIVEN
    }
    current.run("segment", systems_worker, [task for tasks in tasks_of.values() for task in tasks])
    segments_of: dict[str, _SegmentsByRecording] = {}
    for system_name, tasks in tasks_of.items():
        segments_of[system_name] = {}
        for task in tasks:
            if task.recording not in current.failed:
                rows = load_json(task.output, "segments")["segments"]
                segments_of[system_name][task.recording] = segments_from_json(rows)
    return segments_of


def _write_system(
    current: Step,
    name: str,
    segments: _SegmentsByRecording,
    recordings: Mapping[str, Recording],
    inherited: InputTables,
) -> None:
    without_speech = [recording for recording in recordings if not segments.get(recording)]
    if without_speech:
        log.warning("%s: no speech found in %s; left out", current.directory / name, short_list(without_speech))
    if len(without_speech) < len(recordings):
        current.write_all(data_directory_files(trimmed_to_audio(segments, recordings), recordings, inherited), name)


def _models_behind(directory: Path) -> dict[str, Path]:
    """The models that a directory of stage 4 was made with."""
    return {kind: from_stored_path(path, directory) for kind, path in index_of(directory)["models"].items()}


def segment_systems(
    run: Run,
    candidates: Path,
    directory: Path,
    prior: Path | None,
    evidence: Path | None,
    trained: Path | None,
    tuned: Mapping[str, Path | None],
) -> None:
    """Writes the data directory ``directory``/SYSTEM for each system, on one set.

    ``prior`` is from stage 3. The rest are from stage 4: ``trained`` is the segment model, and ``tuned`` has each
    kind of network that was fine-tuned. Without ``evidence``, only the systems that need none are run.
    """
    config = run.config
    models = _models(config, prior, evidence is not None, trained, tuned)
    model_files = {kind: model.file for kind, model in models.items()}
    set_name = candidates.resolve().name
    detector_paths = {name: detector_path(settings, set_name) for name, settings in config.detectors.items()}
    inputs: list[Input] = [(candidates, "candidates")]
    # Presets share models, and each is listed once.
    inputs += dict.fromkeys(model.step_input for model in models.values())
    inputs += [(path, None) for path in detector_paths.values()]
    if evidence:
        inputs.append((evidence, "evidence"))

    with step("segments", directory, run, _CONFIG_KEYS, inputs) as current:
        features = input_of(candidates, "features")
        data = input_of(features, "prepare")
        has_reference = (data / "segments").exists()
        systems = systems_of(config, has_reference, evidence is not None, model_files)
        item_files = _item_files(config, candidates, features, data, evidence)
        recordings = from_index(index_of(candidates))
        if evidence:
            recordings = {name: recording for name, recording in recordings.items() if name in item_files["evidence"]}

        segments_of: dict[str, _SegmentsByRecording] = {}
        if has_reference:
            segments_of["manual"] = by_recording(read_utterances(data))
        for name, path in detector_paths.items():
            detector = import_detector(current, config.detectors[name], path, recordings)
            segments_of[name] = detector.segments
            item_files[detector_kind(name)] = detector.candidate_files
        segments_of |= _run_systems(current, systems, recordings, item_files, model_files)

        recordings = {name: recording for name, recording in recordings.items() if name not in current.failed}
        for system in systems:
            _write_system(current, system.name, segments_of[system.name], recordings, InputTables([data]))
        model_files |= _models_behind(candidates)
        if evidence:
            model_files |= _models_behind(evidence)
        current.index = {
            "recordings": to_index(recordings),
            "systems": {system.name: system.description() for system in systems},
            "models": {kind: to_stored_path(file, directory) for kind, file in model_files.items()},
        }
        log.info("%s: %s", directory, ", ".join(system.name for system in systems))
