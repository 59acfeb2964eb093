"""A speech detector in the style of SHOUT: no stored model, only repeated re-estimation on the recording."""

from __future__ import annotations

import math

import numpy as np

from breaksmooth.acoustic import hmm
from breaksmooth.acoustic.gmm import Gmm
from breaksmooth.acoustic.speech_model import SpeechModel
from breaksmooth.arrays import Array, moving_average
from breaksmooth.features.framing import chunks
from breaksmooth.features.normalise import Normalised

# The minimum-duration HMM that labels the frames for the next round.
MIN_FRAMES = 30
SELF_TRANSITION = 0.9

# The first labels: by the energy, smoothed over this much on either side, the quietest are not speech and the louder
# half are.
_ENERGY_COLUMN = 0
_ENERGY_REACH_FRAMES = 10
_QUIET_PERCENTILE = 10
_LOUD_PERCENTILE = 50
# Frames that are not lively are used only within this much of one that is.
_NEAR_SPEECH_FRAMES = 100
# Their ratio, until there are models.
_NOT_LIVELY_RATIO = -1

# Speech and non-speech components in each round: the models grow as the labels improve.
_ROUND_COMPONENTS = ((2, 1), (4, 2), (8, 3), (12, 5), (12, 5))
_EM_ITERATIONS = 5
# For each class. With the most, a long recording costs no more than a short one; without the least, the rounds stop.
_MOST_TRAINING_FRAMES = 30_000
_LEAST_TRAINING_FRAMES = 20


def _trained_gmm(features: Normalised, is_in_class: Array, components: int, generator: np.random.Generator) -> Gmm:
    """On evenly spaced frames of the class."""
    indices = np.flatnonzero(is_in_class)
    stride = math.ceil(len(indices) / _MOST_TRAINING_FRAMES)
    is_sampled = np.zeros(len(is_in_class), bool)
    is_sampled[indices[::stride]] = True
    frames = np.concatenate([rows[is_sampled[span]] for span, rows in chunks(features)])
    return Gmm.seeded(frames, components, generator).refined(frames, _EM_ITERATIONS)


def self_trained_ratios(features: Normalised, seed: int) -> Array:
    """log p(x | speech) - log p(x | non-speech) for each row of features."""
    if not features.lively.any():
        return np.full(len(features), _NOT_LIVELY_RATIO, np.float32)
    energy = np.concatenate([rows[:, _ENERGY_COLUMN] for _, rows in chunks(features)])
    energy = moving_average(energy, _ENERGY_REACH_FRAMES)
    # Pauses of digital silence are not lively, but without them the quietest stretches would be speech.
    is_near_speech = moving_average(features.lively.astype(np.float32), _NEAR_SPEECH_FRAMES) > 0
    quiet, loud = np.percentile(energy[is_near_speech], [_QUIET_PERCENTILE, _LOUD_PERCENTILE])
    is_speech = energy >= loud
    is_nonspeech = energy <= quiet
    ratios = np.where(features.lively, energy - (quiet + loud) / 2, _NOT_LIVELY_RATIO).astype(np.float32)

    generator = np.random.default_rng(seed)
    for speech_components, nonspeech_components in _ROUND_COMPONENTS:
        trains_speech = is_speech & features.lively
        trains_nonspeech = is_nonspeech & is_near_speech
        if min(trains_speech.sum(), trains_nonspeech.sum()) < _LEAST_TRAINING_FRAMES:
            break
        speech_gmm = _trained_gmm(features, trains_speech, speech_components, generator)
        nonspeech_gmm = _trained_gmm(features, trains_nonspeech, nonspeech_components, generator)
        ratios = SpeechModel(speech_gmm, nonspeech_gmm, feature_kind="any").ratios(features)
        is_speech = hmm.decode(ratios, MIN_FRAMES, SELF_TRANSITION)
        is_nonspeech = ~is_speech
    return ratios
