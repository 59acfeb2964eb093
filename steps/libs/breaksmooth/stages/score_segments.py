"""Stage 6: every system against the reference, in one table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from breaksmooth.corpora.kaldi import read_references
from breaksmooth.experiment.segmented import SegmentedSet
from breaksmooth.formats.stored import save_json
from breaksmooth.scoring.segmentation import Tally
from breaksmooth.scoring.tables import results_table
from breaksmooth.workflow.recordings import fitted
from breaksmooth.workflow.step import Run, step

SCORES_FILE = "scores.json"
_MEASURES = ("miss", "fa", "precision", "recall", "f1", "clipped", "segments", "p10", "median", "p90", "longest")


def score_segments(run: Run, segment_directories: Sequence[Path], directory: Path) -> None:
    with step("scores", directory, run, [], [(segments, "segments") for segments in segment_directories]) as current:
        rows = []
        for each in SegmentedSet.of_all(segment_directories):
            references = read_references(each.data)
            truth = fitted(references.segments, each.recordings)
            for system, description in each.systems.items():
                tally, found = Tally(), each.segments(system)
                for name in each.recordings:
                    tally.add(
                        truth[name],
                        references.words.get(name, []),
                        found.get(name, []),
                        references.ignored.get(name, []),
                    )
                rows.append(
                    {"set": each.name, "system": system, **description, **tally.summary(), "tally": asdict(tally)}
                )
        save_json(current.output(SCORES_FILE), "scores", {"rows": rows})
        table = results_table(rows, _MEASURES)
        current.write("table.txt", table)
        print(table, end="")
