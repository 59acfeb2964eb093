"""Stage 7: the reference words, shared out among each system's segments (the paper's section 3.4)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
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
from breaksmooth.workflow.recordings import audio_of, audio_task, segments_from_json, segments_to_json, trimmed_to_audio
from breaksmooth.workflow.step import Run, Step, step


def _tokens(sentence: Segment) -> list[str]:
    return plain_text(sentence.text or "").split()


def alignment_worker(_: Config) -> Callable[[Task], None]:
    """A task's output holds one recording's force-aligned words, and how many of its sentences would not align."""
    aligner = Aligner()

    def align(task: Task) -> None:
        sentences = segments_from_json(task.arguments["sentences"])
        aligner.failures = 0
        words: list[Word] = []
        with SpooledAudio(audio_of(task)) as audio:
            for span, sentence in zip(to_spans(sentences), sentences, strict=True):
                words += aligner(audio, span, _tokens(sentence))
        save_json(task.output, "words", {"words": [astuple(word) for word in words], "failures": aligner.failures})

    return align


def _timed_by_ctm(sentences: Sequence[Segment], ctm_words: Sequence[Word]) -> list[Word]:
    """The sentences' own tokens with the CTM's times, since a CTM seldom keeps case and punctuation.

    The tokens of a sentence that has no CTM words are spread evenly over it.
    """
    ctm_words_in = defaultdict(list)
    for word, sentence_index in zip(ctm_words, nearest_segments(ctm_words, sentences), strict=True):
        ctm_words_in[sentence_index].append(word)
    words: list[Word] = []
    for sentence_index, sentence in enumerate(sentences):
        words += carry_times(_tokens(sentence), ctm_words_in[sentence_index], sentence.start, sentence.end)
    return words


def _can_align(config: Config) -> bool:
    return config.recognition.language_code == "en" and find_spec("pocketsphinx") is not None


def _aligned_words(task: Task) -> list[Word]:
    aligned = load_json(task.output, "words")
    if aligned["failures"]:
        message = "%s: %d sentences would not align; their words were spread evenly"
        log.warning(message, task.recording, aligned["failures"])
    return [Word(*fields) for fields in aligned["words"]]


def _gold_words(current: Step, segmented: SegmentedSet) -> dict[str, list[Word]]:
    """The reference words with their times, for each recording that has any."""
    references = read_references(segmented.data)
    sources = read_wav_scp(segmented.data, current.config.audio)
    gold = {}
    tasks = []
    for name, sentences in trimmed_to_audio(references.segments, segmented.recordings).items():
        has_text = any(_tokens(sentence) for sentence in sentences)
        if not has_text:
            gold[name] = references.words.get(name, [])
        elif name in references.words:
            gold[name] = _timed_by_ctm(sentences, references.words[name])
        elif not _can_align(current.config):
            gold[name] = _timed_by_ctm(sentences, [])
            cause = "forced alignment needs English and the 'asr' extra"
            log.warning("%s: the words were spread evenly, as %s; give a CTM", name, cause)
        else:
            source = sources[name]
            sentence_rows = segments_to_json(sentences)
            output = current.item(".json", name, source.fingerprint(), sentence_rows, library_version("pocketsphinx"))
            duration = segmented.recordings[name].duration
            tasks.append(audio_task(name, source, output, duration, sentences=sentence_rows))
    for task in current.run("align", alignment_worker, tasks):
        gold[task.recording] = _aligned_words(task)
    return {name: words for name, words in gold.items() if words}


def _gold_texts(gold: Mapping[str, Sequence[Word]], utterances: Sequence[Utterance]) -> dict[str, str]:
    """Each utterance's text. A word outside every segment goes to the nearest, so that all systems get every word."""
    utterances_of = defaultdict(list)
    for utterance in utterances:
        utterances_of[utterance.recording].append(utterance)
    tokens_of: dict[str, list[str]] = {utterance.id: [] for utterance in utterances}
    for recording in gold.keys() & utterances_of.keys():
        words = gold[recording]
        in_recording = utterances_of[recording]
        nearest = nearest_segments(words, [utterance.segment for utterance in in_recording])
        for word, utterance_index in zip(words, nearest, strict=True):
            tokens_of[in_recording[utterance_index].id].append(word.text)
    return {utterance_id: " ".join(tokens) for utterance_id, tokens in tokens_of.items()}


def map_gold(run: Run, segment_directories: Sequence[Path], directory: Path) -> None:
    """Writes SET/words.ctm and SET/SYSTEM/text for each directory of stage 5."""
    inputs = [(segments, "segments") for segments in segment_directories]
    with step("gold", directory, run, ["recognition.language"], inputs) as current:
        for segmented in SegmentedSet.of_all(segment_directories):
            gold = _gold_words(current, segmented)
            if not gold:
                log.info("%s has no reference text, and so no gold words", segmented.data)
                continue
            current.write(f"{segmented.name}/{WORDS_FILE}", join_lines(ctm_lines(gold)))
            for system in segmented.systems:
                texts = _gold_texts(gold, segmented.utterances(system))
                current.write(f"{segmented.name}/{system}/text", format_table(texts))
            word_count = sum(len(words) for words in gold.values())
            log.info("%s: %d gold words", directory / segmented.name, word_count)
