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
from breaksmooth.formats.kaldi_ids import as_kaldi_id
from breaksmooth.formats.text import read_rows
from breaksmooth.timeline import FRAME_RATE, Span

# A frame's log-odds where a detector gives only its decision, and their bound where it gives more.
# It is the GMMs' bound, so that alphas mean about the same for both.
_CERTAIN_ODDS = 3.0
# Keeps the log-odds finite.
_LEAST_PROBABILITY = 1e-6
# The detector's frames may miss the recording's length by the greatest of these.
_SLACK_SECONDS = 1.0
_SLACK_FRAME_SHIFTS = 2
_SLACK_SHARE = 0.01

_KALDI_SUFFIXES = (".ark", ".scp")
_PROBABILITY_SUFFIXES = frozenset({".npy", ".txt"})
_SEGMENT_SUFFIXES = frozenset({".rttm", ".stm", ".yaml"})


def holds_probabilities(path: Path) -> bool:
    """Whether a detector's file or folder has a probability for each frame, and not segments."""
    if path.is_dir():
        return not (path / "segments").exists() and not files_under(path, _SEGMENT_SUFFIXES)
    return path.suffix.lower() in (*_KALDI_SUFFIXES, ".npy")


def _read_text(path: Path) -> Array:
    """One probability a line, or all of them on one line."""
    rows = list(read_rows(path, "#"))
    if len(rows) > 1:
        for row in rows:
            row.expect(1, 1, "PROBABILITY")
    return np.array([row.value(index, "probability") for row in rows for index in range(len(row.fields))])


def _read_npy(path: Path) -> Array:
    try:
        return np.asarray(np.load(path, allow_pickle=False), np.float32)
    except (ValueError, EOFError, TypeError):
        raise located(path, None, "not a NumPy array of numbers") from None


def _named_arrays(path: Path) -> Iterator[tuple[str, Array]]:
    files = files_under(path, _PROBABILITY_SUFFIXES) if path.is_dir() else [path]
    if path.suffix.lower() in _KALDI_SUFFIXES:
        yield from ark.read_matrices(path)
        return
    for file in files:
        read = _read_text if file.suffix.lower() == ".txt" else _read_npy
        yield file.stem, read(file)


def read_probabilities(path: Path) -> Iterator[tuple[str, Array]]:
    """Each recording's id, and a probability of speech for each of the detector's frames.

    They come from a Kaldi ark or scp, or from RECORDING.npy or RECORDING.txt files. Of two columns, the second is
    speech.
    """
    for name, values in _named_arrays(path):
        has_columns = values.ndim == 2 and values.shape[1] <= 2
        probabilities = values[:, -1] if has_columns else np.squeeze(values)
        if probabilities.ndim != 1 or not ((probabilities >= 0) & (probabilities <= 1)).all():
            raise located(path, None, f"'{name}' is not one speech probability from 0 to 1 for each frame")
        yield as_kaldi_id(name), probabilities


def from_probabilities(probabilities: Array, shift_seconds: float, threshold: float, frame_count: int) -> Array:
    """Log-odds of speech for each 10 ms frame, with zero at the threshold.

    There is a probability for every ``shift_seconds``. Raises ValueError if they do not cover the recording.
    """
    covered_seconds = len(probabilities) * shift_seconds
    recording_seconds = frame_count / FRAME_RATE
    slack_seconds = max(_SLACK_SECONDS, _SLACK_FRAME_SHIFTS * shift_seconds, _SLACK_SHARE * covered_seconds)
    if abs(covered_seconds - recording_seconds) > slack_seconds:
        raise ValueError(f"its frames cover {covered_seconds:.1f} s of {recording_seconds:.1f} s; check frame_shift")

    # The added 0 is read only if there is nothing else.
    bounded = np.clip(np.append(probabilities, 0.0).astype(np.float64), _LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY)
    log_odds = np.log(bounded / (1 - bounded)) - np.log(threshold / (1 - threshold))
    log_odds = np.clip(log_odds, -_CERTAIN_ODDS, _CERTAIN_ODDS)
    middle_seconds = (np.arange(frame_count) + 0.5) / FRAME_RATE
    indices = np.minimum((middle_seconds / shift_seconds).astype(int), max(0, len(probabilities) - 1))
    return log_odds[indices].astype(np.float32)


def from_spans(spans: Sequence[Span], frame_count: int) -> Candidates:
    """The gaps between spans of frames become candidates, scored by length. Spans that touch leave an empty one."""
    is_speech = mask_of(spans, frame_count)
    ratios = np.where(is_speech, _CERTAIN_ODDS, -_CERTAIN_ODDS).astype(np.float32)
    touching_frames = {next_start for (_, end), (next_start, _) in pairwise(sorted(spans)) if end == next_start}
    return Candidates.between(is_speech, ratios).with_cuts_at(sorted(touching_frames))
