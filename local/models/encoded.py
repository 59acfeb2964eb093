"""Training recordings with the encoder's states, which are slow to make and so are kept in exp/benchmark."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from multiprocessing import get_context

import numpy as np

from breaksmooth.acoustic.encoder_states import EncoderStates, encode_speech
from breaksmooth.acoustic.evidence import Evidence
from breaksmooth.arrays import Array
from breaksmooth.audio.pcm import SpooledAudio
from breaksmooth.breaks.pauses import find_pauses
from breaksmooth.config.schema import ComputeSettings, ModelSettings
from breaksmooth.formats.stored import digest, load_arrays, load_json, save_arrays, save_json
from breaksmooth.pretrained.whisper_encoder import WhisperEncoder
from breaksmooth.training.lessons import evidence_of
from breaksmooth.training.live_speech import Talk
from models.live_audio import Reader, live_copy
from models.material import Sample
from models.sentence_network import FOLDS, fold_of, frame_network
from models.sets import READINGS, WORK, corpus, recordings_of, samples_of
from models.sound_library import TEST_SOUNDS, sounds_without

# Copy 0 is each reading as it is, and the others are edited.
COPIES = 3
KEPT = WORK / "encoded"
encoder = cache(lambda: WhisperEncoder(ModelSettings().encoder, ComputeSettings(threads=1)))
_sounds = cache(lambda: sounds_without(TEST_SOUNDS))


def _encoded(samples: Array, evidence: Evidence) -> EncoderStates:
    return encode_speech(encoder(), SpooledAudio([samples]), find_pauses(evidence).speech_mask())


def _encode_fold(copy: int, fold: int) -> None:
    """A reader's guests come from the same fold, so that no voice crosses from one fold to another."""
    folder = KEPT / f"copy{copy}.fold{fold}"
    if (folder / "pieces.json").exists():
        return
    readers = [Reader.of(*each) for each in recordings_of(*READINGS) if fold_of(each[1]) == fold]
    generator = np.random.default_rng(int(digest(copy, fold), 16))
    count = 0
    for reader in readers:
        guests = [each for each in readers if each is not reader]
        for samples, talk in live_copy(generator, reader, guests, _sounds()) if copy else [reader.as_read()]:
            arrays = {name: getattr(talk, name) for name in ("rows", "spans", "marks", "texts")}
            save_arrays(folder / f"{count}.talk.npz", "talk", arrays)
            _encoded(samples, evidence_of(frame_network(), talk)).save(folder / f"{count}.states.npz")
            count += 1
    save_json(folder / "pieces.json", "pieces", {"count": count})


def encode_readings(copies: int = COPIES) -> None:
    with get_context("spawn").Pool() as pool:
        pool.starmap(_encode_fold, [(copy, fold) for copy in range(copies) for fold in range(FOLDS)], chunksize=1)


def encoded_readings(copy: int, fold: int) -> list[Sample]:
    _encode_fold(copy, fold)
    folder = KEPT / f"copy{copy}.fold{fold}"
    samples = []
    for index in range(load_json(folder / "pieces.json", "pieces")["count"]):
        stored = load_arrays(folder / f"{index}.talk.npz", "talk")
        talk = Talk(stored["rows"], stored["spans"], stored["marks"], stored["texts"])
        sample = Sample.of_talk("live" if copy else "read", fold, talk)
        samples.append(replace(sample, states=EncoderStates.load(folder / f"{index}.states.npz")))
    return samples


def encoded_recordings(folder: str) -> list[Sample]:
    samples = []
    for name in corpus(folder).audio:
        sample = Sample.of_recording(folder, name)
        kept = KEPT / folder / f"{name}.states.npz"
        if not kept.exists():
            _encoded(samples_of(folder, name), sample.evidence).save(kept)
        samples.append(replace(sample, states=EncoderStates.load(kept)))
    return samples
