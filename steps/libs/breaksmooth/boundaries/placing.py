"""Where a stored lattice or posterior matrix lies in its recording."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from breaksmooth.errors import RecordingError
from breaksmooth.formats.kaldi_ids import entries_for


class RecordingNames(NamedTuple):
    """The names that a recording and its utterances go by, with their starts and, for utterances, their lengths.

    A recording that is ``alone`` takes a file's only entry, whatever that is called.
    """

    starts: Mapping[str, float]
    lengths: Mapping[str, float] = {}
    alone: bool = False

    def among(self, stored: Mapping[str, Any]) -> dict[str, float]:
        return entries_for(self.starts, stored, self.alone)

    def check_length(self, name: str, seconds: float, duration: float, what: str, section: str) -> None:
        """Frames of another length than is set would squeeze or stretch it without a sign."""
        left = duration - self.starts.get(name, 0.0)
        expected = min(self.lengths.get(name, left), left)
        if seconds > expected + 1 or expected - seconds > min(1, 0.1 + 0.4 * expected):
            hint = " (0.03 for chain models)" * (2.5 * seconds < expected < 3.5 * seconds)
            raise RecordingError(
                f"the {what} of '{name}' cover {seconds:.1f} s, which does not fit the audio of {expected:.1f} s; "
                f"set {section}.frame_shift{hint}"
            )
