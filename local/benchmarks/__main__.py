"""Runs parts of the benchmark. Costly results are kept in exp/benchmark, so a second run is quicker."""

from __future__ import annotations

import argparse
from importlib import import_module

from benchmarks.pages import write_table

# Each part's module and function.
PARTS = {
    "quality": "quality.tables",
    "transcripts": "transcripts.tables",
    "languages": "languages.tables",
    "scripts": "transcripts.script_tables",
    "bare-words": "own_words.bare_tables",
    "wrong-times": "own_words.timing_tables",
    "match": "own_words.match_tables",
    "dots": "own_words.dot_tables",
    "recognition": "recognition.tables",
    "robustness": "robustness.tables",
    "turns": "turns.tables",
    "ablation": "ablation.tables",
    "word-ablation": "ablation.word_tables",
    "calibration": "everyday.calibration_tables",
    "subtitles": "everyday.subtitle_tables",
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
TUNABLE = ("recognition", "robustness", "turns", "ablation", "regions", "words", "phones")


def main() -> None:
    parser = argparse.ArgumentParser(prog="local/benchmarks/run.sh", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)} (default: all)")
    parser.add_argument("--print-only", action="store_true", help="leave the docs as they are")
    parser.add_argument("--tuning", action="store_true", help=f"print {', '.join(TUNABLE)} on the data for tuning")
    options = parser.parse_args()
    known = TUNABLE if options.tuning else PARTS
    for part in set(options.parts) - set(known):
        parser.error(f"'{part}' is not one of {', '.join(known)}")
    for part in options.parts or known:
        module, function = PARTS[part].split(".")
        run = getattr(import_module(f"benchmarks.{module}"), function)
        for name, text in run(tuning=True) if options.tuning else run():
            print(f"{name}\n{text}", flush=True)
            if not (options.print_only or options.tuning):
                write_table(name, text)


if __name__ == "__main__":
    main()
