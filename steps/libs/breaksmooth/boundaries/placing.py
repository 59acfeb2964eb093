"""Where a stored lattice or posterior matrix lies in its recording."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from breaksmooth.errors import RecordingError
from breaksmooth.formats.kaldi_ids import entries_for

# How much longer or shorter than its audio an entry may be.
_MAX_MISMATCH_SECONDS = 1
# Where the audio is brief, the entry may only fall short by this much, plus this share of the audio.
_SHORTFALL_SECONDS = 0.1
_SHORTFALL_SHARE = 0.4


class RecordingNames(NamedTuple):
    """The names that a recording and its utterances go by, with their starts and, for utterances, their lengths.

    Both are in seconds. A recording that is ``alone`` takes a file's only entry, whatever that is called.
    """

    starts: Mapping[str, float]
    lengths: Mapping[str, float] = {}
    alone: bool = False

    def among(self, stored: Mapping[str, Any]) -> dict[str, float]:
        """The keys of ``stored`` that belong to this recording, each with its start in seconds."""
        return entries_for(self.starts, stored, self.alone)

    def check_length(self, name: str, entry_seconds: float, recording_seconds: float, what: str, section: str) -> None:
        """Refuses an entry that does not fit its audio: a wrong frame shift would squeeze or stretch it without a sign.

        For the message, ``what`` says what the entry holds and ``section`` where its frame shift is set.
        """
        remaining_seconds = recording_seconds - self.starts.get(name, 0.0)
        audio_seconds = min(self.lengths.get(name, remaining_seconds), remaining_seconds)
        allowed_shortfall = min(_MAX_MISMATCH_SECONDS, _SHORTFALL_SECONDS + _SHORTFALL_SHARE * audio_seconds)
        too_long = entry_seconds > audio_seconds + _MAX_MISMATCH_SECONDS
        too_short = audio_seconds - entry_seconds > allowed_shortfall
        if not (too_long or too_short):
            return
        message = (
            f"the {what} of '{name}' cover {entry_seconds:.1f} s, which does not fit the audio of "
            f"{audio_seconds:.1f} s; set {section}.frame_shift"
        )
        covers_about_a_third = 2.5 * entry_seconds < audio_seconds < 3.5 * entry_seconds
        if covers_about_a_third:
            message += " (0.03 for chain models)"
        raise RecordingError(message)
