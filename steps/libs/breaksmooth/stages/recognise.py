"""Stage 7: recognise every system's segments, and score the word error rate."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from breaksmooth.config.schema import RecognitionSettings
from breaksmooth.corpora.corpus import Corpus
from breaksmooth.corpora.kaldi import read_references
from breaksmooth.errors import MissingExtra
from breaksmooth.experiment.decoding import recognised_texts
from breaksmooth.experiment.segmented import SegmentedSet, SetAndSystem
from breaksmooth.formats.kaldi_dir import Utterance, clean_text, format_table
from breaksmooth.formats.stored import save_json
from breaksmooth.formats.writing import join_words, split_words
from breaksmooth.progress import log
from breaksmooth.recognisers.engines import engine_in_use, punctuator_of
from breaksmooth.scoring.edit_distance import word_error_rate
from breaksmooth.scoring.normalisation import spoken_words
from breaksmooth.scoring.references import plain_text, score_words
from breaksmooth.scoring.tables import results_table
from breaksmooth.transcripts.punctuating import carried
from breaksmooth.workflow.recogniser_identity import recogniser_files, recogniser_identity
from breaksmooth.workflow.step import Input, Run, Step, step

ERRORS_FILE = "errors.json"
# Beside text, where some stretches are not scored: the same without their words.
SCORED_TEXT = "scored_text"
# With transcript.punctuate: the scored text with a second recogniser's marks and capitals, for the translator.
PUNCTUATED_TEXT = "punctuated_text"
# Each recording's normalised words on one line, for Kaldi's compute-wer. The set's folder has the reference's.
_JOINED_TEXT = "joined_text"


class _Errors(NamedTuple):
    """The error counts of each reference sentence, and each utterance's text without the unscored stretches' words."""

    counts: list[list[int]]
    scored_texts: dict[str, str]


def _count_errors(references: Corpus, hypotheses_of: Mapping[str, Sequence[Utterance]], language: str) -> _Errors:
    """Gives scored texts only for the recordings that have unscored stretches."""
    counts = []
    scored_texts = {}
    for recording, hypotheses in hypotheses_of.items():
        ignored = references.ignored.get(recording, [])
        segments = [hypothesis.segment for hypothesis in hypotheses]
        sentence_counts, texts = score_words(references.segments[recording], segments, ignored, language)
        counts += sentence_counts.tolist()
        if ignored:
            for hypothesis, text in zip(hypotheses, texts, strict=True):
                scored_texts[hypothesis.id] = text
    return _Errors(counts, scored_texts)


def _text_table(texts: Mapping[str, str]) -> str:
    return format_table({utterance_id: clean_text(text) for utterance_id, text in texts.items()})


def _joined_table(texts_of: Mapping[str, Iterable[str]], language: str) -> str:
    """Each recording's texts, normalised, on one line."""
    lines = {}
    for recording, texts in texts_of.items():
        lines[recording] = " ".join(word for text in texts for word in spoken_words(text, language))
    return format_table(lines)


def _with_marks(texts: Mapping[str, str], punctuator_texts: Mapping[str, str], language: str) -> dict[str, str]:
    """Each utterance's own words, with the marks and capitals of the punctuator's text for it."""
    punctuated = {}
    for utterance_id, text in texts.items():
        bare_words = split_words(text)
        marked_words = split_words(punctuator_texts.get(utterance_id, ""))
        punctuated[utterance_id] = join_words(carried(bare_words, marked_words, language).words)
    return punctuated


def _score_system(
    current: Step,
    folder: str,
    references: Corpus,
    scored_recordings: Sequence[str],
    hypotheses: Sequence[Utterance],
    punctuator_texts: Mapping[str, str] | None,
) -> list[list[int]]:
    """Writes the system's tables, and returns the error counts of the scored recordings' sentences.

    ``punctuator_texts`` has each utterance's text from the recogniser that punctuates, if one is used.
    """
    language = current.config.recognition.language
    hypotheses_of: dict[str, list[Utterance]] = {recording: [] for recording in scored_recordings}
    for hypothesis in hypotheses:
        if hypothesis.recording in hypotheses_of:
            hypotheses_of[hypothesis.recording].append(hypothesis)
    errors = _count_errors(references, hypotheses_of, language)
    texts = {hypothesis.id: hypothesis.segment.text or "" for hypothesis in hypotheses}
    scored_texts = texts | errors.scored_texts

    current.write(f"{folder}/text", _text_table(texts))
    if references.ignored:
        current.write(f"{folder}/{SCORED_TEXT}", _text_table(scored_texts))
    if punctuator_texts is not None:
        current.write(f"{folder}/{PUNCTUATED_TEXT}", _text_table(_with_marks(scored_texts, punctuator_texts, language)))
    texts_of = {}
    for recording, in_recording in hypotheses_of.items():
        texts_of[recording] = [scored_texts[hypothesis.id] for hypothesis in in_recording]
    current.write(f"{folder}/{_JOINED_TEXT}", _joined_table(texts_of, language))
    return errors.counts


def _reference_texts(current: Step, segmented: SegmentedSet, references: Corpus) -> dict[str, list[str]]:
    """The sentences of each recording that can be scored: it has reference text, and it has not failed."""
    texts_of = {}
    for recording, sentences in references.segments.items():
        was_recognised = recording in segmented.recordings and recording not in current.failed
        if was_recognised and any(sentence.text for sentence in sentences):
            texts_of[recording] = [plain_text(sentence.text or "") for sentence in sentences]
    return texts_of


def _hypotheses(utterances: Sequence[Utterance], texts: Mapping[str, str]) -> list[Utterance]:
    """The utterances that were recognised, each with its recognised text."""
    return [
        replace(utterance, segment=replace(utterance.segment, text=texts[utterance.id]))
        for utterance in utterances
        if utterance.id in texts
    ]


def _recognise_sets(current: Step, run: Run, sets: Sequence[SegmentedSet], again: bool) -> Iterator[dict[str, Any]]:
    """Yields a row of results for each set and system."""
    config = run.config
    texts = recognised_texts(current, run, sets, again)
    punctuator_texts = {}
    if config.transcript.punctuate and punctuator_of(config) != config.recognition:
        punctuator_texts = recognised_texts(current, run, sets, again, for_marks=True)
    for segmented in sets:
        references = read_references(segmented.data)
        reference_texts = _reference_texts(current, segmented, references)
        current.write(f"{segmented.name}/{_JOINED_TEXT}", _joined_table(reference_texts, config.recognition.language))
        scored_recordings = list(reference_texts)
        for system in segmented.systems:
            key = SetAndSystem(segmented.name, system)
            folder = f"{segmented.name}/{system}"
            hypotheses = _hypotheses(segmented.utterances(system), texts[key])
            counts = _score_system(
                current, folder, references, scored_recordings, hypotheses, punctuator_texts.get(key)
            )
            wer = word_error_rate(np.sum(counts, axis=0)) if counts else None
            yield {"set": segmented.name, "system": system, "wer": wer, "counts": counts}


def _can_run(settings: RecognitionSettings) -> bool:
    """Whether there is a recogniser. If not, it says why."""
    if settings.engine == "none":
        log.info("recognition.engine is none, so the WER is not run")
        return False
    try:
        recogniser_identity(settings)
    except MissingExtra as error:
        log.warning("recognition and the WER are skipped: %s", error)
        return False
    return True


def _recogniser_name(settings: RecognitionSettings) -> str:
    """As the report shows it."""
    if settings.command:
        return settings.command
    if settings.model:
        return f"{settings.engine} {settings.model}"
    return settings.engine


def recognise(run: Run, segment_directories: Sequence[Path], directory: Path, again: bool = False) -> None:
    """Writes SET/SYSTEM/text for each directory of stage 5. With ``again``, no text from an earlier run is used."""
    settings = engine_in_use(run.config.recognition)
    inputs: list[Input] = [(segments, "segments") for segments in segment_directories]
    inputs += [(file, None) for file in recogniser_files(settings)]
    config_keys = ["recognition", "transcript.punctuate", "transcript.punctuator"]
    with step("recognition", directory, run, config_keys, inputs) as current:
        rows = []
        if _can_run(settings):
            rows = list(_recognise_sets(current, run, SegmentedSet.of_all(segment_directories), again))
            table = results_table(rows, ["wer"])
            current.write("table.txt", table)
            print(table, end="")
        else:
            settings = replace(settings, engine="none", model=None)
        current.index = {"engine": _recogniser_name(settings)}
        save_json(current.output(ERRORS_FILE), "errors", {"rows": rows})
