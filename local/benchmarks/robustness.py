"""Words lost and false speech in hard conditions, beside Silero and FireRedVAD."""

from __future__ import annotations

from functools import cache, partial
from multiprocessing import Pool
from typing import NamedTuple

import numpy as np

import breaksmooth
from benchmarks.hardships import Clip, Hardship, hardships
from benchmarks.pages import Tables
from benchmarks.peers import System, firered, silero
from breaksmooth.scoring.tables import markdown_table
from models.sets import corpus, samples_of
from models.sound_library import DEV_SOUNDS, TEST_SOUNDS, named_sounds

_CLIP_SECONDS = 45
_CLIPS_A_SET = 4
_BABBLE_TALKERS = 8
# The peers at their own thresholds, with our padding.
_SYSTEMS: dict[str, System] = {
    "`sentences`": breaksmooth.segment,
    "`accurate`": partial(breaksmooth.segment, preset="accurate"),
    "Silero": partial(silero, silence=0.4),
    "FireRedVAD": partial(firered, silence=0.4),
}


class ErrorPercents(NamedTuple):
    words_lost: float
    false_speech: float


@cache
def _clips(tuning: bool, of_every_recording: bool) -> list[Clip]:
    split = "dev" if tuning else "test"
    clips = []
    for folder in (f"readings/{split}", f"lectures/{split}"):
        references = corpus(folder)
        names = list(references.audio)
        if not of_every_recording:
            stride = len(names) // _CLIPS_A_SET
            names = names[::stride][:_CLIPS_A_SET]
        for name in names:
            samples = samples_of(folder, name)
            clips.append(Clip.of(samples, references.segments[name], references.words[name], _CLIP_SECONDS))
    return clips


@cache
def _conditions(tuning: bool) -> dict[str, Hardship]:
    music = list(named_sounds(DEV_SOUNDS[:2] if tuning else TEST_SOUNDS[:3]).values())
    room = named_sounds(["coffee-shop"])["coffee-shop"]
    folder = "narratives/train" if tuning else "narratives/test"
    talkers = [samples_of(folder, name) for name in list(corpus(folder).audio)[:_BABBLE_TALKERS]]
    return hardships(music, song=music[1], room=room, talkers=talkers)


def errors(system: System, condition: str, tuning: bool = False) -> ErrorPercents:
    """A system's errors in one of the conditions that ``hardships`` lists."""
    make_hard = _conditions(tuning)[condition]
    # A clip gives only 20 lone words, so those rows need more clips.
    clips = _clips(tuning, of_every_recording=condition.startswith("lone words"))
    words = 0
    words_lost = 0
    silent_frames = 0
    false_frames = 0
    for clean_clip in clips:
        clip = make_hard(clean_clip)
        segments = system(clip.samples.astype(np.float32))
        words += len(clip.words)
        words_lost += clip.words_lost(segments)
        false_in_clip, silent_in_clip = clip.false_speech(segments)
        silent_frames += silent_in_clip
        false_frames += false_in_clip
    return ErrorPercents(100 * words_lost / words, 100 * false_frames / silent_frames)


def _row(tuning: bool, condition: str) -> list[str]:
    results = [errors(system, condition, tuning) for system in _SYSTEMS.values()]
    lost = [f"{result.words_lost:.1f}" for result in results]
    false = [f"{result.false_speech:.1f}" for result in results]
    return [condition, *lost, *false]


def tables(tuning: bool = False) -> Tables:
    conditions = list(_conditions(tuning))
    with Pool() as pool:
        rows = pool.map(partial(_row, tuning), conditions, chunksize=1)
    lost = [f"Lost %: {label}" for label in _SYSTEMS]
    false = [f"False %: {label}" for label in _SYSTEMS]
    yield "robustness", markdown_table(["Condition", *lost, *false], rows)
