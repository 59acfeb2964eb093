"""A speech detector in the style of SHOUT: no stored model, only repeated re-estimation on the recording."""

from __future__ import annotations

import numpy as np

from breaksmooth.acoustic import hmm
from breaksmooth.acoustic.gmm import Gmm
from breaksmooth.acoustic.speech_model import SpeechModel
from breaksmooth.arrays import Array, moving_average
from breaksmooth.features.framing import chunks
from breaksmooth.features.normalise import Normalised

MIN_FRAMES = 30
SELF_TRANSITION = 0.9
# Speech and non-speech components in each round: the models grow as the labels improve.
_ROUNDS = ((2, 1), (4, 2), (8, 3), (12, 5), (12, 5))
_EM_ITERATIONS = 5
_TRAINING_FRAMES = 30_000
_LEAST_FRAMES = 20


def _sample(features: Normalised, chosen: Array) -> Array:
    """Evenly spaced frames, so that a long recording costs no more than a short one."""
    indices = np.flatnonzero(chosen)
    thinned = np.zeros(len(chosen), bool)
    thinned[indices[:: -(-len(indices) // _TRAINING_FRAMES)]] = True
    return np.concatenate([rows[thinned[span]] for span, rows in chunks(features)])


def self_trained_ratios(features: Normalised, seed: int) -> Array:
    """Frame log-likelihood ratios. The first labels are the loudest and the quietest stretches."""
    if not features.lively.any():
        return np.full(len(features), -1, np.float32)
    energy = moving_average(np.concatenate([rows[:, 0] for _, rows in chunks(features)]), 10)
    # Pauses of digital silence are not lively, but without them the quietest stretches would be speech.
    near_speech = moving_average(features.lively.astype(np.float32), 100) > 0
    quiet, loud = np.percentile(energy[near_speech], [10, 50])
    speech, nonspeech = energy >= loud, energy <= quiet
    ratios = np.where(features.lively, energy - (quiet + loud) / 2, -1).astype(np.float32)
    generator = np.random.default_rng(seed)
    for sizes in _ROUNDS:
        classes = (speech & features.lively, nonspeech & near_speech)
        if min(chosen.sum() for chosen in classes) < _LEAST_FRAMES:
            break
        samples = [_sample(features, chosen) for chosen in classes]
        speech_gmm, nonspeech_gmm = (
            Gmm.seeded(frames, size, generator).refined(frames, _EM_ITERATIONS)
            for frames, size in zip(samples, sizes, strict=True)
        )
        ratios = SpeechModel(speech_gmm, nonspeech_gmm, "any").ratios(features)
        speech = hmm.decode(ratios, MIN_FRAMES, SELF_TRANSITION)
        nonspeech = ~speech
    return ratios
