"""Commands that take a user's audio."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

from breaksmooth.cli.options import Commands, add_command, add_jobs, add_settings, exit_status, run_of

_FORMATS = "rttm, yaml, json, textgrid, audacity, srt, vtt or wav, with commas between"
INPUT_HELP = "an audio or video file, a folder of them, a wav.scp or a Kaldi data directory"


def _segment(options: Namespace) -> int:
    from breaksmooth.recipe.own_audio import segment_inputs

    run = run_of(options, **{"preset": options.preset, "smoothing.delta": options.max_duration})
    if options.export:
        from breaksmooth.recipe.export import export, parse_formats

        formats = parse_formats(options.export)
    segment_inputs(run, options.inputs, options.out)
    if options.export:
        export(run, options.out, formats, options.out)
    return exit_status(run)


def _export(options: Namespace) -> int:
    from breaksmooth.recipe.export import export, parse_formats

    run = run_of(options)
    export(run, options.data, parse_formats(options.format), options.out or options.data, options.text)
    return exit_status(run)


def register(commands: Commands) -> None:
    example = "breaksmooth segment talks/ --out data/talks"
    parser = add_command(commands, "segment", "cut recordings into a Kaldi data directory", _segment, example)
    parser.add_argument("inputs", nargs="+", type=Path, metavar="INPUT", help=INPUT_HELP)
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="becomes a Kaldi data directory")
    parser.add_argument("--preset", metavar="NAME", help="paper")
    parser.add_argument("--max-duration", metavar="SECONDS", help="the longest segment, padding included (default: 30)")
    parser.add_argument("--models", type=Path, metavar="DIR", help="use the models trained in DIR, such as exp/NAME")
    parser.add_argument("--export", action="append", metavar="FORMATS", help=f"also write these into DIR: {_FORMATS}")
    add_settings(parser)
    add_jobs(parser)

    example = "breaksmooth export data/talks --format srt,textgrid --out subtitles"
    parser = add_command(commands, "export", "write a data directory's segments in other formats", _export, example)
    parser.add_argument("data", type=Path, metavar="DATA_DIR")
    parser.add_argument("--format", action="append", required=True, metavar="FORMATS", help=_FORMATS)
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: DATA_DIR")
    parser.add_argument("--text", type=Path, metavar="FILE", help="take the words from this Kaldi text file")
    parser.set_defaults(nj=1, cmd=None)
    add_settings(parser)
