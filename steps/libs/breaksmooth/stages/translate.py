"""Stage 8: Moses-ready input, its translation, and BLEU once that is re-cut to the reference lines."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from breaksmooth.config.load import flattened
from breaksmooth.config.schema import Config
from breaksmooth.corpora.kaldi import read_references
from breaksmooth.experiment.segmented import SegmentedSet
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
_MEASURES = {"asr": "bleu", "gold": "gold_bleu"}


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
        return f"{self.set_name}/{self.system}/{self.origin}/{file_name(self.recording)}"


def translation_worker(config: Config) -> Callable[[Task], None]:
    translator = load_translator(config)

    def translate_batch(task: Task) -> None:
        lines = task.arguments["lines"]
        with noting_progress(task) as report:
            save_batch(task.output, dict(zip(lines, translator(lines, report), strict=True)))

    return translate_batch


def bleu_worker(config: Config) -> Callable[[Task], None]:
    metrics = cache(partial(Bleu, config.translation.lowercase))

    def score(task: Task) -> None:
        references, bleu = task.arguments["references"], metrics(task.arguments["tokeniser"])
        lines = bleu.recut(task.arguments["text"], references, ALIGNERS[config.translation.aligner])
        save_json(task.output, "aligned", {"lines": lines, "counts": bleu.counts(lines, references)})

    return score


def _talks(sets: Sequence[SegmentedSet], origins: dict[str, Path]) -> Iterator[_Talk]:
    for each in sets:
        corpus = read_references(each.data)
        sentences = {
            name: [text for segment in corpus.segments.get(name, []) if (text := plain_text(segment.text or ""))]
            for name in each.recordings
        }
        for system in each.systems:
            spoken = defaultdict(list)
            for utterance in each.utterances(system):
                spoken[utterance.recording].append(utterance.id)
            for origin, directory in origins.items():
                tables = (directory / each.name / system / name for name in (PUNCTUATED_TEXT, SCORED_TEXT, "text"))
                if table := next(filter(Path.exists, tables), None):
                    texts = read_values(table)
                    for name in each.recordings:
                        lines = [texts.get(utterance, "") for utterance in spoken[name]]
                        yield _Talk(
                            each.name, system, origin, name, lines, sentences[name], corpus.translations.get(name)
                        )


def _translated(current: Step, run: Run, translator: Translator, texts: set[str], again: bool) -> dict[str, str]:
    """The translation of each text, from the cache where possible."""
    stored = Cache(current.directory, translator.identity)
    if again:
        stored.clear()
    inputs = {text: translator.input_for(text) for text in texts}
    # By length, so that a batch holds like with like.
    wanted = sorted(set(inputs.values()) - {""}, key=lambda line: (len(line), line))
    known = stored.load()
    missing = [line for line in wanted if line not in known]
    say_what_is_cached(current.directory, len(wanted) - len(missing), len(wanted), "translated lines")
    translator.warn_about(wanted)
    # Each job gets an even share of long and short lines, and works through it in order.
    job_count = min(run.runner.job_count, len(missing))
    tasks = []
    for job in range(job_count):
        share = missing[job::job_count]
        for start in range(0, len(share), translator.lines_a_call):
            lines = share[start : start + translator.lines_a_call]
            tasks.append(Task(f"share-{job + 1}", stored.batch_file(lines), len(lines), {"lines": lines}))
    current.run("translate", translation_worker, tasks, unit="lines")
    known = stored.load() | {"": ""}
    return {text: known[line] for text, line in inputs.items()}


def _with_model_made_references(current: Step, talks: Sequence[_Talk], translated: dict[str, str]) -> list[_Talk]:
    made = [replace(talk, references=[translated[sentence] for sentence in talk.sentences]) for talk in talks]
    for talk in {(talk.set_name, talk.recording): talk for talk in made}.values():
        name = f"{talk.set_name}/{file_name(talk.recording)}.model_made_reference"
        current.write(name, join_lines(talk.references or ()))
    return made


def _scored(
    current: Step, talks: Sequence[_Talk], translations: Sequence[list[str]], tokeniser: str
) -> list[dict[str, Any]]:
    settings, tasks = current.config.translation, []
    for talk, lines in zip(talks, translations, strict=True):
        current.write(f"{talk.stem}.translated", join_lines(lines))
        if talk.references:
            arguments = {"text": " ".join(lines), "references": talk.references, "tokeniser": tokeniser}
            output = current.item(".json", talk.stem, arguments, flattened(current.config, ["translation"]))
            tasks.append((talk, Task(talk.stem, output, len(arguments["text"]), arguments)))
    current.run("align BLEU", bleu_worker, [task for _, task in tasks])
    counts = defaultdict[tuple[str, str], dict[str, list[list[int]]]](dict)
    for talk, task in tasks:
        aligned = load_json(task.output, "aligned")
        current.write(f"{talk.stem}.aligned", join_lines(aligned["lines"]))
        counts[talk.set_name, talk.system].setdefault(_MEASURES[talk.origin], []).extend(aligned["counts"])
    bleu = Bleu(settings.lowercase, tokeniser)
    return [
        {"set": set_name, "system": system, "counts": own, **{key: bleu.score(np.sum(own[key], axis=0)) for key in own}}
        for (set_name, system), own in counts.items()
    ]


def _translate_and_score(current: Step, run: Run, talks: Sequence[_Talk], again: bool) -> list[dict[str, Any]]:
    settings = run.config.translation
    is_model_made = settings.reference == "model"
    translator = load_translator(run.config)
    texts = {line for talk in talks for line in talk.lines}
    if is_model_made:
        texts.update(sentence for talk in talks for sentence in talk.sentences)
    translated = _translated(current, run, translator, texts, again)
    if is_model_made:
        talks = _with_model_made_references(current, talks, translated)
    tokeniser = tokeniser_for(settings.target_language, {line for talk in talks for line in talk.references or ()})
    rows = _scored(current, talks, [[translated[line] for line in talk.lines] for talk in talks], tokeniser)
    signature = Bleu(settings.lowercase, tokeniser).signature(ALIGNERS[settings.aligner])
    if is_model_made:
        rows = [row | {"reference": MODEL_MADE} for row in rows]
        signature += f"|reference:{MODEL_MADE}"
    current.index = {"translator": translator.name, "signature": signature}
    if rows:
        print(f"{results_table(rows, list(_MEASURES.values()))}BLEU: {signature}")
    else:
        print("No set has reference translations. With translation.reference=model, the translator makes its own.")
    return rows


def _can_translate(config: Config) -> bool:
    if not chosen_engine(config):
        return False
    if config.translation.optional and (missing := missing_part(config)):
        log.info("%s is not installed", missing)
        return False
    return True


def translate(run: Run, recognition: Path | None, gold: Path, directory: Path, again: bool = False) -> None:
    """With ``again``, no translation from an earlier run is used."""
    settings, language = run.config.translation, run.config.recognition.language
    inputs: list[Input] = [(gold, "gold"), *([(recognition, "recognition")] if recognition else [])]
    inputs += [(file, None) for file in weight_files(settings.model)]
    with step("translation", directory, run, ["translation"], inputs) as current:
        sets = SegmentedSet.of_all(inputs_of(gold, "segments"))
        talks = list(_talks(sets, {"gold": gold} | ({"asr": recognition} if recognition else {})))
        tokenised = cache(lambda line: moses_ready(line, language, settings.lowercase))
        for talk in talks:
            current.write(f"{talk.stem}.{file_name(language)}", join_lines(map(tokenised, talk.lines)))
        rows: list[dict[str, Any]] = []
        if _can_translate(run.config):
            rows = _translate_and_score(current, run, talks, again)
        else:
            log.info("There is no translator, so BLEU is not run. Its input is in %s/SET/SYSTEM/{asr,gold}.", directory)
            log.info("Set translation.model (such as google-t5/t5-small) or translation.command; run stage 8 again.")
        save_json(current.output(BLEU_FILE), "bleu", {"rows": rows})
