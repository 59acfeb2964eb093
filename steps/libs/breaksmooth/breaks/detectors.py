"""Another detector's output, as segments to score or as candidates to smooth (the paper's section 2.1)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from breaksmooth.arrays import Array, mask_of
from breaksmooth.audio.inputs import files_under
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.errors import located
from breaksmooth.formats import ark
from breaksmooth.formats.kaldi_ids import token
from breaksmooth.formats.text import read_rows
from breaksmooth.timeline import FRAME_RATE, Span

# A frame's log-odds where a detector gives only its decision, and their bound where it gives more.
# It is the GMMs' bound, so that alphas mean about the same for both.
_CERTAINTY = 3.0
_FRAME_FILES = frozenset({".npy", ".txt"})


def holds_probabilities(path: Path) -> bool:
    if path.is_dir():
        return not (path / "segments").exists() and not files_under(path, frozenset({".rttm", ".stm", ".yaml"}))
    return path.suffix.lower() in (".ark", ".scp", ".npy")


def _read_frames(path: Path) -> Array:
    if path.suffix.lower() == ".txt":
        rows = list(read_rows(path, "#"))
        for row in rows if len(rows) > 1 else ():
            row.expect(1, 1, "PROBABILITY")
        return np.array([row.value(index, "probability") for row in rows for index in range(len(row.fields))])
    try:
        return np.asarray(np.load(path, allow_pickle=False), np.float32)
    except (ValueError, EOFError, TypeError):
        raise located(path, None, "not a NumPy array of numbers") from None


def read_probabilities(path: Path) -> Iterator[tuple[str, Array]]:
    """From a Kaldi ark or scp, or from RECORDING.npy or RECORDING.txt files. Of two columns, the second is speech."""
    files = files_under(path, _FRAME_FILES) if path.is_dir() else [path]
    in_ark = path.suffix.lower() in (".ark", ".scp")
    for name, values in ark.read_matrices(path) if in_ark else ((file.stem, _read_frames(file)) for file in files):
        values = values[:, -1] if values.ndim == 2 and values.shape[1] <= 2 else np.squeeze(values)
        if values.ndim != 1 or not ((values >= 0) & (values <= 1)).all():
            raise located(path, None, f"'{name}' is not one speech probability from 0 to 1 for each frame")
        yield token(name), values


def from_probabilities(probabilities: Array, frame_shift: float, threshold: float, frame_count: int) -> Array:
    """Log-odds for each 10 ms, with zero at the threshold."""
    covered = len(probabilities) * frame_shift
    if abs(covered - frame_count / FRAME_RATE) > max(1.0, 2 * frame_shift, 0.01 * covered):
        raise ValueError(f"its frames cover {covered:.1f} s of {frame_count / FRAME_RATE:.1f} s; check frame_shift")
    bounded = np.clip(np.append(probabilities, 0.0).astype(np.float64), 1e-6, 1 - 1e-6)
    log_odds = np.log(bounded / (1 - bounded)) - np.log(threshold / (1 - threshold))
    nearest = ((np.arange(frame_count) + 0.5) / FRAME_RATE / frame_shift).astype(int)
    return np.clip(log_odds, -_CERTAINTY, _CERTAINTY)[np.minimum(nearest, max(0, len(probabilities) - 1))].astype(
        np.float32
    )


def from_spans(spans: Sequence[Span], frame_count: int) -> Candidates:
    """The gaps become candidates, scored by their length. Segments that touch leave an empty one."""
    speech = mask_of(spans, frame_count)
    touching = {after[0] for before, after in pairwise(sorted(spans)) if before[1] == after[0]}
    return Candidates.between(speech, np.where(speech, _CERTAINTY, -_CERTAINTY).astype(np.float32)).with_cuts_at(
        sorted(touching)
    )
