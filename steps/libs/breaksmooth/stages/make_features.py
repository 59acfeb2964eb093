"""Stage 1: features to ark and scp, one matrix for each recording."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from breaksmooth.audio.inputs import read_wav_scp
from breaksmooth.config.schema import Config
from breaksmooth.experiment.items import ark_of
from breaksmooth.features.cepstra import extract
from breaksmooth.formats import ark
from breaksmooth.formats.kaldi_dir import format_table, read_durations
from breaksmooth.jobs.tasks import Task
from breaksmooth.progress import log
from breaksmooth.workflow.recordings import audio_of, audio_task, load_findings, save_findings, to_index
from breaksmooth.workflow.stamps import load_stamp
from breaksmooth.workflow.step import Run, step


def features_worker(config: Config) -> Callable[[Task], None]:
    """Stores one recording's features, shaped (frame, coefficient), in an ark beside the task's output."""

    def compute(task: Task) -> None:
        audio = audio_of(task)
        features = extract(audio, config.features.kind)[:]
        ark.write_matrix(task.output.with_suffix(".ark"), task.recording, features)
        save_findings(task, audio)

    return compute


def make_features(run: Run, data: Path, directory: Path) -> None:
    """Writes feats.scp for the recordings of the data directory ``data``."""
    kind = run.config.features.kind
    config_keys = ["features", "audio.channel", "audio.track"]
    with step("features", directory, run, config_keys, [(data, "prepare")]) as current:
        durations = read_durations(data)
        tasks = []
        for name, source in read_wav_scp(data, run.config.audio).items():
            output = current.item(".json", name, source.fingerprint(), kind)
            tasks.append(audio_task(name, source, output, durations.get(name)))
        # Stage 0 has already spoken of any truncated file in a directory that it made.
        warn = load_stamp(data) is None
        recordings = {}
        for task in current.run("features", features_worker, tasks):
            recordings[task.recording], _ = load_findings(task, warn)

        scp = {name: ark.scp_value(ark_of(directory, recording), name) for name, recording in recordings.items()}
        current.write("feats.scp", format_table(scp))
        current.index = {"kind": kind, "recordings": to_index(recordings)}
        log.info("%s: %s features of %d recordings", directory, kind.upper(), len(recordings))
