"""Stage 8: Moses-ready input, its translation, and BLEU once that is re-cut to the reference lines."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from breaksmooth.config.load import flattened
from breaksmooth.config.schema import Config
from breaksmooth.corpora.corpus import Corpus
from breaksmooth.corpora.kaldi import read_references
from breaksmooth.experiment.segmented import SegmentedSet, SetAndSystem
from breaksmooth.formats.atomic import join_lines
from breaksmooth.formats.kaldi_dir import read_values
from breaksmooth.formats.kaldi_ids import file_name
from breaksmooth.formats.stored import load_json, save_json
from breaksmooth.jobs.partial_progress import noting_progress
from breaksmooth.jobs.tasks import Task
from breaksmooth.pretrained.model_files import weight_files
from breaksmooth.progress import log
from breaksmooth.scoring.bleu import ALIGNERS, Bleu, tokeniser_for
from breaksmooth.scoring.references import plain_text
from breaksmooth.scoring.tables import MODEL_MADE, results_table
from breaksmooth.stages.recognise import PUNCTUATED_TEXT, SCORED_TEXT
from breaksmooth.translation.engines import chosen_engine, load_translator, missing_part
from breaksmooth.translation.interface import Translator
from breaksmooth.translation.moses import moses_ready
from breaksmooth.workflow.cache import Cache, save_batch, say_what_is_cached
from breaksmooth.workflow.step import Input, Run, Step, inputs_of, step

BLEU_FILE = "bleu.json"
# For each origin of the words, the measure that its BLEU is reported as.
_MEASURE_OF_ORIGIN = {"asr": "bleu", "gold": "gold_bleu"}
# The tables in which a system's words may be. The first that exists is translated.
_TEXT_TABLES = (PUNCTUATED_TEXT, SCORED_TEXT, "text")


@dataclass(frozen=True)
class _Talk:
    """One recording's text under one system, a line for each segment. ``origin`` is asr or gold.

    ``sentences`` are the reference transcript's, and ``references`` the lines of the reference translation.
    """

    set_name: str
    system: str
    origin: str
    recording: str
    lines: list[str]
    sentences: list[str]
    references: list[str] | None

    @property
    def stem(self) -> str:
        """Its files' path in the stage's directory, less the suffix."""
        return f"{self.set_name}/{self.system}/{self.origin}/{file_name(self.recording)}"


def translation_worker(config: Config) -> Callable[[Task], None]:
    """A task's output is a batch of the cache, with the translation of each of its lines."""
    translator = load_translator(config)

    def translate_batch(task: Task) -> None:
        lines = task.arguments["lines"]
        with noting_progress(task) as report_progress:
            translations = translator(lines, report_progress)
            save_batch(task.output, dict(zip(lines, translations, strict=True)))

    return translate_batch


def bleu_worker(config: Config) -> Callable[[Task], None]:
    """A task's output holds one talk's translation, re-cut to the reference lines, and each line's BLEU counts."""
    bleu_with_tokeniser = cache(partial(Bleu, config.translation.lowercase))

    def score(task: Task) -> None:
        references = task.arguments["references"]
        bleu = bleu_with_tokeniser(task.arguments["tokeniser"])
        lines = bleu.recut(task.arguments["text"], references, ALIGNERS[config.translation.aligner])
        save_json(task.output, "aligned", {"lines": lines, "counts": bleu.counts(lines, references)})

    return score


def _reference_sentences(corpus: Corpus, recording: str) -> list[str]:
    texts = [plain_text(segment.text or "") for segment in corpus.segments.get(recording, [])]
    return [text for text in texts if text]


def _read_texts(folder: Path) -> dict[str, str] | None:
    """Each utterance's words, from a system's folder of stage 7. None if it has no table of them."""
    for name in _TEXT_TABLES:
        if (folder / name).exists():
            return read_values(folder / name)
    return None


def _talks(segmented: SegmentedSet, directory_of_origin: Mapping[str, Path]) -> Iterator[_Talk]:
    """One for each system, origin and recording of the set."""
    corpus = read_references(segmented.data)
    sentences_of = {recording: _reference_sentences(corpus, recording) for recording in segmented.recordings}
    for system in segmented.systems:
        utterance_ids_of = defaultdict(list)
        for utterance in segmented.utterances(system):
            utterance_ids_of[utterance.recording].append(utterance.id)
        for origin, directory in directory_of_origin.items():
            texts = _read_texts(directory / segmented.name / system)
            if texts is None:
                continue
            for recording in segmented.recordings:
                yield _Talk(
                    segmented.name,
                    system,
                    origin,
                    recording,
                    lines=[texts.get(utterance_id, "") for utterance_id in utterance_ids_of[recording]],
                    sentences=sentences_of[recording],
                    references=corpus.translations.get(recording),
                )


def _translation_tasks(lines: list[str], job_count: int, lines_a_call: int, translation_cache: Cache) -> list[Task]:
    """``lines`` are sorted by length. Each job gets an even share of long and short, and does them in order."""
    share_count = min(job_count, len(lines))
    tasks = []
    for share_index in range(share_count):
        share = lines[share_index::share_count]
        for start in range(0, len(share), lines_a_call):
            batch = share[start : start + lines_a_call]
            output = translation_cache.batch_file(batch)
            tasks.append(Task(f"share-{share_index + 1}", output, len(batch), {"lines": batch}))
    return tasks


def _translations(current: Step, run: Run, translator: Translator, texts: set[str], again: bool) -> dict[str, str]:
    """The translation of each text, from the cache where possible."""
    translation_cache = Cache(current.directory, translator.identity)
    if again:
        translation_cache.clear()
    input_line_of = {text: translator.input_for(text) for text in texts}
    # By length, so that a batch holds like with like.
    lines = sorted(set(input_line_of.values()) - {""}, key=lambda line: (len(line), line))
    cached = translation_cache.load()
    new_lines = [line for line in lines if line not in cached]
    say_what_is_cached(current.directory, len(lines) - len(new_lines), len(lines), "translated lines")
    translator.warn_about(lines)

    tasks = _translation_tasks(new_lines, run.runner.job_count, translator.lines_a_call, translation_cache)
    current.run("translate", translation_worker, tasks, unit="lines")
    cached = translation_cache.load() | {"": ""}
    return {text: cached[line] for text, line in input_line_of.items()}


def _with_model_made_references(current: Step, talks: Sequence[_Talk], translations: Mapping[str, str]) -> list[_Talk]:
    """The talks with their reference sentences' translations for references, which are written once a recording."""
    new_talks = []
    references_of = {}
    for talk in talks:
        references = [translations[sentence] for sentence in talk.sentences]
        new_talks.append(replace(talk, references=references))
        references_of[talk.set_name, talk.recording] = references
    for (set_name, recording), references in references_of.items():
        current.write(f"{set_name}/{file_name(recording)}.model_made_reference", join_lines(references))
    return new_talks


def _bleu_task(current: Step, talk: _Talk, translated_lines: Sequence[str], tokeniser: str) -> Task:
    text = " ".join(translated_lines)
    arguments = {"text": text, "references": talk.references, "tokeniser": tokeniser}
    output = current.item(".json", talk.stem, arguments, flattened(current.config, ["translation"]))
    return Task(talk.stem, output, len(text), arguments)


def _bleu_rows(
    current: Step, talks: Sequence[_Talk], translations: Mapping[str, str], tokeniser: str
) -> list[dict[str, Any]]:
    """Writes each talk's translation, as it is and re-cut. Returns a row for each set and system with references."""
    scored_talks = []
    tasks = []
    for talk in talks:
        translated_lines = [translations[line] for line in talk.lines]
        current.write(f"{talk.stem}.translated", join_lines(translated_lines))
        if talk.references:
            scored_talks.append(talk)
            tasks.append(_bleu_task(current, talk, translated_lines, tokeniser))
    current.run("align BLEU", bleu_worker, tasks)

    # For each measure, the counts of every reference line.
    counts_of = defaultdict[SetAndSystem, dict[str, list[list[int]]]](dict)
    for talk, task in zip(scored_talks, tasks, strict=True):
        aligned = load_json(task.output, "aligned")
        current.write(f"{talk.stem}.aligned", join_lines(aligned["lines"]))
        counts = counts_of[SetAndSystem(talk.set_name, talk.system)]
        counts.setdefault(_MEASURE_OF_ORIGIN[talk.origin], []).extend(aligned["counts"])

    bleu = Bleu(current.config.translation.lowercase, tokeniser)
    rows = []
    for (set_name, system), counts in counts_of.items():
        scores = {measure: bleu.score(np.sum(line_counts, axis=0)) for measure, line_counts in counts.items()}
        rows.append({"set": set_name, "system": system, "counts": counts, **scores})
    return rows


def _translate_and_score(current: Step, run: Run, talks: Sequence[_Talk], again: bool) -> list[dict[str, Any]]:
    settings = run.config.translation
    is_model_made = settings.reference == "model"
    translator = load_translator(run.config)
    texts = {line for talk in talks for line in talk.lines}
    if is_model_made:
        texts.update(sentence for talk in talks for sentence in talk.sentences)
    translations = _translations(current, run, translator, texts, again)
    if is_model_made:
        talks = _with_model_made_references(current, talks, translations)

    reference_lines = {line for talk in talks for line in talk.references or ()}
    tokeniser = tokeniser_for(settings.target_language, reference_lines)
    rows = _bleu_rows(current, talks, translations, tokeniser)
    signature = Bleu(settings.lowercase, tokeniser).signature(ALIGNERS[settings.aligner])
    if is_model_made:
        rows = [row | {"reference": MODEL_MADE} for row in rows]
        signature += f"|reference:{MODEL_MADE}"
    current.index = {"translator": translator.name, "signature": signature}
    if rows:
        table = results_table(rows, list(_MEASURE_OF_ORIGIN.values()))
        print(f"{table}BLEU: {signature}")
    else:
        print("No set has reference translations. With translation.reference=model, the translator makes its own.")
    return rows


def _can_translate(config: Config) -> bool:
    if not chosen_engine(config):
        return False
    if config.translation.optional:
        missing = missing_part(config)
        if missing:
            log.info("%s is not installed", missing)
            return False
    return True


def _write_moses_input(current: Step, talks: Sequence[_Talk]) -> None:
    language = current.config.recognition.language

    # Systems have many lines in common.
    @cache
    def tokenised(line: str) -> str:
        return moses_ready(line, language, current.config.translation.lowercase)

    for talk in talks:
        current.write(f"{talk.stem}.{file_name(language)}", join_lines(map(tokenised, talk.lines)))


def translate(run: Run, recognition: Path | None, gold: Path, directory: Path, again: bool = False) -> None:
    """``recognition`` and ``gold`` are from stage 7. With ``again``, no translation from an earlier run is used."""
    inputs: list[Input] = [(gold, "gold")]
    directory_of_origin = {"gold": gold}
    if recognition:
        inputs.append((recognition, "recognition"))
        directory_of_origin["asr"] = recognition
    inputs += [(file, None) for file in weight_files(run.config.translation.model)]

    with step("translation", directory, run, ["translation"], inputs) as current:
        talks: list[_Talk] = []
        for segmented in SegmentedSet.of_all(inputs_of(gold, "segments")):
            talks += _talks(segmented, directory_of_origin)
        _write_moses_input(current, talks)
        rows: list[dict[str, Any]] = []
        if _can_translate(run.config):
            rows = _translate_and_score(current, run, talks, again)
        else:
            log.info("There is no translator, so BLEU is not run. Its input is in %s/SET/SYSTEM/{asr,gold}.", directory)
            log.info("Set translation.model (such as google-t5/t5-small) or translation.command; run stage 8 again.")
        save_json(current.output(BLEU_FILE), "bleu", {"rows": rows})
