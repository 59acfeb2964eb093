"""Stage 8: Moses-ready input, its translation, and BLEU once that is re-cut to the reference lines."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from breaksmooth.config.load import flattened
from breaksmooth.config.schema import Config, TranslationSettings
from breaksmooth.corpora.kaldi import read_references
from breaksmooth.experiment.segmented import SegmentedSet
from breaksmooth.formats.atomic import join_lines
from breaksmooth.formats.kaldi_dir import read_values
from breaksmooth.formats.kaldi_ids import file_name
from breaksmooth.formats.stored import load_json, save_json
from breaksmooth.jobs.tasks import Task
from breaksmooth.progress import log
from breaksmooth.scoring.bleu import ALIGNERS, Bleu, tokeniser_for
from breaksmooth.scoring.tables import results_table
from breaksmooth.stages.recognise import SCORED_TEXT
from breaksmooth.translation.translators import Translator, missing_translator, moses_ready
from breaksmooth.workflow.cache import Cache, save_batch
from breaksmooth.workflow.step import Input, Run, Step, inputs_of, step

BLEU_FILE = "bleu.json"
_MEASURES = {"asr": "bleu", "gold": "gold_bleu"}
# Few batches, since a decoder such as Moses takes minutes to load.
_MOST_LINES = 20_000


@dataclass(frozen=True)
class _Talk:
    """One recording's text under one system, a line for each segment. ``origin`` is asr or gold."""

    set_name: str
    system: str
    origin: str
    recording: str
    lines: list[str]
    references: list[str] | None

    @property
    def stem(self) -> str:
        return f"{self.set_name}/{self.system}/{self.origin}/{file_name(self.recording)}"


def translation_worker(config: Config) -> Callable[[Task], None]:
    translator = Translator(config.translation, config.recognition.language)

    def translate_batch(task: Task) -> None:
        lines = task.arguments["lines"]
        save_batch(task.output, dict(zip(lines, translator(lines), strict=True)))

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
        references = read_references(each.data).translations
        for system in each.systems:
            spoken = defaultdict(list)
            for utterance in each.utterances(system):
                spoken[utterance.recording].append(utterance.id)
            for origin, directory in origins.items():
                tables = (directory / each.name / system / name for name in (SCORED_TEXT, "text"))
                if table := next(filter(Path.exists, tables), None):
                    texts = read_values(table)
                    for name in each.recordings:
                        lines = [texts.get(utterance, "") for utterance in spoken[name]]
                        yield _Talk(each.name, system, origin, name, lines, references.get(name))


def _translations(current: Step, run: Run, translator: Translator, talks: Sequence[_Talk]) -> list[list[str]]:
    stored, input_for = Cache(current.directory, translator.identity), cache(translator.input_for)
    missing = sorted({input_for(line) for talk in talks for line in talk.lines} - stored.load().keys() - {""})
    count = min(len(missing), max(run.runner.job_count, -(-len(missing) // _MOST_LINES)))
    batches = [missing[start::count] for start in range(count)]
    tasks = [Task(str(at), stored.batch_file(lines), len(lines), {"lines": lines}) for at, lines in enumerate(batches)]
    current.run("translate", translation_worker, tasks)
    known = stored.load() | {"": ""}
    return [[known[input_for(line)] for line in talk.lines] for talk in talks]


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


def _can_translate(settings: TranslationSettings) -> bool:
    if settings.optional and (missing := missing_translator(settings)):
        log.info("%s is not installed", missing)
        return False
    return bool(settings.command or settings.apertium)


def translate(run: Run, recognition: Path | None, gold: Path, directory: Path) -> None:
    settings, language = run.config.translation, run.config.recognition.language
    inputs: list[Input] = [(gold, "gold"), *([(recognition, "recognition")] if recognition else [])]
    with step("translation", directory, run, ["translation"], inputs) as current:
        sets = SegmentedSet.of_all(inputs_of(gold, "segments"))
        talks = list(_talks(sets, {"gold": gold} | ({"asr": recognition} if recognition else {})))
        tokenised = cache(lambda line: moses_ready(line, language, settings.lowercase))
        for talk in talks:
            current.write(f"{talk.stem}.{file_name(language)}", join_lines(map(tokenised, talk.lines)))
        rows: list[dict[str, Any]] = []
        if _can_translate(settings):
            lines = {line for talk in talks for line in talk.references or ()}
            tokeniser = tokeniser_for(settings.target_language, lines)
            translator = Translator(settings, language)
            rows = _scored(current, talks, _translations(current, run, translator, talks), tokeniser)
            signature = Bleu(settings.lowercase, tokeniser).signature(ALIGNERS[settings.aligner])
            current.index = {"translator": translator.name, "signature": signature}
            print(
                f"{results_table(rows, list(_MEASURES.values()))}BLEU: {signature}"
                if rows
                else "No set has reference translations."
            )
        else:
            log.info("There is no translator, so BLEU is not run. Its input is in %s/SET/SYSTEM/{asr,gold}.", directory)
            log.info(
                "Set translation.command (such as 'moses -f moses.ini') or translation.apertium; run stage 8 again."
            )
        save_json(current.output(BLEU_FILE), "bleu", {"rows": rows})
