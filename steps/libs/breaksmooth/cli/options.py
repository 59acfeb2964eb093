"""Options that several commands share."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, TypeAlias

from breaksmooth.config.options import OPTION_KEYS, Option
from breaksmooth.errors import EXIT_SOME_FAILED, BreaksmoothError

if TYPE_CHECKING:
    from breaksmooth.config.schema import Config
    from breaksmooth.workflow.step import Run

Commands: TypeAlias = "argparse._SubParsersAction[Parser]"
# Carries out a command, and returns its exit status or None for success.
Handler: TypeAlias = Callable[[argparse.Namespace], int | None]
# argparse's own.
_EXIT_USAGE = 2


class Parser(argparse.ArgumentParser):
    """Takes no abbreviations, and reports a mistake in one line."""

    def __init__(self, **keywords: Any) -> None:
        # An abbreviation that works today would break when a later release adds a similar option.
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **keywords)

    def error(self, message: str) -> NoReturn:
        self.exit(_EXIT_USAGE, f"{self.prog}: error: {message} (see --help)\n")


def add_command(commands: Commands, name: str, summary: str, handler: Handler | None, example: str = "") -> Parser:
    """``summary`` is its line in the list of commands. One that only holds other commands has no handler."""
    description = f"{summary[0].upper()}{summary[1:]}."
    epilog = f"example: {example}" if example else ""
    parser = commands.add_parser(name, help=summary, description=description, epilog=epilog)
    parser.set_defaults(handler=handler)
    return parser


def positive(text: str) -> int:
    """The type of an argument that counts something."""
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a whole number from 1 up, not '{text}'")
    return int(text)


def add_inputs(parser: Parser, more: str = "") -> None:
    """The recordings to work on. ``more`` is added to their help."""
    text = "an audio or video file, a folder of them, a wav.scp or a Kaldi data directory" + more
    parser.add_argument("inputs", nargs="+", type=Path, metavar="INPUT", help=text)


def add_settings(parser: Parser) -> None:
    """The options that ``config_of`` needs."""
    parser.add_argument("--config", type=Path, metavar="FILE", help="a YAML file of settings")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="override one setting")
    parser.add_argument("--channel", metavar="N", help="one channel, from 0, or 'each' (default: mix them)")
    parser.add_argument("--track", metavar="N", help="a video's audio track, from 0 or by language (default: its own)")
    parser.add_argument("--no-pipes", action="store_true", help="refuse commands in wav.scp")
    parser.add_argument("--quiet", action="store_true", help="print only warnings and errors")


def add_jobs(parser: Parser) -> None:
    """Where the work runs. ``run_of`` needs these as well as those of ``add_settings``."""
    parser.add_argument("--device", metavar="NAME", help="for pretrained models: cpu (the default), cuda or auto")
    parser.add_argument(
        "--threads", metavar="N", help="for a pretrained model in each job (default: its share of cores)"
    )
    parser.add_argument("--nj", type=positive, default=1, metavar="N", help="the number of parallel jobs")
    parser.add_argument(
        "--cmd", help="the job launcher: local, slurm, grid_engine, or a program such as Kaldi's run.pl"
    )


def _trained_models(experiment: Path) -> dict[str, str]:
    """The settings that name the models of an experiment, or of a plain folder of them."""
    from breaksmooth.models import FILES

    settings = {}
    for kind, name in FILES.items():
        for path in (experiment / kind / name, experiment / name):
            if path.is_file():
                settings[f"models.{kind}"] = str(path)
    if not settings:
        raise BreaksmoothError(f"--models {experiment}: holds no trained models; give a directory such as exp/NAME")
    return settings


def config_of(options: argparse.Namespace, **settings: Any) -> Config:
    """``settings`` are a command's own flags, by dotted key; None means that the flag was not given."""
    from breaksmooth.config.load import load_config, parse_assignments

    flags = []
    for name, key in OPTION_KEYS.items():
        if name in options:
            flags.append(Option(key, "--" + name.replace("_", "-"), getattr(options, name)))
    for key, value in settings.items():
        _, _, name = key.rpartition(".")
        flags.append(Option(key, f"--{name}", value))
    overrides: dict[str, Any] = {}
    if getattr(options, "models", None):
        overrides |= _trained_models(options.models)
    overrides |= parse_assignments(options.set)
    if options.no_pipes:
        overrides["audio.allow_pipes"] = False
    return load_config(options.config, overrides, "command line", flags)


def run_of(options: argparse.Namespace, **settings: Any) -> Run:
    """The settings, as ``config_of`` makes them, with what runs the jobs."""
    from breaksmooth.jobs.runner import Runner
    from breaksmooth.workflow.step import Run

    launcher = options.cmd or None
    if not launcher and options.nj > 1:
        launcher = "local"
    has_config_file = options.config is not None
    return Run(config_of(options, **settings), Runner(launcher, options.nj), has_config_file)


def exit_status(run: Run) -> int:
    """Says whether any recording failed."""
    return EXIT_SOME_FAILED if run.failed else 0
