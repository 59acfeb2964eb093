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
_PIECE_CONFIG = replace(Config(), preset="paper", smoothing=SmoothingSettings(alpha=(600.0,), padding=0.3))
# If the recogniser confirms a smaller share of the words, the text is taken to be another talk's.
_LEAST_CONFIRMED_SHARE = 0.3


def timing_worker(config: Config) -> Callable[[Task], None]:
    """A task is one recording and its sentences' texts. Its output holds the timed sentences and words."""
    segmenter = make_segmenter(_PIECE_CONFIG)
    recogniser = load_recogniser(RecognitionSettings(), config.compute)
    aligner = Aligner()

    def find_times(task: Task) -> None:
        source = FileAudio(Source(**task.arguments["source"]))
        sentences = task.arguments["sentences"]
        with SpooledAudio(source) as audio:
            pieces = to_spans(segmenter(source, task.recording).segments)
            segments, words, confirmed_share = time_sentences(sentences, audio, pieces, recogniser, aligner)
        if confirmed_share < _LEAST_CONFIRMED_SHARE:
            raise RecordingError(
                f"{source.name}: only {confirmed_share:.0%} of the text was heard; is it this talk's text?"
            )
        timed = {"segments": segments_to_json(segments), "words": [astuple(word) for word in words]}
        save_json(task.output, "sentences", timed)

    return find_times


def add_times(current: Step, corpus: Corpus, recordings: dict[str, Recording]) -> None:
    """Aligns ``corpus.untimed_sentences`` with the audio, and fills in ``corpus.segments`` and ``corpus.words``."""
    versions = [library_version(engine) for engine in ("moonshine", "pocketsphinx")]
    tasks = []
    for name, recording in recordings.items():
        sentences = corpus.untimed_sentences.get(name)
        if sentences:
            output = current.item(".json", recording.item, sentences, versions)
            tasks.append(audio_task(name, corpus.audio[name], output, recording.duration, sentences=sentences))
    for task in current.run("align sentences", timing_worker, tasks):
        timed = load_json(task.output, "sentences")
        corpus.segments[task.recording] = segments_from_json(timed["segments"])
        corpus.words[task.recording] = [Word(*fields) for fields in timed["words"]]
