"""Stage 4, for the learned presets: the frame network's evidence and, if needed, words and the encoder's states."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

from breaksmooth.audio.inputs import read_wav_scp
from breaksmooth.config.schema import Config
from breaksmooth.experiment.plan import gathers_states, gathers_words
from breaksmooth.formats import ark
from breaksmooth.formats.kaldi_dir import read_durations
from breaksmooth.formats.kaldi_ids import Aliases
from breaksmooth.formats.stored import content_digest
from breaksmooth.jobs.tasks import Task
from breaksmooth.models import to_stored_path
from breaksmooth.progress import log
from breaksmooth.segmenters.analysis import Analyser
from breaksmooth.workflow.batch import aliases_of
from breaksmooth.workflow.recogniser_identity import listener_identity, recogniser_files
from breaksmooth.workflow.recordings import audio_of, audio_task, load_findings, save_findings, to_index
from breaksmooth.workflow.step import Input, Run, step


def _analyser(config: Config, with_states: bool) -> Analyser:
    return Analyser(config, gathers_words(config), wants_states=(lambda _: True) if with_states else None)


def evidence_worker(config: Config) -> Callable[[Task], None]:
    analyser = cache(partial(_analyser, config))

    def gather(task: Task) -> None:
        audio = audio_of(task)
        analysis = analyser(task.arguments["states"])(audio, task.recording, Aliases(*task.arguments["aliases"]))
        analysis.evidence.save(task.output.with_suffix(".npz"))
        assert analysis.spectrum is not None
        ark.write_matrix(task.output.with_suffix(".ark"), task.recording, analysis.spectrum[:])
        if analysis.word_sequence:
            analysis.word_sequence.save(task.output.with_suffix(".words"))
        if analysis.states:
            analysis.states.save(task.output.with_suffix(".states"))
        save_findings(task, audio)

    return gather


def gather_evidence(run: Run, data: Path, directory: Path) -> None:
    config, with_words = run.config, gathers_words(run.config)
    with_states = gathers_states(config, data.resolve().name)
    analyser = _analyser(config, with_states)
    files = analyser.files + (analyser.transcripts.files if analyser.transcripts else [])
    inputs: list[Input] = [(data, "prepare"), *((path, None) for path in files)]
    if with_words and not analyser.transcripts:
        inputs += [(file, None) for file in recogniser_files(config.recognition)]
    keys = ["models.network", "audio.channel", "audio.track", *(["recognition", "transcript"] if with_words else [])]
    keys += ["models.encoder"] if with_states else []
    with step("evidence", directory, run, keys, inputs) as current:
        key: list[Any] = [list(map(content_digest, files)), with_words and listener_identity(config)]
        key += [analyser.encoder.fingerprint] if analyser.encoder else []
        durations = read_durations(data)
        sources = read_wav_scp(data, config.audio)
        aliases = aliases_of(analyser.transcripts, sources, [data]) if analyser.transcripts else {}
        tasks = []
        for name, source in sources.items():
            own = aliases[name]._replace(alone=False) if aliases else ()
            output = current.item(".json", name, source.fingerprint(), [*key, own] if own else key)
            tasks.append(audio_task(name, source, output, durations.get(name), states=with_states, aliases=own))
        done = current.run("evidence", evidence_worker, tasks)
        # What is wrong with the audio was said in stage 0, but not what is wrong with its transcript.
        recordings = {task.recording: load_findings(task, warn=bool(aliases))[0] for task in done}
        models = {"network": to_stored_path(files[0], directory)}
        current.index = {"recordings": to_index(recordings), "words": with_words, "models": models}
        if with_states:
            current.index["states"] = True
        more = " and words" * with_words + " and the encoder's states" * with_states
        log.info("%s: evidence%s of %d recordings", directory, more, len(done))
