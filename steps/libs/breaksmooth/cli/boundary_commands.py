"""Commands that cut at other scales than the sentence: regions, words and phones."""

from __future__ import annotations

from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from breaksmooth.cli.options import (
    Commands,
    Handler,
    Parser,
    add_command,
    add_inputs,
    add_jobs,
    add_settings,
    exit_status,
    run_of,
)


class _Flag(NamedTuple):
    """A flag that stands for the setting ``key``."""

    key: str
    metavar: str
    help: str


# By the unit that a command finds, and then by the flag's name.
_FLAGS = {
    "phone": {
        "method": _Flag("phone_boundaries.method", "NAME", "change (the default), or smmt for Ekstein's method"),
    },
    "word": {
        "cues": _Flag(
            "word_boundaries.cues", "NAME", "both, sound or lattice (default: both, if there is a recogniser)"
        ),
        "lattices": _Flag(
            "word_boundaries.lattices", "PATH", "HTK SLF or Kaldi text lattices, in place of pocketsphinx's"
        ),
        "model": _Flag("models.word_model", "PATH", "a model from steps/train_word_model.sh"),
    },
    "region": {
        "threshold": _Flag("regions.threshold", "NUMBER", "the least confidence to keep, from 0 to 1"),
        "posteriors": _Flag("regions.posteriors", "ARK", "phone posteriors, in place of pocketsphinx's"),
        "phones": _Flag("regions.phones", "FILE", "the phones.txt of the posteriors"),
    },
}


def _flag_settings(unit: str, options: Namespace) -> dict[str, str | None]:
    return {flag.key: getattr(options, name) for name, flag in _FLAGS[unit].items()}


def _boundaries(unit: str, options: Namespace) -> int:
    from breaksmooth.own_audio.boundary_files import boundaries_to_directory, boundaries_to_file
    from breaksmooth.stages.find_phone_boundaries import PHONES
    from breaksmooth.stages.find_word_boundaries import WORDS

    run = run_of(options, **_flag_settings(unit, options))
    sought = {"word": WORDS, "phone": PHONES}[unit]
    # The command has this option, and the recipe's step has not.
    if "textgrid" in options:
        boundaries_to_file(run, sought, options.inputs, options.out, options.textgrid)
    else:
        boundaries_to_directory(run, sought, options.inputs, options.out)
    return exit_status(run)


def _regions(options: Namespace) -> int:
    from breaksmooth.stages.find_regions import find_regions

    run = run_of(options, **_flag_settings("region", options))
    find_regions(run, options.inputs, options.out, options.segments)
    return exit_status(run)


def _add_options(parser: Parser, unit: str) -> None:
    for name, flag in _FLAGS[unit].items():
        parser.add_argument(f"--{name}", metavar=flag.metavar, help=flag.help)
    if unit == "region":
        parser.add_argument("--segments", type=Path, metavar="PATH", help="filter this segments file or data directory")
    add_settings(parser)
    add_jobs(parser)


def register(commands: Commands) -> None:
    example = "breaksmooth regions broadcast.mp3 --out data/recognisable"
    parser = add_command(commands, "regions", "keep the audio that is worth decoding", _regions, example)
    add_inputs(parser)
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="becomes a Kaldi data directory")
    _add_options(parser, "region")
    for unit in ("word", "phone"):
        example = f"breaksmooth {unit}-boundaries talk.wav --out {unit}s.ctm"
        parser = add_command(
            commands, f"{unit}-boundaries", f"find where {unit}s begin and end", partial(_boundaries, unit), example
        )
        add_inputs(parser)
        parser.add_argument(
            "--out", required=True, type=Path, metavar="FILE", help="a .ctm, or a .TextGrid for one recording"
        )
        parser.add_argument("--textgrid", type=Path, metavar="DIR", help="also write a TextGrid for each recording")
        _add_options(parser, unit)


def _add_step(steps: Commands, name: str, unit: str, handler: Handler) -> None:
    parser = add_command(steps, name, f"find the {name.replace('-', ' ')} of a data directory", handler)
    parser.add_argument("inputs", nargs=1, type=Path, metavar="DATA")
    parser.add_argument("out", type=Path, metavar="OUT")
    _add_options(parser, unit)


def register_steps(steps: Commands) -> None:
    """The same three under `breaksmooth step`, from one data directory to another."""
    for unit in ("phone", "word"):
        _add_step(steps, f"{unit}-boundaries", unit, partial(_boundaries, unit))
    _add_step(steps, "regions", "region", _regions)
