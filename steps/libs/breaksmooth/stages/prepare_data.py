"""Stage 0: a corpus to a Kaldi data directory."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from breaksmooth.audio.inputs import chosen
from breaksmooth.config.load import resolve_path
from breaksmooth.config.schema import Config, CorpusSettings
from breaksmooth.corpora import ami, iwslt, kaldi, mustc, tedlium, timed
from breaksmooth.corpora.corpus import Corpus
from breaksmooth.errors import MissingExtra, located
from breaksmooth.experiment.time_sentences import add_times
from breaksmooth.formats.atomic import join_lines
from breaksmooth.formats.kaldi_dir import Utterance, by_recording, format_table, name_utterances
from breaksmooth.formats.kaldi_extras import CHANNELS_FILE, Inherited
from breaksmooth.formats.nist import ctm_lines, stm_lines, uem_lines
from breaksmooth.jobs.tasks import Task
from breaksmooth.progress import log
from breaksmooth.scoring.normalisation import spoken_words
from breaksmooth.scoring.references import normalised_reference, plain_text
from breaksmooth.workflow.recordings import (
    Recording,
    audio_of,
    audio_task,
    data_directory_files,
    fitted,
    listed,
    load_findings,
    save_findings,
    warn_of_mixed_rates,
)
from breaksmooth.workflow.step import Input, Run, Step, step

_READERS = {"ami": ami.read, "iwslt": iwslt.read, "mustc": mustc.read, "tedlium": tedlium.read, "timed": timed.read}


def measure_worker(_: Config) -> Callable[[Task], None]:
    def measure(task: Task) -> None:
        # Headers misstate lengths, so the audio is decoded.
        audio = audio_of(task)
        for _ in audio:
            pass
        save_findings(task, audio)

    return measure


def _read_corpus(root: Path, settings: CorpusSettings, config: Config) -> Corpus:
    corpus = kaldi.read(root, config.audio) if settings.corpus == "kaldi" else _READERS[settings.corpus](root, settings)
    described = corpus.segments.keys() | corpus.untimed_sentences.keys()
    if not described & corpus.audio.keys():
        raise located(root, None, f"no recording has both audio and a reference ({len(corpus.audio)} have audio)")
    if unheard := sorted(described - corpus.audio.keys()):
        log.warning("%s: left out for lack of audio: %s", root, listed(unheard))
    if undescribed := sorted(corpus.audio.keys() - described):
        log.warning("%s: left out for lack of a reference: %s", root, listed(undescribed))
    corpus.drop_ignored()
    wanted = settings.target_language != CorpusSettings().target_language or config.translation.command
    if not corpus.translations and (settings.corpus in ("iwslt", "mustc") or (settings.corpus == "timed" and wanted)):
        log.warning(
            "%s: has no translation into '%s', so it gets no BLEU; check target_language",
            root,
            settings.target_language,
        )
    corpus.audio = {
        name: source if settings.corpus == "kaldi" else chosen(source, config.audio)
        for name, source in sorted(corpus.audio.items())
        if name in described
    }
    return corpus


def _normalised_references(
    utterances: Sequence[Utterance], tables: Mapping[str, str | bytes], corpus: Corpus, config: Config
) -> dict[str, str | bytes]:
    """The text as Kaldi's recipes train on it, and as sclite scores against it."""
    if not any(each.segment.text for each in utterances):
        return {}
    language = config.recognition.language
    plain = {each.id: " ".join(spoken_words(plain_text(each.segment.text or ""), language)) for each in utterances}
    marked = by_recording(
        replace(each, segment=replace(each.segment, text=normalised_reference(each.segment.text or "", language)))
        for each in utterances
    )
    sides = dict(line.split(" ", 1) for line in str(tables[CHANNELS_FILE]).splitlines())
    return {
        kaldi.NORMALISED_TEXT_FILE: format_table(plain),
        "stm": join_lines(stm_lines(marked, corpus.ignored, sides)),
    }


def _write(current: Step, corpus: Corpus, recordings: dict[str, Recording], root: Path) -> None:
    segments = fitted(corpus.segments, recordings)
    if silent := [name for name in segments if not segments[name] and name not in current.failed]:
        log.warning("%s: left out, with no reference speech inside the audio: %s", root, listed(silent))
    kept = [name for name in segments if segments[name]]
    if not kept:
        raise located(root, None, "no reference speech lies inside the audio")
    words = {
        name: [each for each in corpus.words.get(name, []) if each.end <= recordings[name].duration + 0.05]
        for name in kept
    }
    if any(words.values()):
        current.write(kaldi.WORDS_FILE, join_lines(ctm_lines(words)))
    if lines := [f"{name} {' '.join(line.split())}" for name in kept for line in corpus.translations.get(name, [])]:
        current.write(kaldi.TRANSLATION_FILE, join_lines(lines))
    if any(corpus.ignored.values()):
        current.write(
            kaldi.UEM_FILE, join_lines(uem_lines(corpus.ignored, {name: recordings[name].duration for name in kept}))
        )
    tables = data_directory_files(segments, recordings, Inherited([root]))
    try:
        tables = _normalised_references(name_utterances(segments), tables, corpus, current.config) | tables
    except MissingExtra as error:
        log.warning("%s: stm and %s are not written: %s", current.directory, kaldi.NORMALISED_TEXT_FILE, error)
    current.write_all(tables)
    if note := kaldi.read_note(root):
        current.write(kaldi.NOTE_FILE, f"{note}\n")
    minutes = sum(recordings[name].duration for name in kept) / 60
    count = sum(map(len, segments.values()))
    log.info("%s: %d recordings, %.1f min, %d utterances", current.directory, len(kept), minutes, count)


def prepare(run: Run, settings: CorpusSettings, directory: Path, set_name: str | None = None) -> None:
    root = resolve_path(settings.path)
    inputs: list[Input] = [(resolve_path(path), None) for path in (settings.path, settings.annotations) if path]
    run.config.audio.one_channel("an experiment")
    keys = ["audio.channel", "audio.track", "audio.rate", "audio.convert_all"]
    keys += [f"data.{set_name}"] if set_name else []
    with step("prepare", directory, run, keys, inputs) as current:
        corpus = _read_corpus(root, settings, run.config)
        tasks = [
            audio_task(name, source, current.item(".json", name, source.fingerprint()))
            for name, source in corpus.audio.items()
        ]
        done = current.run("measure", measure_worker, tasks)
        recordings = {task.recording: load_findings(task)[0] for task in done}
        warn_of_mixed_rates(directory, done)
        if corpus.untimed_sentences:
            add_times(current, corpus, recordings)
        _write(current, corpus, recordings, root)
