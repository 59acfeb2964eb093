"""Part of stage 0: times for a corpus's untimed sentences."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import astuple, replace

from breaksmooth.audio.pcm import SpooledAudio
from breaksmooth.audio.reader import FileAudio
from breaksmooth.audio.source import Source
from breaksmooth.config.schema import Config, RecognitionSettings, SmoothingSettings
from breaksmooth.corpora.corpus import Corpus
from breaksmooth.errors import RecordingError
from breaksmooth.formats.stored import load_json, save_json
from breaksmooth.jobs.tasks import Task
from breaksmooth.recognisers.engines import library_version, load_recogniser
from breaksmooth.recognisers.forced_alignment import Aligner, time_sentences
from breaksmooth.segmenters.presets import make_segmenter
from breaksmooth.timeline import Word, to_spans
from breaksmooth.workflow.recordings import Recording, audio_task, segments_from_json, segments_to_json
from breaksmooth.workflow.step import Step

# Long pieces with generous padding: they have only to keep the alignment on course.
_PIECES = replace(Config(), preset="paper", smoothing=SmoothingSettings(alpha=(600.0,), padding=0.3))
_LEAST_CONFIRMED = 0.3


def timing_worker(config: Config) -> Callable[[Task], None]:
    segmenter = make_segmenter(_PIECES)
    recogniser = load_recogniser(RecognitionSettings(), config.compute)
    aligner = Aligner()

    def time(task: Task) -> None:
        source = FileAudio(Source(**task.arguments["source"]))
        with SpooledAudio(source) as audio:
            pieces = to_spans(segmenter(source, task.recording).segments)
            segments, words, confirmed = time_sentences(task.arguments["sentences"], audio, pieces, recogniser, aligner)
        if confirmed < _LEAST_CONFIRMED:
            raise RecordingError(f"{source.name}: only {confirmed:.0%} of the text was heard; is it this talk's text?")
        save_json(
            task.output, "sentences", {"segments": segments_to_json(segments), "words": list(map(astuple, words))}
        )

    return time


def add_times(current: Step, corpus: Corpus, recordings: dict[str, Recording]) -> None:
    versions = [library_version(engine) for engine in ("moonshine", "pocketsphinx")]
    tasks = [
        audio_task(
            name,
            corpus.audio[name],
            current.item(".json", recording.item, sentences, versions),
            recording.duration,
            sentences=sentences,
        )
        for name, recording in recordings.items()
        if (sentences := corpus.untimed_sentences.get(name))
    ]
    for task in current.run("align sentences", timing_worker, tasks):
        stored = load_json(task.output, "sentences")
        corpus.segments[task.recording] = segments_from_json(stored["segments"])
        corpus.words[task.recording] = [Word(*word) for word in stored["words"]]
