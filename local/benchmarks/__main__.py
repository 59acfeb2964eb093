"""Runs parts of the benchmark. Costly results are kept in exp/benchmark, so a second run is quicker."""

from __future__ import annotations

import argparse
from importlib import import_module

from benchmarks.pages import Tables, write_table

# Each part's module and function.
PARTS = {
    "quality": "quality.tables",
    "transcripts": "transcripts.tables",
    "languages": "languages.tables",
    "scripts": "transcripts.script_tables",
    "bare-words": "own_words.bare_tables",
    "wrong-times": "own_words.timing_tables",
    "match": "own_words.match_tables",
    "dots": "dots.tables",
    "recognition": "recognition.tables",
    "robustness": "robustness.tables",
    "turns": "turns.tables",
    "ablation": "ablation.tables",
    "word-ablation": "ablation.word_tables",
    "calibration": "calibration.tables",
    "subtitles": "subtitles.tables",
    "streams": "streaming.tables",
    "recipe": "recipe.tables",
    "cuts": "cut_errors.tables",
    "speed": "speed.against_peers",
    "word-speed": "speed.with_words",
    "accurate-speed": "speed.with_the_encoder",
    "scale": "speed.at_scale",
    "align": "align.tables",
    "regions": "regions.tables",
    "words": "boundaries.word_tables",
    "phones": "boundaries.phone_tables",
    "evidence": "evidence.tables",
    "picture": "picture.tables",
}
# The parts whose function takes ``tuning``.
TUNABLE = ("recognition", "robustness", "turns", "ablation", "regions", "words", "phones")


def _tables_of(part: str, tuning: bool) -> Tables:
    module, function = PARTS[part].split(".")
    make_tables = getattr(import_module(f"benchmarks.{module}"), function)
    return make_tables(tuning=True) if tuning else make_tables()


def main() -> None:
    parser = argparse.ArgumentParser(prog="local/benchmarks/run.sh", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)} (default: all)")
    parser.add_argument("--print-only", action="store_true", help="leave the docs as they are")
    parser.add_argument("--tuning", action="store_true", help=f"print {', '.join(TUNABLE)} on the data for tuning")
    options = parser.parse_args()
    known_parts = TUNABLE if options.tuning else PARTS
    for part in options.parts:
        if part not in known_parts:
            parser.error(f"'{part}' is not one of {', '.join(known_parts)}")
    for part in options.parts or known_parts:
        for name, text in _tables_of(part, options.tuning):
            print(f"{name}\n{text}", flush=True)
            if not (options.print_only or options.tuning):
                write_table(name, text)


if __name__ == "__main__":
    main()
