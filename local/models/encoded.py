"""Training recordings with the encoder's states, which are slow to make and so are kept in exp/benchmark."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from itertools import product
from multiprocessing import get_context
from pathlib import Path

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
from models.folds import FOLDS
from models.live_audio import Reader, live_copy
from models.material import TrainingRecording
from models.sentence_network import frame_network, readings_in
from models.sets import WORK, corpus, samples_of
from models.sound_library import training_sounds

# Copy 0 is each reading as it is, and the others are edited.
COPIES = 3
ENCODED_DIRECTORY = WORK / "encoded"
_TALK_ARRAYS = ("rows", "spans", "marks", "texts")


@cache
def encoder() -> WhisperEncoder:
    """The default one, on one thread."""
    return WhisperEncoder(ModelSettings().encoder, ComputeSettings(threads=1))


def _encoded(samples: Array, evidence: Evidence) -> EncoderStates:
    return encode_speech(encoder(), SpooledAudio([samples]), find_pauses(evidence).speech_mask())


def _fold_directory(copy: int, fold: int) -> Path:
    return ENCODED_DIRECTORY / f"copy{copy}.fold{fold}"


def _encode_fold(copy: int, fold: int) -> None:
    """A reader's guests come from the same fold, so that no voice crosses from one fold to another."""
    directory = _fold_directory(copy, fold)
    if (directory / "pieces.json").exists():
        return
    readers = [Reader.of(folder, name) for folder, name in readings_in(fold)]
    generator = np.random.default_rng(int(digest(copy, fold), 16))
    piece_count = 0
    for reader in readers:
        if copy == 0:
            pieces = [reader.as_read()]
        else:
            guests = [other for other in readers if other is not reader]
            pieces = live_copy(generator, reader, guests, training_sounds())
        for samples, talk in pieces:
            arrays = {name: getattr(talk, name) for name in _TALK_ARRAYS}
            save_arrays(directory / f"{piece_count}.talk.npz", "talk", arrays)
            states = _encoded(samples, evidence_of(frame_network(), talk))
            states.save(directory / f"{piece_count}.states.npz")
            piece_count += 1
    save_json(directory / "pieces.json", "pieces", {"count": piece_count})


def encode_readings() -> None:
    """Makes whatever copies of whatever folds are missing, in parallel."""
    with get_context("spawn").Pool() as pool:
        pool.starmap(_encode_fold, product(range(COPIES), range(FOLDS)), chunksize=1)


def encoded_readings(copy: int, fold: int) -> list[TrainingRecording]:
    """The pieces of one copy of a fold's readings, with their states."""
    _encode_fold(copy, fold)
    directory = _fold_directory(copy, fold)
    kind = "read" if copy == 0 else "live"
    piece_count = load_json(directory / "pieces.json", "pieces")["count"]
    samples = []
    for index in range(piece_count):
        stored = load_arrays(directory / f"{index}.talk.npz", "talk")
        talk = Talk(**{name: stored[name] for name in _TALK_ARRAYS})
        states = EncoderStates.load(directory / f"{index}.states.npz")
        samples.append(replace(TrainingRecording.of_talk(kind, fold, talk), states=states))
    return samples


def encoded_recordings(folder: str) -> list[TrainingRecording]:
    """Each recording in a folder of the corpora, as it is, with its states."""
    samples = []
    for name in corpus(folder).audio:
        sample = TrainingRecording.of_recording(folder, name)
        states_file = ENCODED_DIRECTORY / folder / f"{name}.states.npz"
        if not states_file.exists():
            _encoded(samples_of(folder, name), sample.evidence).save(states_file)
        samples.append(replace(sample, states=EncoderStates.load(states_file)))
    return samples
