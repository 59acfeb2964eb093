"""Stage 7: recognise every system's segments, and score the word error rate."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from breaksmooth.config.schema import RecognitionSettings
from breaksmooth.corpora.corpus import Corpus
from breaksmooth.corpora.kaldi import read_references
from breaksmooth.errors import MissingExtra
from breaksmooth.experiment.decoding import recognised_texts
from breaksmooth.experiment.segmented import SegmentedSet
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


def _errors(
    references: Corpus, heard: Mapping[str, Sequence[Utterance]], language: str
) -> tuple[list[list[int]], dict[str, str]]:
    """The counts, and each utterance's scored text. ``heard`` has the utterances of each recording to be scored."""
    counts = []
    texts: dict[str, str] = {}
    for name, own in heard.items():
        ignored = references.ignored.get(name, [])
        found, scored = score_words(references.segments[name], [each.segment for each in own], ignored, language)
        counts += found.tolist()
        texts |= {each.id: text for each, text in zip(own, scored, strict=True) if ignored}
    return counts, texts


def _joined_table(texts: Mapping[str, Iterable[str]], language: str) -> str:
    return format_table(
        {name: " ".join(word for text in own for word in spoken_words(text, language)) for name, own in texts.items()}
    )


def _score_system(
    current: Step,
    folder: str,
    references: Corpus,
    names: Sequence[str],
    heard: Sequence[Utterance],
    marked: Mapping[str, str] | None,
) -> list[list[int]]:
    """Writes the system's tables, and returns the error counts of the named recordings' sentences.

    ``marked`` has each utterance's text from the recogniser that punctuates, if one is used.
    """
    language = current.config.recognition.language
    by_recording = defaultdict[str, list[Utterance]](list)
    for utterance in heard:
        by_recording[utterance.recording].append(utterance)
    counts, without_unscored = _errors(references, {name: by_recording[name] for name in names}, language)
    texts = {each.id: each.segment.text or "" for each in heard}
    scored = texts | without_unscored
    current.write(f"{folder}/text", format_table({key: clean_text(text) for key, text in texts.items()}))
    if references.ignored:
        current.write(f"{folder}/{SCORED_TEXT}", format_table({key: clean_text(text) for key, text in scored.items()}))
    if marked is not None:
        punctuated = {
            key: clean_text(join_words(carried(split_words(text), split_words(marked.get(key, "")), language).words))
            for key, text in scored.items()
        }
        current.write(f"{folder}/{PUNCTUATED_TEXT}", format_table(punctuated))
    joined = {name: [scored[each.id] for each in by_recording[name]] for name in names}
    current.write(f"{folder}/{_JOINED_TEXT}", _joined_table(joined, language))
    return counts


def _recognise_sets(current: Step, run: Run, sets: Sequence[SegmentedSet], again: bool) -> Iterator[dict[str, Any]]:
    recognised = recognised_texts(current, run, sets, again)
    lacks_marks = run.config.transcript.punctuate and punctuator_of(run.config) != run.config.recognition
    marked = recognised_texts(current, run, sets, again, for_marks=True) if lacks_marks else {}
    for each in sets:
        references = read_references(each.data)
        names = [
            name
            for name, segments in references.segments.items()
            if name in each.recordings and name not in current.failed and any(segment.text for segment in segments)
        ]
        truth = {name: [plain_text(segment.text or "") for segment in references.segments[name]] for name in names}
        current.write(f"{each.name}/{_JOINED_TEXT}", _joined_table(truth, run.config.recognition.language))
        for system in each.systems:
            texts = recognised[each.name, system]
            heard = [
                replace(found, segment=replace(found.segment, text=texts[found.id]))
                for found in each.utterances(system)
                if found.id in texts
            ]
            counts = _score_system(
                current, f"{each.name}/{system}", references, names, heard, marked.get((each.name, system))
            )
            rate = word_error_rate(np.sum(counts, axis=0)) if counts else None
            yield {"set": each.name, "system": system, "wer": rate, "counts": counts}


def _can_run(settings: RecognitionSettings) -> bool:
    if settings.engine == "none":
        log.info("recognition.engine is none, so the WER is not run")
        return False
    try:
        recogniser_identity(settings)
    except MissingExtra as error:
        log.warning("recognition and the WER are skipped: %s", error)
        return False
    return True


def recognise(run: Run, segment_directories: Sequence[Path], directory: Path, again: bool = False) -> None:
    """With ``again``, no text from an earlier run is used."""
    settings = engine_in_use(run.config.recognition)
    inputs: list[Input] = [(segments, "segments") for segments in segment_directories]
    inputs += [(file, None) for file in recogniser_files(settings)]
    with step(
        "recognition", directory, run, ["recognition", "transcript.punctuate", "transcript.punctuator"], inputs
    ) as current:
        rows = []
        if not _can_run(settings):
            settings = replace(settings, engine="none", model=None)
        else:
            rows = list(_recognise_sets(current, run, SegmentedSet.of_all(segment_directories), again))
            current.write("table.txt", results_table(rows, ["wer"]))
            print(results_table(rows, ["wer"]), end="")
        current.index = {"engine": settings.command or " ".join(filter(None, [settings.engine, settings.model]))}
        save_json(current.output(ERRORS_FILE), "errors", {"rows": rows})
