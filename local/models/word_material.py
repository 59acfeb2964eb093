"""What the segment models with words are fitted on: readings, mostly edited, with two recognisers' words."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from multiprocessing import Pool

from breaksmooth.arrays import Array
from breaksmooth.audio.pcm import SpooledAudio
from breaksmooth.breaks.word_sequence import WordSequence
from breaksmooth.config.schema import RecognitionSettings
from breaksmooth.features.spectral import analyse_spectrum
from breaksmooth.formats.atomic import write_text
from breaksmooth.formats.stored import digest
from breaksmooth.segmenters.long_form import LongFormRecogniser
from breaksmooth.segmenters.word_source import PieceCandidates
from breaksmooth.training.live_speech import Talk
from breaksmooth.transcripts.fitting import fit_words
from breaksmooth.transcripts.steps import read_transcript, stated_passages
from models.edited_readings import as_read, edited
from models.material import TrainingRecording
from models.sentence_network import fold_of
from models.sets import READINGS, WORK, fingerprint, recordings_of, samples_of
from models.whisper_words import whisper_json

# The other readings are used as they are.
_EDITED_FOLDER = "readings/more"


@cache
def _moonshine() -> LongFormRecogniser:
    return LongFormRecogniser(RecognitionSettings())


def _audio_and_sample(folder: str, name: str) -> tuple[Array, TrainingRecording]:
    if folder not in READINGS:
        return samples_of(folder, name), TrainingRecording.of_recording(folder, name)
    reading = edited(folder, name) if folder == _EDITED_FOLDER else as_read(folder, name)
    talk = Talk.of(analyse_spectrum([reading.samples])[:], reading.words, reading.sentences)
    return reading.samples, TrainingRecording.of_talk(folder, fold_of(name), talk)


def _with_both_recognisers(folder: str, name: str) -> tuple[TrainingRecording, TrainingRecording]:
    """The recording with Moonshine's words, and with Whisper's."""
    audio, sample = _audio_and_sample(folder, name)
    pieces = PieceCandidates.of(sample.evidence, sample.network)

    moonshine_file = WORK / "heard" / f"{digest(fingerprint(audio), fingerprint(pieces.odds))}.json"
    if not moonshine_file.exists():
        recognised = _moonshine()(SpooledAudio([audio]), pieces.candidates, pieces.odds, pieces.axis)
        recognised.word_sequence.save(moonshine_file)
    moonshine_words = WordSequence.load(moonshine_file)

    # Whisper's words come in as a user's transcript would.
    whisper_file = moonshine_file.with_suffix(".whisper.json")
    write_text(whisper_file, json.dumps(whisper_json(audio)))
    placed, _ = stated_passages(read_transcript(whisper_file))
    fitted = fit_words(placed.passages, pieces.axis)
    whisper_words = WordSequence.from_written([word for word in fitted if word.text])

    return replace(sample, word_sequence=moonshine_words), replace(sample, word_sequence=whisper_words)


def word_samples(folders: Sequence[str] = READINGS) -> tuple[list[TrainingRecording], list[TrainingRecording]]:
    """The folders' recordings with Moonshine's words, and with Whisper's."""
    with Pool() as pool:
        pairs = pool.starmap(_with_both_recognisers, recordings_of(*folders), chunksize=1)
    return [moonshine for moonshine, _ in pairs], [whisper for _, whisper in pairs]
