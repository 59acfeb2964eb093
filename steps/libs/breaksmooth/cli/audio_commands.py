"""Commands that take a user's audio."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

from breaksmooth.cli.options import Commands, add_command, add_jobs, add_settings, exit_status, run_of

INPUT_HELP = "an audio or video file, a folder of them, a wav.scp or a Kaldi data directory"


def _segment(options: Namespace) -> int:
    from breaksmooth.recipe.own_audio import segment_inputs

    run = run_of(options, **{"preset": options.preset, "smoothing.delta": options.max_duration})
    segment_inputs(run, options.inputs, options.out)
    return exit_status(run)


def register(commands: Commands) -> None:
    example = "breaksmooth segment talks/ --out data/talks"
    parser = add_command(commands, "segment", "cut recordings into a Kaldi data directory", _segment, example)
    parser.add_argument("inputs", nargs="+", type=Path, metavar="INPUT", help=INPUT_HELP)
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="becomes a Kaldi data directory")
    parser.add_argument("--preset", metavar="NAME", help="paper")
    parser.add_argument("--max-duration", metavar="SECONDS", help="the longest segment, padding included (default: 30)")
    parser.add_argument("--models", type=Path, metavar="DIR", help="use the models trained in DIR, such as exp/NAME")
    add_settings(parser)
    add_jobs(parser)
