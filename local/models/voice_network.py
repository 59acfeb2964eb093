"""Trains the voice network. The speakers of readings/dev are left out, to choose the thresholds on.

Usage: python -m models.voice_network OUT.npz
"""

from __future__ import annotations

import argparse
import logging
from functools import cache
from multiprocessing import Pool
from pathlib import Path

import numpy as np

from breaksmooth.acoustic.evidence import gather_evidence
from breaksmooth.acoustic.voice_network import voice_inputs
from breaksmooth.arrays import Array
from breaksmooth.features.spectral import FRAMES_A_STEP, STEP_SAMPLES, spectral_rows
from breaksmooth.timeline import SAMPLE_RATE
from breaksmooth.training import degrade
from breaksmooth.training.programmes import degraded
from models.half_precision import in_half_precision
from models.sentence_network import frame_network
from models.sets import corpus, recordings_of, samples_of
from models.sound_library import TEST_SOUNDS, sounds_without

FOLDERS = ("readings/train", "readings/more", "narratives/train")
# Each speed makes another speaker of the same person.
SPEEDS = (0.84, 0.92, 1.0, 1.09, 1.19)
CLIPS_A_SPEAKER = 40
CLIP_STEPS = 200
# The other clips keep their own room and microphone, which also tell speakers apart.
DEGRADED_CHANCE = 0.5
_sounds = cache(lambda: sounds_without(TEST_SOUNDS))


def clips_of(seed: int, folder: str, name: str, speed: float) -> tuple[Array, Array]:
    """The inputs as (clip, step, input), and which steps are speech."""
    generator = np.random.default_rng(seed)
    samples = samples_of(folder, name)
    times = [(int(each.start * SAMPLE_RATE), int(each.end * SAMPLE_RATE)) for each in corpus(folder).segments[name]]
    speech = degrade.at_speed(np.concatenate([samples[start:end] for start, end in times]), speed)
    clips = []
    for start in generator.integers(len(speech), size=CLIPS_A_SPEAKER):
        clip = np.take(speech, start + np.arange(CLIP_STEPS * STEP_SAMPLES), mode="wrap")
        if generator.random() < DEGRADED_CHANCE:
            clip = degraded(int(generator.integers(1 << 62)), clip, _sounds())
        clips.append(clip * 0.05 / (clip.std() + 1e-9))
    rows = np.concatenate(list(spectral_rows(clips)))
    spoken = gather_evidence(frame_network(), rows, FRAMES_A_STEP * len(rows)).speech > 0
    inputs = voice_inputs(rows).astype(np.float16)
    return inputs.reshape(CLIPS_A_SPEAKER, CLIP_STEPS, -1), spoken.reshape(CLIPS_A_SPEAKER, CLIP_STEPS)


def distinct_speakers() -> list[tuple[str, str]]:
    """Each Persian story has its own teller. In the other languages one person may tell several, so one is taken."""
    first_of_each: dict[str, tuple[str, str]] = {}
    for folder, name in recordings_of(*FOLDERS):
        language = name.partition("_")[0]
        may_repeat = folder.startswith("narratives") and language != "persian"
        first_of_each.setdefault(language if may_repeat else name, (folder, name))
    return list(first_of_each.values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--steps", type=int, default=12_000)
    options = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    voices = [(folder, name, speed) for folder, name in distinct_speakers() for speed in SPEEDS]
    with Pool() as pool:
        made = pool.starmap(clips_of, [(seed, *voice) for seed, voice in enumerate(voices)], chunksize=len(SPEEDS))
    # Only now, since JAX's threads do not survive a fork.
    from breaksmooth.training.voice_network import Clips, train_voice_network

    clips = Clips(
        inputs=np.concatenate([inputs for inputs, _ in made]),
        spoken=np.concatenate([spoken for _, spoken in made]),
        speakers=np.repeat(np.arange(len(voices)), CLIPS_A_SPEAKER),
    )
    in_half_precision(train_voice_network(clips, options.steps)).save(options.out)


if __name__ == "__main__":
    main()
