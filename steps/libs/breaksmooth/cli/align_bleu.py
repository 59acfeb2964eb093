"""`breaksmooth align-bleu`, which also takes the flags of Travatar's mt-segmenter."""

from __future__ import annotations

import sys
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from breaksmooth.cli.options import Commands, add_command
from breaksmooth.errors import BreaksmoothError, located
from breaksmooth.progress import log

if TYPE_CHECKING:
    from breaksmooth.scoring.recut import Objective

_DEFAULT_ORDER = 4
_HIGHEST_ORDER = 9
# --slack must stay below this, which also shuts out inf.
_SLACK_LIMIT = 1e6
# For the confidence interval.
_RESAMPLES = 1000


def _bleu_objective(measure: str) -> Objective:
    """From Travatar's form, such as bleu:smooth=1,order=4. Raises ValueError for any other."""
    from breaksmooth.formats.text import parse_number
    from breaksmooth.scoring.recut import Objective

    name, _, listing = measure.partition(":")
    parameters = dict(entry.split("=") for entry in listing.split(",") if entry)
    order = int(parameters.pop("order", _DEFAULT_ORDER))
    smooth = parse_number(parameters.pop("smooth", 0))
    scope = parameters.pop("scope", "corpus")
    if name != "bleu" or scope != "corpus" or parameters:
        raise ValueError("an unknown measure or parameter")
    if smooth < 0 or not 1 <= order <= _HIGHEST_ORDER:
        raise ValueError("a parameter is out of range")
    return Objective(order, smooth)


def _objective(measure: str) -> Objective | None:
    """None stands for edit distance."""
    if measure in ("edit", "wer"):
        return None
    try:
        return _bleu_objective(measure)
    except ValueError:
        raise BreaksmoothError(
            f"--eval {measure}: expected edit, or bleu with smooth= or order=, as in bleu:smooth=1"
        ) from None


def _align(options: Namespace) -> None:
    import numpy as np

    from breaksmooth.formats.atomic import join_lines, write_lines
    from breaksmooth.formats.text import read_parallel_lines, read_text
    from breaksmooth.scoring.bleu import Bleu, tokeniser_for
    from breaksmooth.scoring.bootstrap import interval, resampled

    if bool(options.hyp) == bool(options.hypothesis):
        raise BreaksmoothError("name the translation once, with --hyp FILE or as the last argument")
    if not 0 < options.slack < _SLACK_LIMIT:
        raise BreaksmoothError(f"--slack must be a number above 0, not {options.slack}")
    objective = _objective(options.eval)
    references = read_parallel_lines(options.ref)
    hypothesis_file = options.hyp or options.hypothesis
    hypothesis = read_text(hypothesis_file)
    if not references:
        raise located(options.ref, None, "has no lines to cut the translation into")
    if options.out and options.out.is_file() and any(map(options.out.samefile, (options.ref, hypothesis_file))):
        raise located(options.out, None, "is an input, and would be overwritten")

    bleu = Bleu(tokeniser=tokeniser_for(options.language, references))
    lines = bleu.recut(hypothesis, references, objective, options.slack)
    if options.out:
        write_lines(options.out, lines)
    else:
        sys.stdout.buffer.write(join_lines(lines).encode())

    counts = np.array(bleu.counts(lines, references))
    score = bleu.score(counts.sum(axis=0))
    low, high = interval(resampled(counts, bleu.score, _RESAMPLES))
    log.info("BLEU = %.2f (95%%: %.2f-%.2f) %s", score, low, high, bleu.signature(objective, options.slack))


def register(commands: Commands) -> None:
    example = "breaksmooth align-bleu --ref talk.fr --hyp talk.translated --out talk.aligned"
    parser = add_command(
        commands, "align-bleu", "re-cut a talk's translation into the reference's lines", _align, example
    )
    parser.add_argument("hypothesis", nargs="?", type=Path, metavar="HYP", help="the same as --hyp")
    parser.add_argument("--ref", "-ref", required=True, type=Path, metavar="FILE", help="one sentence a line")
    parser.add_argument("--hyp", type=Path, metavar="FILE", help="the translation; its line breaks are ignored")
    parser.add_argument("--out", type=Path, metavar="FILE", help="default: standard output")
    parser.add_argument(
        "--eval",
        "-eval",
        default="bleu:smooth=1",
        metavar="MEASURE",
        help="bleu:smooth=1 (default), or edit for minimum edit distance",
    )
    parser.add_argument(
        "--slack", "-slack", type=float, default=2.0, help="a piece's most words, over its line's (default: 2)"
    )
    parser.add_argument("--language", metavar="CODE", help="chooses the tokeniser (default: by the reference's script)")
    parser.add_argument("-debug", "--debug", type=int, metavar="LEVEL", help="Travatar's; it has no effect")
    parser.add_argument("--quiet", action="store_true", help="do not print the score")
