"""The breaksmooth command: parsing, logging, and turning errors into one line and an exit status."""

from __future__ import annotations

import atexit
import gc
import logging
import os
import signal
import sys
from argparse import Namespace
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
# As in shells, the exit status after a signal is this plus its number.
_SIGNAL_STATUS_BASE = 128
# Imports make many objects and no garbage. Searching them again and again, and at exit, slows a short run.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def _printable(text: str) -> str:
    """File names may hold newlines and terminal escapes, which are written as Python escapes them."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        message = _printable(record.getMessage())
        if record.levelno < logging.WARNING:
            return message
        return f"breaksmooth: {record.levelname.lower()}: {message}"


def build_parser() -> Parser:
    """Each command's options hold, as ``handler``, the function that carries it out."""
    parser = Parser(prog="breaksmooth", description="Cut long recordings into sentence-like segments.")
    parser.add_argument("--version", action="version", version=f"breaksmooth {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (audio_commands, boundary_commands, align_bleu, steps, plumbing):
        module.register(commands)
    return parser


def _interrupt(number: int, _: FrameType | None) -> None:
    # One interrupt is enough; a second must not cut short the cancelling of jobs.
    for stopping_signal in _STOPPING_SIGNALS:
        signal.signal(stopping_signal, lambda *_: None)
    raise KeyboardInterrupt(number)


def _set_up_process(quiet: bool) -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    for number in _STOPPING_SIGNALS:
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, _interrupt)
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter())
    log.handlers = [handler]
    log.propagate = False
    log.setLevel(logging.WARNING if quiet else logging.INFO)


def _is_launch(words: Sequence[str]) -> bool:
    return bool(words) and words[0] == "launch"


def _parse(words: Sequence[str]) -> Namespace:
    launcher_arguments = words[2:]
    if _is_launch(words) and launcher_arguments:
        # A launcher's options are its own affair, and argparse would try to read them.
        words = [*words[:2], "--", *launcher_arguments]
    options = build_parser().parse_args(words)
    if hasattr(options, "inputs"):
        options.inputs = console.with_wildcards_expanded(options.inputs)
    return options


def _report_os_error(error: OSError) -> None:
    if console.reader_has_gone(error):
        # Python would otherwise fail again as it flushes standard output at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    elif error.filename:
        log.error("%s: %s", error.filename, error.strerror)
    else:
        log.error("%s", error.strerror or error)


def main(argv: Sequence[str] | None = None) -> int:
    """Runs one command, and returns its exit status."""
    console.set_up_text()
    words = list(sys.argv[1:] if argv is None else argv)
    options = _parse(words)
    # A launcher computes nothing, and its jobs are to get the user's environment.
    if not _is_launch(words):
        use_one_blas_thread()
    _set_up_process(getattr(options, "quiet", False))
    try:
        return int(options.handler(options) or 0)
    except KeyboardInterrupt as interrupt:
        log.error("interrupted; the same command resumes")
        signal_number = interrupt.args[0] if interrupt.args else signal.SIGINT
        return _SIGNAL_STATUS_BASE + int(signal_number)
    except BreaksmoothError as error:
        log.error("%s", error)
    except OSError as error:
        _report_os_error(error)
    except MemoryError:
        log.error("out of memory")
    return EXIT_ERROR
