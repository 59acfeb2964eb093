"""What the segment models with words are fitted on: readings, mostly edited, with two recognisers' words."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from multiprocessing import Pool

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
from models.edited_readings import edited
from models.material import Sample
from models.sentence_network import fold_of
from models.sets import READINGS, WORK, corpus, fingerprint, recordings_of, samples_of
from models.whisper_words import whisper_json

EDITED = "readings/more"
_listener = cache(lambda: LongFormRecogniser(RecognitionSettings()))


def _heard_by_both(folder: str, name: str) -> tuple[Sample, Sample]:
    if folder in READINGS:
        as_read = samples_of(folder, name), corpus(folder).words[name], corpus(folder).segments[name]
        samples, words, sentences = edited(folder, name) if folder == EDITED else as_read
        sample = Sample.of_talk(folder, fold_of(name), Talk.of(analyse_spectrum([samples])[:], words, sentences))
    else:
        samples, sample = samples_of(folder, name), Sample.of_recording(folder, name)
    points = PieceCandidates.of(sample.evidence, sample.network)
    if not (kept := WORK / "heard" / f"{digest(fingerprint(samples), fingerprint(points.odds))}.json").exists():
        _listener()(SpooledAudio([samples]), points.candidates, points.odds, points.axis).word_sequence.save(kept)
    write_text(transcript := kept.with_suffix(".whisper.json"), json.dumps(whisper_json(samples)))
    placed, _ = stated_passages(read_transcript(transcript))
    fitted = fit_words(placed.passages, points.axis)
    written = WordSequence.from_written([word for word in fitted if word.text])
    return replace(sample, word_sequence=WordSequence.load(kept)), replace(sample, word_sequence=written)


def word_samples(folders: Sequence[str] = READINGS) -> tuple[list[Sample], list[Sample]]:
    """With Moonshine's words, and with Whisper's."""
    with Pool() as pool:
        both = pool.starmap(_heard_by_both, recordings_of(*folders), chunksize=1)
    return [first for first, _ in both], [second for _, second in both]
