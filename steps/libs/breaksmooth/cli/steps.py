"""`breaksmooth step NAME`: what the scripts in steps/ and local/ call."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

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

    keys = ("corpus", "path", *_CORPUS_OPTIONS)
    settings = {key: getattr(options, key) for key in keys if getattr(options, key)}
    # As the only set of a config, so that they are checked as a file's would be.
    config = from_dict({"data": {"corpus": settings}})
    prepare(run, config.data["corpus"], options.out)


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


class _Input(NamedTuple):
    """An argument of a step, as argparse takes it. One whose name starts with -- is optional."""

    name: str
    nargs: str | None = None
    kind: type = Path


def _add_step(
    steps: Commands, name: str, summary: str, perform: Callable[[Run, Namespace], None], *inputs: _Input
) -> Parser:
    """Every step takes its inputs, and then the directory to write."""
    parser = add_command(steps, name, summary, partial(_handle, perform))
    for argument in inputs:
        metavar = argument.name.removeprefix("--").upper()
        parser.add_argument(argument.name, nargs=argument.nargs, type=argument.kind, metavar=metavar)
    parser.add_argument("out", type=Path, metavar="OUT")
    add_settings(parser)
    add_jobs(parser)
    return parser


def _add_preparing_steps(steps: Commands) -> None:
    """Stages 0 and 1."""
    summary = "stage 0: prepare a set that the config describes"
    _add_step(steps, "prepare", summary, _prepare_set, _Input("name", kind=str))

    summary = "stage 0: prepare a corpus without a config"
    parser = _add_step(steps, "corpus", summary, _prepare_corpus, _Input("corpus", kind=str), _Input("path", kind=str))
    for key in _CORPUS_OPTIONS:
        parser.add_argument(f"--{key.replace('_', '-')}")

    _add_step(steps, "features", "stage 1: compute features", _features, _Input("data"))


def _add_segmenting_steps(steps: Commands) -> None:
    """Stages 2 to 5."""
    _add_step(steps, "gmm", "stage 2: train the speech and non-speech GMMs", _gmm, _Input("features", "+"))
    _add_step(steps, "prior", "stage 3: fit the duration prior", _prior, _Input("sources", "*", str))
    _add_step(steps, "candidates", "stage 4: find break candidates", _candidates, _Input("--gmm"), _Input("features"))
    _add_step(steps, "evidence", "stage 4: gather evidence for the learned presets", _evidence, _Input("data"))

    evidence = _Input("evidence", "+")
    networks = (_Input("--sentence-network"), _Input("--encoder-head"))
    _add_step(steps, "sentence-network", "stage 4: fine-tune the sentence network", _sentence_network, evidence)
    _add_step(steps, "encoder-head", "stage 4: fine-tune the head on Whisper's encoder", _encoder_head, evidence)
    _add_step(steps, "segment-model", "stage 4: train a segment model", _segment_model, *networks, evidence)

    inputs = (_Input("--prior"), _Input("--evidence"), *networks, _Input("--segment-model"), _Input("candidates"))
    _add_step(steps, "segments", "stage 5: segment with every system", _segments, *inputs)


def _add_scoring_steps(steps: Commands) -> None:
    """Stages 6 to 9."""
    segments = _Input("segments", "+")
    recognition = _Input("--recognition")
    _add_step(steps, "scores", "stage 6: score the segments", _scores, segments)
    recognise = _add_step(steps, "recognise", "stage 7: recognise the segments and score WER", _recognise, segments)
    _add_step(steps, "gold", "stage 7: give each segmentation its gold words", _gold, segments)

    summary = "stage 8: translate and score BLEU"
    translate = _add_step(steps, "translate", summary, _translate, recognition, _Input("gold"))
    for parser in (recognise, translate):
        parser.add_argument("--again", action="store_true", help="use no results from earlier runs")

    inputs = (recognition, _Input("--translation"), _Input("scores"))
    _add_step(steps, "report", "stage 9: write the report", _report, *inputs)


def register(commands: Commands) -> None:
    parser = add_command(commands, "step", "run one step of the recipe, as the scripts in steps/ do", None)
    steps = parser.add_subparsers(title="steps", metavar="STEP", required=True)
    _add_preparing_steps(steps)
    _add_segmenting_steps(steps)
    _add_scoring_steps(steps)
    _add_step(steps, "word-model", "train the word-boundary model", _word_model, _Input("data", "+"))
    boundary_commands.register_steps(steps)
