"""Small commands that scripts, jobs and wav.scp pipes call."""

from __future__ import annotations

import os
import sys
from argparse import ArgumentTypeError, Namespace
from contextlib import nullcontext
from importlib import import_module
from pathlib import Path

from breaksmooth.cli.options import Commands, add_command, add_settings, config_of, positive
from breaksmooth.config.options import HIGHEST_HERTZ, LOWEST_HERTZ, MOST_CHANNELS
from breaksmooth.errors import EXIT_ERROR
from breaksmooth.jobs import LAUNCHERS, check_launcher
from breaksmooth.progress import log

# The flags of Kaldi's validate_data_dir.sh, each with what it lets pass.
_WAIVERS = {
    "no-feats": "changes nothing: feats.scp is checked if it is there, and is never required",
    "no-text": "do not check text",
    "no-wav": "do not require wav.scp",
    "no-spk-sort": "do not require utt2spk to be in order by speaker too",
    "non-print": "allow unprintable characters in text",
}


def _rate(text: str) -> int:
    if not LOWEST_HERTZ <= positive(text) <= HIGHEST_HERTZ:
        raise ArgumentTypeError(f"expected {LOWEST_HERTZ} to {HIGHEST_HERTZ} Hz, not {text}")
    return int(text)


def _wav(options: Namespace) -> None:
    from urllib.parse import unquote_to_bytes

    from breaksmooth.audio.pcm import SpooledAudio
    from breaksmooth.audio.reader import FileAudio, temporary_audio_file
    from breaksmooth.audio.source import Source

    path = os.fsdecode(unquote_to_bytes(options.audio)) if options.percent_encoded else options.audio
    piped = path == "-"
    with temporary_audio_file(sys.stdin.buffer) if piped else nullcontext(path) as location:
        source = Source(location, channel=options.channel, track=options.track)
        decoded = FileAudio(source, "standard input" if piped else None)
        with SpooledAudio(decoded.at_rate(options.rate)) as audio:
            audio.write_wav(sys.stdout.buffer, options.rate)


def _validate(options: Namespace) -> int:
    from breaksmooth.formats.kaldi_rules import broken_rules

    faults = broken_rules(options.directory, options.waived)
    for fault in faults:
        log.error("%s", fault)
    if not faults:
        log.info("%s meets Kaldi's rules", options.directory)
    return EXIT_ERROR if faults else 0


def _launch(options: Namespace) -> None:
    from breaksmooth.jobs.request import Request

    check_launcher(options.launcher)
    import_module(f"breaksmooth.jobs.{options.launcher}").launch(Request.parse(options.arguments))


def _job(options: Namespace) -> None:
    from breaksmooth.jobs.tasks import run_job

    run_job(options.file)


def _experiment(options: Namespace) -> None:
    """For run.sh: prints the extras that --audio needs, or the experiment's plan, or begins it under a lock."""
    from breaksmooth.experiment import plan

    config = config_of(options)
    if options.audio:
        print(*plan.extras_for_audio(config))
    elif options.lock is None:
        for variable, words in plan.describe(plan.without_absent_sets(config, say=True)).items():
            print(variable, *words)
    else:
        plan.begin(plan.without_absent_sets(config, say=False), options.lock)


def _add_validate(commands: Commands) -> None:
    parser = add_command(commands, "validate", "check a data directory against Kaldi's rules", _validate)
    parser.add_argument("directory", type=Path, metavar="DIR")
    for flag, meaning in _WAIVERS.items():
        parser.add_argument(f"--{flag}", action="append_const", const=flag, dest="waived", default=[], help=meaning)


def _add_wav(commands: Commands) -> None:
    parser = add_command(commands, "wav", "write any audio to standard output as mono 16-bit WAV", _wav)
    parser.add_argument("audio", metavar="AUDIO", help="a file, or - for standard input")
    parser.add_argument(
        "--channel", type=int, choices=range(MOST_CHANNELS), metavar="N", help="counted from 0 (default: mix)"
    )
    parser.add_argument("--track", metavar="N", help="counted from 0, or a language (default: the file's own)")
    parser.add_argument("--rate", type=_rate, default=16000, metavar="HZ", help="default: 16000")
    parser.add_argument("--percent-encoded", action="store_true", help="AUDIO is written with %%XX escapes")


def _add_launch(commands: Commands) -> None:
    example = "breaksmooth launch local JOB=1:4 log/hello.JOB.log echo hello JOB"
    parser = add_command(commands, "launch", "run jobs, as Kaldi's $cmd does", _launch, example)
    parser.add_argument("launcher", choices=LAUNCHERS)
    parser.add_argument("arguments", nargs="*", metavar="[OPTIONS] [JOB=1:N] LOG COMMAND")


def _add_hidden(commands: Commands) -> None:
    """These have no summary, which keeps them out of --help: only the recipe calls them."""
    parser = commands.add_parser("job")
    parser.set_defaults(handler=_job)
    parser.add_argument("file", type=Path)

    parser = commands.add_parser("experiment")
    parser.set_defaults(handler=_experiment)
    parser.add_argument("--lock", type=int, metavar="DESCRIPTOR")
    parser.add_argument("--audio", action="store_true")
    parser.add_argument("--preset")
    parser.add_argument("--models", type=Path)
    add_settings(parser)


def register(commands: Commands) -> None:
    _add_validate(commands)
    _add_wav(commands)
    _add_launch(commands)
    _add_hidden(commands)
