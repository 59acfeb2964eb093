"""Stage 7: the reference words, shared out among each system's segments (the paper's section 3.4)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import astuple
from importlib.util import find_spec
from pathlib import Path

from breaksmooth.audio.inputs import read_wav_scp
from breaksmooth.audio.pcm import SpooledAudio
from breaksmooth.config.schema import Config
from breaksmooth.corpora.kaldi import WORDS_FILE, read_references
from breaksmooth.experiment.segmented import SegmentedSet
from breaksmooth.formats.atomic import join_lines
from breaksmooth.formats.kaldi_dir import Utterance, format_table
from breaksmooth.formats.nist import ctm_lines
from breaksmooth.formats.stored import load_json, save_json
from breaksmooth.jobs.tasks import Task
from breaksmooth.progress import log
from breaksmooth.recognisers.engines import library_version
from breaksmooth.recognisers.forced_alignment import Aligner, carry_times
from breaksmooth.scoring.references import plain_text
from breaksmooth.scoring.segmentation import nearest_segments
from breaksmooth.timeline import Segment, Word, to_spans
from breaksmooth.workflow.recordings import audio_of, audio_task, fitted, segments_from_json, segments_to_json
from breaksmooth.workflow.step import Run, Step, step


def _tokens(sentence: Segment) -> list[str]:
    return plain_text(sentence.text or "").split()


def alignment_worker(_: Config) -> Callable[[Task], None]:
    aligner = Aligner()

    def align(task: Task) -> None:
        sentences, aligner.failures = segments_from_json(task.arguments["sentences"]), 0
        with SpooledAudio(audio_of(task)) as audio:
            timed = [
                aligner(audio, span, _tokens(each)) for span, each in zip(to_spans(sentences), sentences, strict=True)
            ]
        save_json(
            task.output,
            "words",
            {"words": [astuple(word) for words in timed for word in words], "failures": aligner.failures},
        )

    return align


def _from_ctm(sentences: Sequence[Segment], words: Sequence[Word]) -> list[Word]:
    """The sentences' own tokens, since a CTM seldom keeps case and punctuation."""
    own = defaultdict(list)
    for word, index in zip(words, nearest_segments(words, sentences), strict=True):
        own[index].append(word)
    return [
        word for at, each in enumerate(sentences) for word in carry_times(_tokens(each), own[at], each.start, each.end)
    ]


def _gold_words(current: Step, each: SegmentedSet) -> dict[str, list[Word]]:
    references, sources = read_references(each.data), read_wav_scp(each.data, current.config.audio)
    gold, tasks = {}, []
    for name, sentences in fitted(references.segments, each.recordings).items():
        if not any(map(_tokens, sentences)):
            gold[name] = references.words.get(name, [])
        elif (
            name in references.words
            or current.config.recognition.language_code != "en"
            or not find_spec("pocketsphinx")
        ):
            gold[name] = _from_ctm(sentences, references.words.get(name, []))
            if name not in references.words:
                cause = "forced alignment needs English and the 'asr' extra"
                log.warning("%s: the words were spread evenly, as %s; give a CTM", name, cause)
        else:
            listed = segments_to_json(sentences)
            output = current.item(".json", name, sources[name].fingerprint(), listed, library_version("pocketsphinx"))
            tasks.append(audio_task(name, sources[name], output, each.recordings[name].duration, sentences=listed))
    for task in current.run("align", alignment_worker, tasks):
        stored = load_json(task.output, "words")
        gold[task.recording] = [Word(*word) for word in stored["words"]]
        if stored["failures"]:
            log.warning(
                "%s: %d sentences would not align; their words were spread evenly", task.recording, stored["failures"]
            )
    return {name: words for name, words in gold.items() if words}


def _shared_out(gold: dict[str, list[Word]], utterances: Sequence[Utterance]) -> dict[str, str]:
    """A word outside every segment goes to the nearest, so that all systems get the same text."""
    by_recording, texts = defaultdict(list), {each.id: list[str]() for each in utterances}
    for utterance in utterances:
        by_recording[utterance.recording].append(utterance)
    for name in gold.keys() & by_recording.keys():
        own = by_recording[name]
        for word, index in zip(gold[name], nearest_segments(gold[name], [each.segment for each in own]), strict=True):
            texts[own[index].id].append(word.text)
    return {name: " ".join(words) for name, words in texts.items()}


def map_gold(run: Run, segment_directories: Sequence[Path], directory: Path) -> None:
    inputs = [(segments, "segments") for segments in segment_directories]
    with step("gold", directory, run, ["recognition.language"], inputs) as current:
        for each in SegmentedSet.of_all(segment_directories):
            if not (gold := _gold_words(current, each)):
                log.info("%s has no reference text, and so no gold words", each.data)
                continue
            current.write(f"{each.name}/{WORDS_FILE}", join_lines(ctm_lines(gold)))
            for system in each.systems:
                current.write(f"{each.name}/{system}/text", format_table(_shared_out(gold, each.utterances(system))))
            log.info("%s: %d gold words", directory / each.name, sum(map(len, gold.values())))
