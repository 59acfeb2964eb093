"""Every preset beside other detectors: boundaries, clipped words, WER, and music left out."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from functools import cache, partial
from multiprocessing import Pool
from typing import Any

import numpy as np

import breaksmooth
from benchmarks.interludes import with_interludes
from benchmarks.pages import Tables
from benchmarks.peers import PEERS, Settings
from breaksmooth.arrays import Array
from breaksmooth.config.schema import PRESETS, CorpusSettings, RecognitionSettings
from breaksmooth.corpora import timed
from breaksmooth.recognisers.engines import load_recogniser
from breaksmooth.scoring.bootstrap import interval, resampled
from breaksmooth.scoring.edit_distance import error_counts, word_error_rate
from breaksmooth.scoring.segmentation import Tally, clipped_words, f1
from breaksmooth.scoring.tables import aligned, results_table
from breaksmooth.scoring.words import spoken_words
from breaksmooth.timeline import FRAME_SAMPLES, Segment, to_spans
from breaksmooth.workflow.cache import Cache, save_batch
from breaksmooth.workflow.recogniser_identity import recogniser_identity
from models.material import WORK
from models.sound_library import TEST_SOUNDS, corpus_path, decoded, named_sounds

Row = dict[str, Any]
System = Callable[[Array], list[Segment]]
RESAMPLES = 1000
corpus = cache(lambda folder: timed.read(corpus_path(folder), CorpusSettings()))
samples_of = cache(lambda folder, name: decoded(corpus(folder).audio[name].location))
recogniser = cache(lambda: load_recogniser(RecognitionSettings()))


def peer_f1(folders: tuple[str, ...], peer: str, settings: Settings) -> float:
    tally = Tally()
    for folder, name in ((each, name) for each in folders for name in corpus(each).audio):
        tally.add(corpus(folder).segments[name], [], PEERS[peer][0](samples_of(folder, name), **settings))
    return f1(np.sum(tally.boundaries, axis=0))


def tuned(peer: str) -> Settings:
    choices, kept = PEERS[peer][1], Cache(WORK, "tuning")
    if len(choices) == 1:
        return choices[0]
    if (key := json.dumps([peer, choices])) not in kept.load():
        with Pool() as pool:
            best = choices[int(np.argmax(pool.map(partial(peer_f1, ("readings/dev",), peer), choices, chunksize=1)))]
        save_batch(kept.batch_file([key]), {key: json.dumps(best)})
    return dict(json.loads(kept.load()[key]))


def recognised(folder: str, name: str, found: list[Segment]) -> list[str]:
    kept, audio = Cache(WORK, recogniser_identity(RecognitionSettings())), corpus(folder).audio[name].fingerprint()
    spans, texts = {f"{audio} {start} {end}": (start, end) for start, end in to_spans(found)}, kept.load()
    new = {
        key: recogniser()(samples_of(folder, name)[start * FRAME_SAMPLES : end * FRAME_SAMPLES]).text
        for key, (start, end) in spans.items()
        if key not in texts
    }
    if new:
        save_batch(kept.batch_file(new), new)
    texts |= new
    return [word for key in spans for word in spoken_words(texts[key])]


def scored(folder: str, label: str, system: System) -> Row:
    references, tally, errors = corpus(folder), Tally(), []
    for name in references.audio:
        found = system(samples_of(folder, name))
        tally.add(references.segments[name], references.words[name], found)
        truth = [spoken_words(sentence.text or "") for sentence in references.segments[name]]
        errors += error_counts(truth, recognised(folder, name, found)).tolist()
    row: Row = {"set": folder, "system": label, **tally.summary(), "wer": word_error_rate(np.sum(errors, axis=0))}
    row["draws"] = {
        "f1": resampled(tally.boundaries, f1, RESAMPLES),
        "wer": resampled(errors, word_error_rate, RESAMPLES),
    }
    for measure, draws in row["draws"].items():
        row[f"{measure}_low"], row[f"{measure}_high"] = interval(draws)
    return row


def margins(rows: list[Row]) -> Iterator[list[str]]:
    """Paired intervals: both systems are scored on the same resamples."""
    for ours in (row for row in rows if row["system"] in ("sentences", "lexical", "asr")):
        measure, pick, style = ("wer", min, "+.2f") if ours["system"] == "asr" else ("f1", max, "+.3f")
        peers = [row for row in rows if row["set"] == ours["set"] and row["system"] in PEERS]
        best = next(row for row in peers if row[measure] == pick(peer[measure] for peer in peers))
        low, high = interval(ours["draws"][measure] - best["draws"][measure])
        margin = f"{ours[measure] - best[measure]:{style}} ({low:{style}} to {high:{style}})"
        yield [ours["set"], ours["system"], best["system"], measure.upper(), margin]


def among_music(label: str, system: System) -> list[str]:
    test, sounds = corpus("readings/test"), named_sounds(TEST_SOUNDS)
    frames, clipped, words = np.zeros((len(sounds), 2)), 0, 0
    for seed, name in enumerate(test.audio):
        mixed = with_interludes(samples_of("readings/test", name), test.segments[name], test.words[name], sounds, seed)
        found = system(mixed.samples)
        frames += [mixed.left_out(found)[sound] for sound in sounds]
        clipped, words = clipped + clipped_words(mixed.words, found), words + len(mixed.words)
    shares = [part[:, 0].sum() / part[:, 1].sum() for part in (frames, frames[:3], frames[3:4], frames[4:])]
    return [label, *(f"{100 * share:.1f}" for share in shares), f"{100 * clipped / words:.2f}"]


def tables() -> Tables:
    systems: dict[str, System] = {preset: partial(breaksmooth.segment, preset=preset) for preset in reversed(PRESETS)}
    for peer, (detect, _) in PEERS.items():
        print(f"{peer}: {tuned(peer)}", flush=True)
        systems[peer] = partial(detect, **tuned(peer))
    with Pool() as pool:
        trials = [(folder, *each) for folder in ("readings/test", "talks") for each in systems.items()]
        rows = pool.starmap(scored, trials, chunksize=1)
        yield "quality", results_table(rows, ["f1", "clipped", "median", "wer"])
        yield "margins", aligned(["Set", "Preset", "Best peer", "Measure", "Difference"], list(margins(rows)), labels=4)
        compared = [each for each in systems.items() if each[0] in ("sentences", "asr", "paper") or "tuned" in each[0]]
        header = ["System", "Left out %", "Music %", "Applause %", "Laughter %", "Clipped %"]
        yield "music", aligned(header, pool.starmap(among_music, compared, chunksize=1))
