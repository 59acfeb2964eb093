"""The breaksmooth command: parsing, logging, and turning errors into one line and an exit status."""

from __future__ import annotations

import atexit
import gc
import logging
import os
import signal
import sys
from collections.abc import Sequence
from types import FrameType

from breaksmooth import __version__
from breaksmooth.cli import align_bleu, audio_commands, boundary_commands, console, plumbing, steps
from breaksmooth.cli.options import Parser
from breaksmooth.cores import use_one_blas_thread
from breaksmooth.errors import EXIT_ERROR, BreaksmoothError
from breaksmooth.progress import log

# Windows has no SIGHUP, and only Windows has SIGBREAK.
_STOPPING_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
]


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        prefix = f"breaksmooth: {record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        # File names may hold newlines and terminal escapes.
        return prefix + "".join(char if char.isprintable() else ascii(char)[1:-1] for char in record.getMessage())


def build_parser() -> Parser:
    parser = Parser(prog="breaksmooth", description="Cut long recordings into sentence-like segments.")
    parser.add_argument("--version", action="version", version=f"breaksmooth {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (audio_commands, boundary_commands, align_bleu, steps, plumbing):
        module.register(commands)
    return parser


def _interrupt(number: int, _: FrameType | None) -> None:
    # One interrupt is enough; a second must not cut short the cancelling of jobs.
    for each in _STOPPING_SIGNALS:
        signal.signal(each, lambda *_: None)
    raise KeyboardInterrupt(number)


def _set_up_process(quiet: bool) -> None:
    # Imports make many objects and no garbage. Searching them again and again, and at exit, slows a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    for number in _STOPPING_SIGNALS:
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, _interrupt)
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter())
    log.handlers, log.propagate = [handler], False
    log.setLevel(logging.WARNING if quiet else logging.INFO)


def main(argv: Sequence[str] | None = None) -> int:
    console.set_up_text()
    words = list(sys.argv[1:] if argv is None else argv)
    # A launcher's options are its own affair, and argparse would try to read them.
    options = build_parser().parse_args(
        [*words[:2], "--", *words[2:]] if words[:1] == ["launch"] and words[2:] else words
    )
    if hasattr(options, "inputs"):
        options.inputs = console.with_wildcards_expanded(options.inputs)
    # A launcher computes nothing, and its jobs are to get the user's environment.
    if words[:1] != ["launch"]:
        use_one_blas_thread()
    _set_up_process(getattr(options, "quiet", False))
    try:
        return int(options.handler(options) or 0)
    except KeyboardInterrupt as interrupt:
        log.error("interrupted; the same command resumes")
        return 128 + int(interrupt.args[0] if interrupt.args else signal.SIGINT)
    except BreaksmoothError as error:
        log.error("%s", error)
    except OSError as error:
        if console.reader_has_gone(error):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        else:
            log.error("%s", f"{error.filename}: {error.strerror}" if error.filename else error.strerror or error)
    except MemoryError:
        log.error("out of memory")
    return EXIT_ERROR
