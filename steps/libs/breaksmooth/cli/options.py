"""Options that several commands share."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, TypeAlias

from breaksmooth.config.options import OPTION_KEYS
from breaksmooth.errors import EXIT_SOME_FAILED, BreaksmoothError

if TYPE_CHECKING:
    from breaksmooth.config.schema import Config
    from breaksmooth.workflow.step import Run

Commands: TypeAlias = "argparse._SubParsersAction[Parser]"


class Parser(argparse.ArgumentParser):
    def __init__(self, **keywords: Any) -> None:
        # An abbreviation that works today would break when a later release adds a similar option.
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **keywords)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see --help)\n")


def add_command(commands: Commands, name: str, summary: str, handler: Any, example: str = "") -> Parser:
    description = f"{summary[0].upper()}{summary[1:]}."
    parser = commands.add_parser(name, help=summary, description=description, epilog=example and f"example: {example}")
    parser.set_defaults(handler=handler)
    return parser


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a whole number from 1 up, not '{text}'")
    return int(text)


def add_inputs(parser: Parser, more: str = "") -> None:
    text = "an audio or video file, a folder of them, a wav.scp or a Kaldi data directory" + more
    parser.add_argument("inputs", nargs="+", type=Path, metavar="INPUT", help=text)


def add_settings(parser: Parser) -> None:
    parser.add_argument("--config", type=Path, metavar="FILE", help="a YAML file of settings")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="override one setting")
    parser.add_argument("--channel", metavar="N", help="one channel, from 0, or 'each' (default: mix them)")
    parser.add_argument("--track", metavar="N", help="a video's audio track, from 0 or by language (default: its own)")
    parser.add_argument("--no-pipes", action="store_true", help="refuse commands in wav.scp")
    parser.add_argument("--quiet", action="store_true", help="print only warnings and errors")


def add_jobs(parser: Parser) -> None:
    parser.add_argument("--device", metavar="NAME", help="for pretrained models: cpu (the default), cuda or auto")
    parser.add_argument(
        "--threads", metavar="N", help="for a pretrained model in each job (default: its share of cores)"
    )
    parser.add_argument("--nj", type=positive, default=1, metavar="N", help="the number of parallel jobs")
    parser.add_argument(
        "--cmd", help="the job launcher: local, slurm, grid_engine, or a program such as Kaldi's run.pl"
    )


def _trained_models(experiment: Path) -> dict[str, str]:
    from breaksmooth.models import FILES

    places = {kind: (experiment / kind / name, experiment / name) for kind, name in FILES.items()}
    found = {f"models.{kind}": str(path) for kind, paths in places.items() for path in paths if path.is_file()}
    if not found:
        raise BreaksmoothError(f"--models {experiment}: holds no trained models; give a directory such as exp/NAME")
    return found


def config_of(options: argparse.Namespace, **settings: Any) -> Config:
    """``settings`` are a command's own flags, by dotted key; None means that the flag was not given."""
    from breaksmooth.config.load import load_config, parse_assignments

    typed = [
        (key, f"--{name.replace('_', '-')}", getattr(options, name))
        for name, key in OPTION_KEYS.items()
        if name in options
    ]
    typed += [(key, f"--{key.rpartition('.')[2]}", value) for key, value in settings.items()]
    overrides: dict[str, Any] = dict(_trained_models(options.models)) if getattr(options, "models", None) else {}
    overrides |= parse_assignments(options.set) | ({"audio.allow_pipes": False} if options.no_pipes else {})
    return load_config(options.config, overrides, "command line", typed)


def run_of(options: argparse.Namespace, **settings: Any) -> Run:
    from breaksmooth.jobs.runner import Runner
    from breaksmooth.workflow.step import Run

    cmd = options.cmd or ("local" if options.nj > 1 else None)
    return Run(config_of(options, **settings), Runner(cmd, options.nj), options.config is not None)


def exit_status(run: Run) -> int:
    return EXIT_SOME_FAILED if run.failed else 0
