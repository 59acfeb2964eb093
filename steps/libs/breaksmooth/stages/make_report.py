"""Stage 9: RESULTS as text, CSV and HTML, and the best setting on dev as a config."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from breaksmooth.breaks.prior import DurationPrior
from breaksmooth.config.schema import Config, ModelSettings
from breaksmooth.corpora.kaldi import read_note
from breaksmooth.errors import BreaksmoothError
from breaksmooth.experiment.plan import dump
from breaksmooth.experiment.segmented import SegmentedSet
from breaksmooth.experiment.timelines import timelines
from breaksmooth.formats.atomic import join_lines
from breaksmooth.formats.stored import load_json
from breaksmooth.models import SHIPPED
from breaksmooth.progress import log
from breaksmooth.report import figures, page
from breaksmooth.report.cautions import cautions, translator_caution
from breaksmooth.report.results import AGAINST_MANUAL, TABLE_1, Row, as_csv, best_on, combine
from breaksmooth.scoring.tables import COLUMNS, heading, results_table
from breaksmooth.stages.fit_prior import DURATIONS_FILE
from breaksmooth.stages.recognise import ERRORS_FILE
from breaksmooth.stages.score_segments import SCORES_FILE
from breaksmooth.stages.translate import BLEU_FILE
from breaksmooth.workflow.step import Input, Run, Step, index_of, inputs_of, settings_of, step


def _best_config(best: Row, made: SegmentedSet) -> dict[str, object]:
    segment_model = "trained model" if best.get("trained") else f"{best['preset']} model"
    if best["preset"] == "paper":
        kinds = {"gmm": "gmm", "prior": "prior"}
    else:
        kinds = {kind: kind for kind in ("network", "sentence_network", "encoder_head", "voice_network")}
        kinds["segment_model"] = segment_model
    models = {key: made.models[kind].resolve() for key, kind in kinds.items() if kind in made.models}
    named = {key: str(path) for key, path in models.items() if path.parent != SHIPPED.resolve()}
    for evidence in inputs_of(made.directory, "evidence"):
        encoder = settings_of(evidence, "models").get("encoder", ModelSettings.encoder)
        if encoder != ModelSettings.encoder:
            named["encoder"] = encoder
    speakers = settings_of(made.directory, "speakers")
    return {
        "preset": best["preset"],
        "smoothing": settings_of(made.directory, "smoothing") | {"alpha": best["value"]},
        "candidates": settings_of(made.candidates, "candidates"),
        "models": named,
        **({"speakers": speakers} if speakers.get("cluster") else {}),
    }


def _choose(current: Step, rows: Sequence[Row], sets: Sequence[SegmentedSet], translator: str | None) -> str:
    config = current.config
    aim, dev = config.report.aim, config.sets.dev or [each.name for each in sets if each.name == "dev"]
    measure = heading(aim, rows)
    _, style = COLUMNS[aim]
    if not (choice := best_on(rows, dev, aim)):
        reason = f"the dev sets have no {measure}" if dev else "sets.dev is empty"
        log.warning("no best setting was chosen: %s", reason)
        return f"No best setting was chosen: {reason}."
    verdict = f"Best on {', '.join(dev)} by {measure}: {choice[0]['system']} ({choice[1]:{style}})."
    usage = f"# {verdict}\n# Use: breaksmooth segment AUDIO --out DIR --config best.yaml\n"
    if "bleu" in aim and (caution := translator_caution(translator)):
        log.warning("%s", caution)
        usage += f"# {caution}\n"
    current.write("best.yaml", usage + dump(_best_config(choice[0], sets[0])))
    return f"{verdict} Its settings are in {current.directory / 'best.yaml'}."


def _duration_figures(config: Config, prior_file: Path, scores: Sequence[Row]) -> list[str]:
    prior, fitted = DurationPrior.load(prior_file), prior_file.with_name(DURATIONS_FILE)
    domains = (
        {name: each["durations"] for name, each in load_json(fitted, "durations")["domains"].items()}
        if fitted.exists()
        else {}
    )
    references = {row["set"]: row["tally"]["lengths"] for row in scores if row["system"] == "manual"}
    fits = {"prior": prior}
    for name, durations in (references | domains).items():
        # A set of one utterance has no fit, and no curve.
        with suppress(BreaksmoothError):
            fits.setdefault(name, DurationPrior.fit(durations))
    scored = [length for own in references.values() for length in own]
    first = (
        figures.prior_fit(prior, domains["prior"], "its utterances")
        if domains
        else figures.prior_fit(prior, scored, "scored sets")
    )
    return [*first, *figures.domains(fits), *figures.posteriors(prior, config.smoothing.distribution, scores)]


def make_report(run: Run, scores: Path, recognition: Path | None, translation: Path | None, directory: Path) -> None:
    config, stages = run.config, {"scores": scores, "recognition": recognition, "translation": translation}
    inputs: list[Input] = [(path, name) for name, path in stages.items() if path]
    with step("report", directory, run, ["report", "sets.dev"], inputs) as current:
        sets, scored = (
            SegmentedSet.of_all(inputs_of(scores, "segments")),
            load_json(scores / SCORES_FILE, "scores")["rows"],
        )
        notes = [
            f"Intervals are 95%, from {config.report.resamples} resamples of the reference sentences.",
            "The comparisons with manual, the reference segments, are paired.",
            "A dash means that there is no reference to score against.",
        ]
        errors = bleus = translator = None
        if recognition and (engine := index_of(recognition)["engine"]) != "none":
            errors = load_json(recognition / ERRORS_FILE, "errors")["rows"]
            notes.append(f"Recogniser: {engine}")
        if translation and (used := index_of(translation)):
            bleus = load_json(translation / BLEU_FILE, "bleu")["rows"]
            translator = used["translator"]
            notes += [f"Translator: {translator}", f"BLEU: {used['signature']}"]
        else:
            notes.append("BLEU was not run: set translation.model or translation.command, and run from stage 8.")
        rows = combine(scored, errors, bleus, config.report.resamples)
        notes.append(_choose(current, rows, sets, translator))
        notes += cautions(rows, translator)
        notes += dict.fromkeys(note for each in sets if (note := read_note(each.data)))
        compared = [row for row in rows if row.keys() & AGAINST_MANUAL.keys()]
        paired = f"{results_table(compared, list(AGAINST_MANUAL))}\n" if compared else ""
        text = f"{results_table(rows, TABLE_1)}\n{paired}{join_lines(notes)}"
        current.write("RESULTS", text)
        current.write("RESULTS.csv", as_csv(rows))
        charts = {
            "Alpha": figures.against_alpha(rows),
            "Durations": _duration_figures(config, sets[0].models["prior"], scored),
        }
        current.write(
            "RESULTS.html", page.render(config.name, notes, rows, charts, list(timelines(current, sets, recognition)))
        )
        print(text, end="")
        log.info("Open %s for the figures and the timelines.", directory / "RESULTS.html")
