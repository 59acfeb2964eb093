"""Trains the voice network. The speakers of readings/dev are left out, to choose the thresholds on.

Usage: python -m models.voice_network OUT.npz
"""

from __future__ import annotations

import argparse
import logging
from multiprocessing import Pool
from pathlib import Path

import numpy as np

from breaksmooth.acoustic.evidence import gather_evidence
from breaksmooth.acoustic.voice_network import voice_inputs
from breaksmooth.arrays import Array
from breaksmooth.features.spectral import FRAMES_A_STEP, STEP_SAMPLES, spectral_rows
from breaksmooth.timeline import SAMPLE_RATE
from breaksmooth.training import degrade
from breaksmooth.training.draws import new_seed
from breaksmooth.training.programmes import degraded
from models.half_precision import in_half_precision
from models.sentence_network import frame_network
from models.sets import NARRATIVES, ORDINARY_LEVEL, corpus, recordings_of, samples_of
from models.sound_library import training_sounds

_FOLDERS = ("readings/train", "readings/more", NARRATIVES)
# Each speed makes another speaker of the same person.
_SPEEDS = (0.84, 0.92, 1.0, 1.09, 1.19)
_CLIPS_A_SPEAKER = 40
_CLIP_STEPS = 200
# The other clips keep their own room and microphone, which also tell speakers apart.
_DEGRADED_CHANCE = 0.5


def _sentences_end_to_end(folder: str, name: str) -> Array:
    samples = samples_of(folder, name)
    parts = []
    for sentence in corpus(folder).segments[name]:
        start = int(sentence.start * SAMPLE_RATE)
        end = int(sentence.end * SAMPLE_RATE)
        parts.append(samples[start:end])
    return np.concatenate(parts)


def _clips_of(seed: int, folder: str, name: str, speed: float) -> tuple[Array, Array]:
    """The inputs as (clip, step, input), and whether each step is speech as (clip, step)."""
    generator = np.random.default_rng(seed)
    speech = degrade.at_speed(_sentences_end_to_end(folder, name), speed)
    clips = []
    for start in generator.integers(len(speech), size=_CLIPS_A_SPEAKER):
        clip = np.take(speech, start + np.arange(_CLIP_STEPS * STEP_SAMPLES), mode="wrap")
        if generator.random() < _DEGRADED_CHANCE:
            clip = degraded(new_seed(generator), clip, training_sounds())
        clips.append(clip * ORDINARY_LEVEL / (clip.std() + 1e-9))
    rows = np.concatenate(list(spectral_rows(clips)))
    spoken = gather_evidence(frame_network(), rows, FRAMES_A_STEP * len(rows)).speech > 0
    inputs = voice_inputs(rows).astype(np.float16)
    return inputs.reshape(_CLIPS_A_SPEAKER, _CLIP_STEPS, -1), spoken.reshape(_CLIPS_A_SPEAKER, _CLIP_STEPS)


def _distinct_speakers() -> list[tuple[str, str]]:
    """The folder and name of one recording of each.

    Each Persian story has its own teller. In the other languages one person may tell several, so one is taken.
    """
    recording_of_speaker: dict[str, tuple[str, str]] = {}
    for folder, name in recordings_of(*_FOLDERS):
        language, _, _ = name.partition("_")
        teller_may_repeat = folder == NARRATIVES and language != "persian"
        speaker = language if teller_may_repeat else name
        recording_of_speaker.setdefault(speaker, (folder, name))
    return list(recording_of_speaker.values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--steps", type=int, default=12_000)
    options = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    voices = [(folder, name, speed) for folder, name in _distinct_speakers() for speed in _SPEEDS]
    seeded_voices = [(seed, *voice) for seed, voice in enumerate(voices)]
    with Pool() as pool:
        clips_by_voice = pool.starmap(_clips_of, seeded_voices, chunksize=len(_SPEEDS))
    # Only now, since JAX's threads do not survive a fork.
    from breaksmooth.training.voice_network import Clips, train_voice_network

    clips = Clips(
        inputs=np.concatenate([inputs for inputs, _ in clips_by_voice]),
        spoken=np.concatenate([spoken for _, spoken in clips_by_voice]),
        speakers=np.repeat(np.arange(len(voices)), _CLIPS_A_SPEAKER),
    )
    in_half_precision(train_voice_network(clips, options.steps)).save(options.out)


if __name__ == "__main__":
    main()
