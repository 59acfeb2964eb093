"""Stage 6: every system against the reference, in one table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from breaksmooth.corpora.kaldi import read_references
from breaksmooth.formats.kaldi_dir import within
from breaksmooth.formats.stored import save_json
from breaksmooth.recipe.recordings import from_index
from breaksmooth.recipe.segment import read_system, reference_directory
from breaksmooth.recipe.step import Run, index_of, step
from breaksmooth.scoring.segmentation import Tally
from breaksmooth.scoring.tables import results_table

SCORES_FILE = "scores.json"
_MEASURES = ("miss", "fa", "precision", "recall", "f1", "clipped", "segments", "p10", "median", "p90", "longest")


def score_segments(run: Run, segment_directories: Sequence[Path], directory: Path) -> None:
    with step("scores", directory, run, [], [(segments, "segments") for segments in segment_directories]) as current:
        rows = []
        for segments in segment_directories:
            index, references = index_of(segments), read_references(reference_directory(segments))
            for system, description in index["systems"].items():
                tally, found = Tally(), read_system(segments, system)
                for name, recording in from_index(index).items():
                    truth = [
                        kept for each in references.segments.get(name, []) if (kept := within(each, recording.duration))
                    ]
                    tally.add(truth, references.words.get(name, []), found.get(name, []))
                labels = {"set": segments.resolve().name, "system": system, **description}
                rows.append({**labels, **tally.summary(), "tally": asdict(tally)})
        save_json(current.output(SCORES_FILE), "scores", {"rows": rows})
        table = results_table(rows, _MEASURES)
        current.write("table.txt", table)
        print(table, end="")
