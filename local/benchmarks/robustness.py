"""Words lost and false speech in hard conditions, beside Silero and FireRedVAD."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from multiprocessing import Pool

import numpy as np

import breaksmooth
from benchmarks.hardships import Clip, hardships
from benchmarks.pages import Tables
from benchmarks.peers import firered, silero
from breaksmooth.arrays import Array
from breaksmooth.scoring.tables import aligned
from breaksmooth.timeline import Segment
from models.sets import corpus, samples_of
from models.sound_library import DEV_SOUNDS, TEST_SOUNDS, named_sounds

SECONDS, CLIPS_A_SET = 45, 4
System = Callable[[Array], list[Segment]]
# The peers at their own thresholds, with our padding.
SYSTEMS: dict[str, System] = {
    "`sentences`": breaksmooth.segment,
    "`accurate`": partial(breaksmooth.segment, preset="accurate"),
    "Silero": partial(silero, silence=0.4),
    "FireRedVAD": partial(firered, silence=0.4),
}


@cache
def clips(tuning: bool, of_every_recording: bool) -> list[Clip]:
    found = []
    for folder in (f"{kind}/{'dev' if tuning else 'test'}" for kind in ("readings", "lectures")):
        own, names = corpus(folder), list(corpus(folder).audio)
        for name in names if of_every_recording else names[:: len(names) // CLIPS_A_SET][:CLIPS_A_SET]:
            found.append(Clip.of(samples_of(folder, name), own.segments[name], own.words[name], SECONDS))
    return found


@cache
def conditions(tuning: bool) -> dict[str, Callable[[Clip], Clip]]:
    first, song, *others = named_sounds(DEV_SOUNDS[:2] if tuning else TEST_SOUNDS[:3]).values()
    folder = "narratives/train" if tuning else "narratives/test"
    talkers = [samples_of(folder, name) for name in list(corpus(folder).audio)[:8]]
    return hardships([first, song, *others], song, named_sounds(["coffee-shop"])["coffee-shop"], talkers)


def errors(system: System, condition: str, tuning: bool = False) -> tuple[float, float]:
    """The percentages of words lost, and of false speech."""
    counts = np.zeros(4)
    # A clip gives only 20 lone words, so those rows need more clips.
    for clip in map(conditions(tuning)[condition], clips(tuning, condition.startswith("lone words"))):
        found = system(clip.samples.astype(np.float32))
        counts += (clip.words_lost(found), len(clip.words), *clip.false_speech(found))
    return 100 * counts[0] / counts[1], 100 * counts[2] / counts[3]


def _row(tuning: bool, condition: str) -> list[str]:
    lost, false = zip(*(errors(system, condition, tuning) for system in SYSTEMS.values()), strict=True)
    return [condition, *(f"{share:.1f}" for share in (*lost, *false))]


def tables(tuning: bool = False) -> Tables:
    names = list(conditions(tuning))
    with Pool() as pool:
        rows = pool.map(partial(_row, tuning), names, chunksize=1)
    header = [f"{measure}: {name}" for measure in ("Lost %", "False %") for name in SYSTEMS]
    yield "robustness", aligned(["Condition", *header], rows)
