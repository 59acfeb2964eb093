"""The speech and non-speech GMMs, and the frame scores that they give a recording."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from breaksmooth.acoustic.gmm import Gmm
from breaksmooth.arrays import Array
from breaksmooth.errors import located
from breaksmooth.features.cepstra import DIMENSION
from breaksmooth.features.framing import chunks
from breaksmooth.features.normalise import Normalised
from breaksmooth.formats.stored import load_json, save_json

# In frames. A 30 ms window is centred on the second of the three 10 ms frames that it covers.
FEATURE_DELAY_FRAMES = 1
# No frame counts for more than this as a pause. Otherwise pauses in a quiet studio would outweigh equally long
# ones in a hall, and one alpha could not suit both.
_SUREST_PAUSE_RATIO = -3.0


@dataclass(frozen=True)
class SpeechModel:
    """The paper preset's two mixtures. ``feature_kind`` names the features that they were trained on."""

    speech: Gmm
    nonspeech: Gmm
    feature_kind: str

    def ratios(self, features: Normalised) -> Array:
        """log p(x | speech) - log p(x | non-speech) for each row of features."""
        ratios = np.empty(len(features), np.float32)
        for span, rows in chunks(features):
            ratios[span] = self.speech.log_likelihoods(rows) - self.nonspeech.log_likelihoods(rows)
        ratios[~features.lively] = _SUREST_PAUSE_RATIO
        return np.maximum(ratios, _SUREST_PAUSE_RATIO, out=ratios)

    def save(self, path: Path) -> None:
        mixtures = {"speech": self.speech.as_lists(), "nonspeech": self.nonspeech.as_lists()}
        save_json(path, "gmm", {"features": self.feature_kind, **mixtures})

    @classmethod
    def load(cls, path: Path) -> SpeechModel:
        stored = load_json(path, "gmm")
        try:
            speech = Gmm.from_lists(stored["speech"], DIMENSION)
            nonspeech = Gmm.from_lists(stored["nonspeech"], DIMENSION)
            return cls(speech, nonspeech, stored["features"])
        except (KeyError, TypeError, ValueError):
            raise located(path, None, "damaged: its weights, means and variances do not make a mixture") from None


def on_frame_grid(scores: Array, frame_count: int) -> Array:
    """One score for each frame of the recording, from one for each row of features. The ends are repeated."""
    if not len(scores):
        return np.full(frame_count, _SUREST_PAUSE_RATIO, np.float32)
    missing_frames = max(0, frame_count - len(scores))
    return np.pad(scores, (FEATURE_DELAY_FRAMES, missing_frames), mode="edge")[:frame_count]
