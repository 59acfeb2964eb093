"""Stage 4, for the learned presets: the frame network's evidence and, if needed, words and the encoder's states."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

from breaksmooth.audio.inputs import read_wav_scp
from breaksmooth.audio.source import Source
from breaksmooth.config.schema import Config
from breaksmooth.experiment.items import save_analysis
from breaksmooth.experiment.plan import gathers_states, gathers_words
from breaksmooth.formats.kaldi_dir import read_durations
from breaksmooth.formats.kaldi_ids import Aliases
from breaksmooth.formats.stored import content_digest
from breaksmooth.jobs.tasks import Task
from breaksmooth.models import to_stored_path
from breaksmooth.progress import log
from breaksmooth.segmenters.analysis import Analyser
from breaksmooth.workflow.batch import aliases_of
from breaksmooth.workflow.recogniser_identity import recogniser_files, second_pass_identity
from breaksmooth.workflow.recordings import audio_of, audio_task, load_findings, save_findings, to_index
from breaksmooth.workflow.step import Input, Run, Step, step


def _analyser(config: Config, with_states: bool) -> Analyser:
    # An experiment keeps the states whatever the words turn out to be.
    wants_states = (lambda _words: True) if with_states else None
    return Analyser(config, gathers_words(config), wants_states=wants_states)


def evidence_worker(config: Config) -> Callable[[Task], None]:
    """Stores one recording's analysis beside the task's output."""
    load_analyser = cache(partial(_analyser, config))

    def gather(task: Task) -> None:
        audio = audio_of(task)
        analyser = load_analyser(task.arguments["states"])
        analysis = analyser(audio, task.recording, Aliases(*task.arguments["aliases"]))
        save_analysis(task.output, task.recording, analysis)
        # Last, since the output's existence says that the task is finished.
        save_findings(task, audio)

    return gather


def _config_keys(with_words: bool, with_states: bool) -> list[str]:
    keys = ["models.network", "audio.channel", "audio.track"]
    if with_words:
        keys += ["recognition", "transcript"]
    if with_states:
        keys.append("models.encoder")
    return keys


def _shared_key(config: Config, analyser: Analyser, files: Sequence[Path], with_words: bool) -> list[Any]:
    """What every recording's evidence depends on, besides its audio."""
    recogniser = second_pass_identity(config) if with_words else False
    key: list[Any] = [[content_digest(file) for file in files], recogniser]
    if analyser.encoder:
        key.append(analyser.encoder.fingerprint)
    return key


def _tasks(
    current: Step,
    sources: Mapping[str, Source],
    durations: Mapping[str, float],
    aliases_by_recording: Mapping[str, Aliases],
    shared_key: Sequence[Any],
    with_states: bool,
) -> list[Task]:
    tasks = []
    for name, source in sources.items():
        key = list(shared_key)
        aliases: Aliases | tuple[()] = ()
        if aliases_by_recording:
            aliases = aliases_by_recording[name]._replace(alone=False)
            key.append(aliases)
        output = current.item(".json", name, source.fingerprint(), key)
        tasks.append(audio_task(name, source, output, durations.get(name), states=with_states, aliases=aliases))
    return tasks


def gather_evidence(run: Run, data: Path, directory: Path) -> None:
    """Analyses each recording of the data directory ``data``, as far as the config's systems need."""
    config = run.config
    with_words = gathers_words(config)
    with_states = gathers_states(config, data.resolve().name)
    analyser = _analyser(config, with_states)
    network_file = analyser.files[0]
    files = list(analyser.files)
    if analyser.transcripts:
        files += analyser.transcripts.files
    inputs: list[Input] = [(data, "prepare")]
    inputs += [(file, None) for file in files]
    if with_words and not analyser.transcripts:
        inputs += [(file, None) for file in recogniser_files(config.recognition)]

    with step("evidence", directory, run, _config_keys(with_words, with_states), inputs) as current:
        shared_key = _shared_key(config, analyser, files, with_words)
        durations = read_durations(data)
        sources = read_wav_scp(data, config.audio)
        aliases = aliases_of(analyser.transcripts, sources, [data]) if analyser.transcripts else {}
        tasks = _tasks(current, sources, durations, aliases, shared_key, with_states)
        done = current.run("evidence", evidence_worker, tasks)

        recordings = {}
        for task in done:
            # What is wrong with the audio was said in stage 0, but not what is wrong with its transcript.
            recordings[task.recording], _ = load_findings(task, warn=bool(aliases))
        models = {"network": to_stored_path(network_file, directory)}
        current.index = {"recordings": to_index(recordings), "words": with_words, "models": models}
        gathered = ["evidence"]
        if with_words:
            gathered.append("words")
        if with_states:
            current.index["states"] = True
            gathered.append("the encoder's states")
        log.info("%s: %s of %d recordings", directory, " and ".join(gathered), len(done))
