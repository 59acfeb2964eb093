"""Stage 9: RESULTS as text, CSV and HTML, and the best setting on dev as a config."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from breaksmooth.breaks.prior import DurationPrior
from breaksmooth.config.schema import Config, ModelSettings
from breaksmooth.corpora.kaldi import read_note
from breaksmooth.errors import BreaksmoothError
from breaksmooth.experiment.plan import to_yaml
from breaksmooth.experiment.segmented import SegmentedSet
from breaksmooth.experiment.systems import TRAINED_MODEL
from breaksmooth.experiment.timelines import timelines
from breaksmooth.formats.atomic import join_lines
from breaksmooth.formats.stored import load_json
from breaksmooth.models import SHIPPED
from breaksmooth.progress import log
from breaksmooth.report import figures, page
from breaksmooth.report.cautions import cautions, translator_caution
from breaksmooth.report.results import (
    AGAINST_MANUAL,
    MANUAL,
    TABLE_1,
    Row,
    as_csv,
    best_on,
    combine,
    compared_with_manual,
)
from breaksmooth.scoring.tables import COLUMNS, heading, results_table
from breaksmooth.stages.fit_prior import DURATIONS_FILE
from breaksmooth.stages.recognise import ERRORS_FILE
from breaksmooth.stages.score_segments import SCORES_FILE
from breaksmooth.stages.translate import BLEU_FILE
from breaksmooth.workflow.step import Input, Run, Step, index_of, inputs_of, settings_of, step


class _StageResults(NamedTuple):
    """What stage 7 or 8 adds to the report. ``rows`` is None if it was not run."""

    rows: list[Row] | None
    notes: list[str]
    translator: str | None = None


def _recognition_results(recognition: Path | None) -> _StageResults:
    engine = index_of(recognition)["engine"] if recognition else "none"
    if recognition is None or engine == "none":
        return _StageResults(None, [])
    rows = load_json(recognition / ERRORS_FILE, "errors")["rows"]
    return _StageResults(rows, [f"Recogniser: {engine}"])


def _translation_results(translation: Path | None) -> _StageResults:
    # Stage 8 leaves its index empty if it has no translator.
    index = index_of(translation) if translation else {}
    if translation is None or not index:
        note = "BLEU was not run: set translation.model or translation.command, and run from stage 8."
        return _StageResults(None, [note])
    rows = load_json(translation / BLEU_FILE, "bleu")["rows"]
    notes = [f"Translator: {index['translator']}", f"BLEU: {index['signature']}"]
    return _StageResults(rows, notes, index["translator"])


def _model_kinds(system: Row) -> dict[str, str]:
    """The config's keys under ``models`` that the system uses, each with stage 5's name for that kind of model."""
    if system["preset"] == "paper":
        return {"gmm": "gmm", "prior": "prior"}
    kinds = {kind: kind for kind in ("network", "sentence_network", "encoder_head", "voice_network")}
    kinds["segment_model"] = TRAINED_MODEL if system.get("trained") else f"{system['preset']} model"
    return kinds


def _model_settings(system: Row, segmented: SegmentedSet) -> dict[str, str]:
    """The system's models that are not the defaults, as the config's section ``models``."""
    settings = {}
    for key, kind in _model_kinds(system).items():
        if kind in segmented.models:
            file = segmented.models[kind].resolve()
            if file.parent != SHIPPED.resolve():
                settings[key] = str(file)
    for evidence in inputs_of(segmented.directory, "evidence"):
        encoder = settings_of(evidence, "models").get("encoder", ModelSettings.encoder)
        if encoder != ModelSettings.encoder:
            settings["encoder"] = encoder
    return settings


def _config_of(system: Row, segmented: SegmentedSet) -> dict[str, object]:
    """The settings with which `breaksmooth segment` reproduces the system."""
    settings: dict[str, object] = {
        "preset": system["preset"],
        "smoothing": settings_of(segmented.directory, "smoothing") | {"alpha": system["value"]},
        "candidates": settings_of(segmented.candidates, "candidates"),
        "models": _model_settings(system, segmented),
    }
    speakers = settings_of(segmented.directory, "speakers")
    if speakers.get("cluster"):
        settings["speakers"] = speakers
    return settings


def _write_best_config(current: Step, rows: Sequence[Row], sets: Sequence[SegmentedSet], translator: str | None) -> str:
    """Writes best.yaml if the dev sets can choose a system. Returns the report's note on the choice."""
    aim = current.config.report.aim
    dev_sets = current.config.sets.dev or [segmented.name for segmented in sets if segmented.name == "dev"]
    aim_heading = heading(aim, rows)
    best = best_on(rows, dev_sets, aim)
    if best is None:
        reason = f"the dev sets have no {aim_heading}" if dev_sets else "sets.dev is empty"
        log.warning("no best setting was chosen: %s", reason)
        return f"No best setting was chosen: {reason}."

    _, number_format = COLUMNS[aim]
    verdict = f"Best on {', '.join(dev_sets)} by {aim_heading}: {best.row['system']} ({best.mean:{number_format}})."
    header = f"# {verdict}\n# Use: breaksmooth segment AUDIO --out DIR --config best.yaml\n"
    caution = translator_caution(translator)
    if caution and "bleu" in aim:
        log.warning("%s", caution)
        header += f"# {caution}\n"
    current.write("best.yaml", header + to_yaml(_config_of(best.row, sets[0])))
    return f"{verdict} Its settings are in {current.directory / 'best.yaml'}."


def _domain_durations(prior_file: Path) -> dict[str, list[float]]:
    """Each domain's durations in seconds, if the prior is one that stage 3 made."""
    durations_file = prior_file.with_name(DURATIONS_FILE)
    if not durations_file.exists():
        return {}
    return {domain: fit["durations"] for domain, fit in load_json(durations_file, "durations")["domains"].items()}


def _duration_figures(config: Config, prior_file: Path, score_rows: Sequence[Row]) -> list[str]:
    """The paper's figures 1, 2 and 4."""
    prior = DurationPrior.load(prior_file)
    domain_durations = _domain_durations(prior_file)
    reference_durations = {row["set"]: row["tally"]["lengths"] for row in score_rows if row["system"] == MANUAL}
    fits = {"prior": prior}
    for name, durations in (reference_durations | domain_durations).items():
        # A set of one utterance has no fit, and no curve.
        with suppress(BreaksmoothError):
            fits.setdefault(name, DurationPrior.fit(durations))

    if domain_durations:
        charts = figures.prior_fit(prior, domain_durations["prior"], "its utterances")
    else:
        scored_durations = [duration for durations in reference_durations.values() for duration in durations]
        charts = figures.prior_fit(prior, scored_durations, "scored sets")
    charts += figures.domains(fits)
    charts += figures.resulting_lengths(prior, config.smoothing.distribution, score_rows)
    return charts


def _corpus_notes(sets: Sequence[SegmentedSet]) -> list[str]:
    """The note that each set's corpus carries, if any, each once."""
    notes = [read_note(segmented.data) for segmented in sets]
    return [note for note in dict.fromkeys(notes) if note]


def _results_text(rows: Sequence[Row], notes: Sequence[str]) -> str:
    sections = [results_table(rows, TABLE_1)]
    compared = compared_with_manual(rows)
    if compared:
        sections.append(results_table(compared, list(AGAINST_MANUAL)))
    sections.append(join_lines(notes))
    return "\n".join(sections)


def make_report(run: Run, scores: Path, recognition: Path | None, translation: Path | None, directory: Path) -> None:
    """``scores``, ``recognition`` and ``translation`` are the directories of stages 6, 7 and 8."""
    config = run.config
    inputs: list[Input] = [(scores, "scores")]
    if recognition:
        inputs.append((recognition, "recognition"))
    if translation:
        inputs.append((translation, "translation"))

    with step("report", directory, run, ["report", "sets.dev"], inputs) as current:
        sets = SegmentedSet.of_all(inputs_of(scores, "segments"))
        score_rows = load_json(scores / SCORES_FILE, "scores")["rows"]
        recognised = _recognition_results(recognition)
        translated = _translation_results(translation)
        rows = combine(score_rows, recognised.rows, translated.rows, config.report.resamples)
        note_on_best = _write_best_config(current, rows, sets, translated.translator)
        notes = [
            f"Intervals are 95%, from {config.report.resamples} resamples of the reference sentences.",
            "The comparisons with manual, the reference segments, are paired.",
            "A dash means that there is no reference to score against.",
            *recognised.notes,
            *translated.notes,
            note_on_best,
            *cautions(rows, translated.translator),
            *_corpus_notes(sets),
        ]
        text = _results_text(rows, notes)
        current.write("RESULTS", text)
        current.write("RESULTS.csv", as_csv(rows))

        charts = {
            "Alpha": figures.against_alpha(rows),
            "Durations": _duration_figures(config, sets[0].models["prior"], score_rows),
        }
        recording_timelines = list(timelines(current, sets, recognition))
        current.write("RESULTS.html", page.render(config.name, notes, rows, charts, recording_timelines))
        print(text, end="")
        log.info("Open %s for the figures and the timelines.", directory / "RESULTS.html")
