"""`breaksmooth step NAME`: what the scripts in steps/ and local/ call."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from breaksmooth.cli import boundary_commands
from breaksmooth.cli.options import Commands, Parser, add_command, add_jobs, add_settings, exit_status, run_of
from breaksmooth.errors import BreaksmoothError, suggestion

if TYPE_CHECKING:
    from breaksmooth.workflow.step import Run

_CORPUS_OPTIONS = ("split", "annotations", "microphone", "target_language")


def _prepare_set(run: Run, options: Namespace) -> None:
    from breaksmooth.stages.prepare_data import prepare

    if options.name not in run.config.data:
        raise BreaksmoothError(f"the config has no data.{options.name}; {suggestion(options.name, run.config.data)}")
    prepare(run, run.config.data[options.name], options.out, options.name)


def _prepare_corpus(run: Run, options: Namespace) -> None:
    from breaksmooth.config.load import from_dict
    from breaksmooth.stages.prepare_data import prepare

    given = {key: getattr(options, key) for key in ("corpus", "path", *_CORPUS_OPTIONS) if getattr(options, key)}
    prepare(run, from_dict({"data": {"corpus": given}}).data["corpus"], options.out)


def _features(run: Run, options: Namespace) -> None:
    from breaksmooth.stages.make_features import make_features

    make_features(run, options.data, options.out)


def _gmm(run: Run, options: Namespace) -> None:
    from breaksmooth.stages.train_gmms import train_gmms

    train_gmms(run, options.features, options.out)


def _prior(run: Run, options: Namespace) -> None:
    from breaksmooth.stages.fit_prior import fit_prior

    fit_prior(run, options.sources, options.out)


def _candidates(run: Run, options: Namespace) -> None:
    from breaksmooth.stages.find_candidates import find_candidates

    find_candidates(run, options.features, options.gmm, options.out)


def _evidence(run: Run, options: Namespace) -> None:
    from breaksmooth.stages.gather_evidence import gather_evidence

    gather_evidence(run, options.data, options.out)


def _sentence_network(run: Run, options: Namespace) -> None:
    from breaksmooth.stages.train_sentence_network import fine_tune

    fine_tune(run, options.evidence, options.out)


def _encoder_head(run: Run, options: Namespace) -> None:
    from breaksmooth.stages.train_encoder_head import fine_tune_head

    fine_tune_head(run, options.evidence, options.out)


def _segment_model(run: Run, options: Namespace) -> None:
    from breaksmooth.stages.train_segment_model import train_on_references

    train_on_references(run, options.evidence, options.out, options.sentence_network, options.encoder_head)


def _segments(run: Run, options: Namespace) -> None:
    from breaksmooth.stages.segment import segment_systems

    segment_systems(
        run,
        options.candidates,
        options.out,
        options.prior,
        options.evidence,
        options.segment_model,
        {"sentence_network": options.sentence_network, "encoder_head": options.encoder_head},
    )


def _scores(run: Run, options: Namespace) -> None:
    from breaksmooth.stages.score_segments import score_segments

    score_segments(run, options.segments, options.out)


def _recognise(run: Run, options: Namespace) -> None:
    from breaksmooth.stages.recognise import recognise

    recognise(run, options.segments, options.out, options.again)


def _gold(run: Run, options: Namespace) -> None:
    from breaksmooth.stages.map_gold import map_gold

    map_gold(run, options.segments, options.out)


def _translate(run: Run, options: Namespace) -> None:
    from breaksmooth.stages.translate import translate

    translate(run, options.recognition, options.gold, options.out, options.again)


def _report(run: Run, options: Namespace) -> None:
    from breaksmooth.stages.make_report import make_report

    make_report(run, options.scores, options.recognition, options.translation, options.out)


def _word_model(run: Run, options: Namespace) -> None:
    from breaksmooth.stages.train_word_model import train_word_model

    train_word_model(run, options.data, options.out)


def _handle(perform: Callable[[Run, Namespace], None], options: Namespace) -> int:
    run = run_of(options)
    perform(run, options)
    return exit_status(run)


def _add_step(
    steps: Commands, name: str, summary: str, perform: Callable[[Run, Namespace], None], *inputs: str
) -> Parser:
    """An input ending in + or * takes several values, and one starting with -- is optional."""
    parser = add_command(steps, name, summary, partial(_handle, perform))
    for argument in inputs:
        count = argument[-1] if argument[-1] in "+*" else None
        kind = str if argument.startswith(("sources", "name", "corpus", "path")) else Path
        parser.add_argument(argument.rstrip("+*"), nargs=count, type=kind, metavar=argument.strip("-+*").upper())
    parser.add_argument("out", type=Path, metavar="OUT")
    add_settings(parser)
    add_jobs(parser)
    return parser


def register(commands: Commands) -> None:
    parser = add_command(commands, "step", "run one step of the recipe, as the scripts in steps/ do", None)
    steps = parser.add_subparsers(title="steps", metavar="STEP", required=True)
    _add_step(steps, "prepare", "stage 0: prepare a set that the config describes", _prepare_set, "name")
    corpus = _add_step(steps, "corpus", "stage 0: prepare a corpus without a config", _prepare_corpus, "corpus", "path")
    for key in _CORPUS_OPTIONS:
        corpus.add_argument(f"--{key.replace('_', '-')}")
    _add_step(steps, "features", "stage 1: compute features", _features, "data")
    _add_step(steps, "gmm", "stage 2: train the speech and non-speech GMMs", _gmm, "features+")
    _add_step(steps, "prior", "stage 3: fit the duration prior", _prior, "sources*")
    _add_step(steps, "candidates", "stage 4: find break candidates", _candidates, "--gmm", "features")
    _add_step(steps, "evidence", "stage 4: gather evidence for the learned presets", _evidence, "data")
    _add_step(steps, "sentence-network", "stage 4: fine-tune the sentence network", _sentence_network, "evidence+")
    _add_step(steps, "encoder-head", "stage 4: fine-tune the head on Whisper's encoder", _encoder_head, "evidence+")
    tuned = ("--sentence-network", "--encoder-head")
    _add_step(steps, "segment-model", "stage 4: train a segment model", _segment_model, *tuned, "evidence+")
    inputs = ("--prior", "--evidence", *tuned, "--segment-model", "candidates")
    _add_step(steps, "segments", "stage 5: segment with every system", _segments, *inputs)
    _add_step(steps, "scores", "stage 6: score the segments", _scores, "segments+")
    recognise = _add_step(steps, "recognise", "stage 7: recognise the segments and score WER", _recognise, "segments+")
    _add_step(steps, "gold", "stage 7: give each segmentation its gold words", _gold, "segments+")
    translate = _add_step(steps, "translate", "stage 8: translate and score BLEU", _translate, "--recognition", "gold")
    for each in (recognise, translate):
        each.add_argument("--again", action="store_true", help="use no results from earlier runs")
    _add_step(steps, "report", "stage 9: write the report", _report, "--recognition", "--translation", "scores")
    _add_step(steps, "word-model", "train the word-boundary model", _word_model, "data+")
    boundary_commands.register_steps(steps)
