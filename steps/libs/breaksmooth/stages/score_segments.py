"""Stage 6: every system against the reference, in one table."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from breaksmooth.corpora.kaldi import read_references
from breaksmooth.experiment.segmented import SegmentedSet
from breaksmooth.formats.stored import save_json
from breaksmooth.scoring.segmentation import Tally
from breaksmooth.scoring.tables import results_table
from breaksmooth.workflow.recordings import trimmed_to_audio
from breaksmooth.workflow.step import Run, step

SCORES_FILE = "scores.json"
_MEASURES = ("miss", "fa", "precision", "recall", "f1", "clipped", "segments", "p10", "median", "p90", "longest")


def _score_set(segmented: SegmentedSet) -> Iterator[dict[str, Any]]:
    """Yields a row for each system: its description, its measures, and the tally that they come from."""
    references = read_references(segmented.data)
    reference_segments = trimmed_to_audio(references.segments, segmented.recordings)
    for system, description in segmented.systems.items():
        system_segments = segmented.segments(system)
        tally = Tally()
        for recording in segmented.recordings:
            tally.add(
                reference_segments[recording],
                references.words.get(recording, []),
                system_segments.get(recording, []),
                references.ignored.get(recording, []),
            )
        yield {"set": segmented.name, "system": system, **description, **tally.summary(), "tally": asdict(tally)}


def score_segments(run: Run, segment_directories: Sequence[Path], directory: Path) -> None:
    """Scores the systems in each directory of stage 5, and prints the table."""
    inputs = [(segments, "segments") for segments in segment_directories]
    with step("scores", directory, run, [], inputs) as current:
        rows: list[dict[str, Any]] = []
        for segmented in SegmentedSet.of_all(segment_directories):
            rows += _score_set(segmented)
        save_json(current.output(SCORES_FILE), "scores", {"rows": rows})
        table = results_table(rows, _MEASURES)
        current.write("table.txt", table)
        print(table, end="")
