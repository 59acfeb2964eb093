"""Stage 0: a corpus to a Kaldi data directory."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from breaksmooth.audio.inputs import with_audio_settings
from breaksmooth.config.load import resolve_path
from breaksmooth.config.schema import Config, CorpusSettings
from breaksmooth.corpora import ami, iwslt, kaldi, mustc, tedlium, timed
from breaksmooth.corpora.corpus import Corpus
from breaksmooth.errors import MissingExtra, located
from breaksmooth.experiment.time_sentences import add_times
from breaksmooth.formats.atomic import join_lines
from breaksmooth.formats.kaldi_dir import Utterance, by_recording, format_table, name_utterances
from breaksmooth.formats.kaldi_extras import CHANNELS_FILE, InputTables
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
    load_findings,
    save_findings,
    short_list,
    trimmed_to_audio,
    warn_of_mixed_rates,
)
from breaksmooth.workflow.step import Input, Run, Step, step

# A Kaldi data directory is read apart from these, as its reader takes the audio settings.
_READERS = {"ami": ami.read, "iwslt": iwslt.read, "mustc": mustc.read, "tedlium": tedlium.read, "timed": timed.read}
# A word that ends more than this after the audio does is left out.
_WORD_OVERRUN_SECONDS = 0.05


def measure_worker(_: Config) -> Callable[[Task], None]:
    """A task's output holds one recording's true duration, and what is wrong with its audio."""

    def measure(task: Task) -> None:
        # Headers misstate lengths, so the audio is decoded.
        audio = audio_of(task)
        for _block in audio:
            pass
        save_findings(task, audio)

    return measure


def _usable_recordings(corpus: Corpus, root: Path) -> list[str]:
    """Those with both audio and a reference, sorted. The others are named in a warning."""
    with_reference = corpus.segments.keys() | corpus.untimed_sentences.keys()
    usable = sorted(with_reference & corpus.audio.keys())
    if not usable:
        raise located(root, None, f"no recording has both audio and a reference ({len(corpus.audio)} have audio)")
    without_audio = sorted(with_reference - corpus.audio.keys())
    if without_audio:
        log.warning("%s: left out for lack of audio: %s", root, short_list(without_audio))
    without_reference = sorted(corpus.audio.keys() - with_reference)
    if without_reference:
        log.warning("%s: left out for lack of a reference: %s", root, short_list(without_reference))
    return usable


def _expects_translations(settings: CorpusSettings, config: Config) -> bool:
    if settings.corpus == "timed":
        names_a_language = settings.target_language != CorpusSettings().target_language
        return names_a_language or bool(config.translation.command)
    return settings.corpus in ("iwslt", "mustc")


def _read_corpus(root: Path, settings: CorpusSettings, config: Config) -> Corpus:
    is_kaldi = settings.corpus == "kaldi"
    corpus = kaldi.read(root, config.audio) if is_kaldi else _READERS[settings.corpus](root, settings)
    usable = _usable_recordings(corpus, root)
    corpus.drop_ignored()
    if not corpus.translations and _expects_translations(settings, config):
        message = "%s: has no translation into '%s', so it gets no BLEU; check target_language"
        log.warning(message, root, settings.target_language)
    corpus.audio = {name: corpus.audio[name] for name in usable}
    if not is_kaldi:
        corpus.audio = {name: with_audio_settings(source, config.audio) for name, source in corpus.audio.items()}
    return corpus


def _measure(current: Step, corpus: Corpus) -> dict[str, Recording]:
    """Each recording whose audio can be decoded, with its duration."""
    tasks = [
        audio_task(name, source, current.item(".json", name, source.fingerprint()))
        for name, source in corpus.audio.items()
    ]
    done = current.run("measure", measure_worker, tasks)
    recordings = {}
    for task in done:
        recordings[task.recording], _ = load_findings(task)
    warn_of_mixed_rates(current.directory, done)
    return recordings


def _normalised_references(
    utterances: Sequence[Utterance], tables: Mapping[str, str | bytes], corpus: Corpus, language: str
) -> dict[str, str | bytes]:
    """The text as Kaldi's recipes train on it, and as sclite scores against it."""
    if not any(utterance.segment.text for utterance in utterances):
        return {}
    training_texts = {}
    stm_utterances = []
    for utterance in utterances:
        text = utterance.segment.text or ""
        training_texts[utterance.id] = " ".join(spoken_words(plain_text(text), language))
        stm_segment = replace(utterance.segment, text=normalised_reference(text, language))
        stm_utterances.append(replace(utterance, segment=stm_segment))
    file_and_channel_of = dict(line.split(" ", 1) for line in str(tables[CHANNELS_FILE]).splitlines())
    return {
        kaldi.NORMALISED_TEXT_FILE: format_table(training_texts),
        "stm": join_lines(stm_lines(by_recording(stm_utterances), corpus.ignored, file_and_channel_of)),
    }


def _write_words(current: Step, corpus: Corpus, durations: Mapping[str, float]) -> None:
    words = {}
    for name, duration in durations.items():
        words[name] = [word for word in corpus.words.get(name, []) if word.end <= duration + _WORD_OVERRUN_SECONDS]
    if any(words.values()):
        current.write(kaldi.WORDS_FILE, join_lines(ctm_lines(words)))


def _write_translations(current: Step, corpus: Corpus, names: Sequence[str]) -> None:
    lines = []
    for name in names:
        for translation in corpus.translations.get(name, []):
            single_spaced = " ".join(translation.split())
            lines.append(f"{name} {single_spaced}")
    if lines:
        current.write(kaldi.TRANSLATION_FILE, join_lines(lines))


def _write_directory(current: Step, corpus: Corpus, recordings: dict[str, Recording], root: Path) -> None:
    segments = trimmed_to_audio(corpus.segments, recordings)
    without_speech = [name for name in segments if not segments[name] and name not in current.failed]
    if without_speech:
        log.warning("%s: left out, with no reference speech inside the audio: %s", root, short_list(without_speech))
    kept = [name for name in segments if segments[name]]
    if not kept:
        raise located(root, None, "no reference speech lies inside the audio")
    durations = {name: recordings[name].duration for name in kept}

    _write_words(current, corpus, durations)
    _write_translations(current, corpus, kept)
    if any(corpus.ignored.values()):
        current.write(kaldi.UEM_FILE, join_lines(uem_lines(corpus.ignored, durations)))
    tables = data_directory_files(segments, recordings, InputTables([root]))
    language = current.config.recognition.language
    try:
        # Tables of the same names that the corpus brings take precedence.
        tables = _normalised_references(name_utterances(segments), tables, corpus, language) | tables
    except MissingExtra as error:
        log.warning("%s: stm and %s are not written: %s", current.directory, kaldi.NORMALISED_TEXT_FILE, error)
    current.write_all(tables)
    note = kaldi.read_note(root)
    if note:
        current.write(kaldi.NOTE_FILE, f"{note}\n")

    minutes = sum(durations.values()) / 60
    utterance_count = sum(len(segments[name]) for name in kept)
    log.info("%s: %d recordings, %.1f min, %d utterances", current.directory, len(kept), minutes, utterance_count)


def prepare(run: Run, settings: CorpusSettings, directory: Path, set_name: str | None = None) -> None:
    """``set_name`` is the corpus's key under ``data``, if ``settings`` come from the config."""
    root = resolve_path(settings.path)
    inputs: list[Input] = [(resolve_path(path), None) for path in (settings.path, settings.annotations) if path]
    run.config.audio.one_channel("an experiment")
    config_keys = ["audio.channel", "audio.track", "audio.rate", "audio.convert_all"]
    if set_name:
        config_keys.append(f"data.{set_name}")
    with step("prepare", directory, run, config_keys, inputs) as current:
        corpus = _read_corpus(root, settings, run.config)
        recordings = _measure(current, corpus)
        if corpus.untimed_sentences:
            add_times(current, corpus, recordings)
        _write_directory(current, corpus, recordings, root)
