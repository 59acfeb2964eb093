"""A data directory as the exports see it: its tables, and what more the segmenter left of each recording."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple

from breaksmooth.audio.inputs import WORK_FOLDER, read_wav_scp
from breaksmooth.audio.source import Source
from breaksmooth.config.schema import Config
from breaksmooth.errors import located
from breaksmooth.formats.kaldi_dir import Utterance, clean_text, read_durations, read_utterances, read_values
from breaksmooth.formats.stored import load_json
from breaksmooth.progress import log
from breaksmooth.segmenters.segmentation import RatedWord, timed_words
from breaksmooth.timeline import Segment, TimedWord
from breaksmooth.workflow.recordings import segments_from_json, short_list

# In the work folder: which item holds each recording's details.
DETAILS_FILE = "details.json"


class _StoredSegment(NamedTuple):
    """A segment as the segmenter left it, before any edit of the tables."""

    segment: Segment
    words: list[RatedWord]


class RecordingDetails(NamedTuple):
    """What the segmenter left of one recording. It is empty if another tool made the directory. Times are seconds."""

    # By start and end.
    segments: dict[tuple[float, float], _StoredSegment]
    # The start and end of each likely candidate, and the probability that a sentence ends there.
    candidates: list[tuple[float, float, float]]
    # The start, end and name of each stretch of one signal type.
    signal_types: list[tuple[float, float, str]]


class SegmentedDirectory:
    """The data directory at ``path``. ``text_file``, if given, takes the place of its ``text`` table.

    ``recordings`` has each recording's utterances in time order, and ``utterances`` has them all in one list.
    Their segments have no ``words``; those of ``with_word_times`` do. ``durations`` are the recordings', in seconds.
    """

    def __init__(self, path: Path, config: Config, text_file: Path | None = None) -> None:
        self.path = path
        self.config = config
        self.durations = read_durations(path)
        index = path / WORK_FOLDER / DETAILS_FILE
        self._item_names: dict[str, str] = load_json(index, "details")["items"] if index.exists() else {}
        # Exports go through the recordings in turn, so one recording's details are enough to hold.
        self.details = lru_cache(1)(self._load_details)

        self.utterances = self._read_utterances(text_file)
        self.recordings: dict[str, list[Utterance]] = {}
        for utterance in self.utterances:
            self.recordings.setdefault(utterance.recording, []).append(utterance)

        without_text = [utterance.id for utterance in self.utterances if utterance.segment.text is None]
        self.has_words = len(without_text) < len(self.utterances)
        if self.has_words and without_text:
            message = "%s: has no line for %s; such a segment's label is its number"
            log.warning(message, text_file or path / "text", short_list(without_text))

    def segments_of(self, recording: str) -> list[Segment]:
        return [utterance.segment for utterance in self.recordings.get(recording, [])]

    def rated_words(self, utterance: Utterance) -> list[RatedWord]:
        """As the segmenter had them; or none, if the user has edited the text since."""
        stored = self._stored(utterance)
        return stored.words if stored.segment.text == utterance.segment.text else []

    def timed_words(self, utterance: Utterance) -> tuple[TimedWord, ...]:
        return timed_words(utterance.segment, self.rated_words(utterance))

    @cached_property
    def with_word_times(self) -> dict[str, list[Utterance]]:
        """Like ``recordings``, but each segment has its ``words``, if their times are known."""
        return {
            recording: [self._with_words(utterance) for utterance in utterances]
            for recording, utterances in self.recordings.items()
        }

    @cached_property
    def sources(self) -> dict[str, Source]:
        """Each recording's audio. Only the exports that ask for this need a wav.scp."""
        sources = read_wav_scp(self.path, self.config.audio)
        for recording in self.recordings:
            if recording not in sources:
                raise located(self.path / "wav.scp", None, f"has no line for the recording '{recording}'")
        return sources

    def _read_utterances(self, text_file: Path | None) -> list[Utterance]:
        utterances = read_utterances(self.path)
        if text_file:
            texts: dict[str, str | None] = dict(read_values(text_file))
        else:
            texts = {utterance.id: utterance.segment.text for utterance in utterances}
        for utterance in utterances:
            if utterance.segment.end == math.inf:
                cause = f"'{utterance.id}' ends at -1, and no reco2dur gives its recording's length"
                raise located(self.path / "segments", None, cause)
        if text_file and utterances and not any(utterance.id in texts for utterance in utterances):
            raise located(text_file, None, f"is missing, or has none of the utterances of {self.path}")
        return [self._in_full(utterance, texts.get(utterance.id)) for utterance in utterances]

    def _load_details(self, recording: str) -> RecordingDetails:
        item = self.path / WORK_FOLDER / "items" / self._item_names.get(recording, "-")
        if not item.is_file():
            return RecordingDetails({}, [], [])
        findings = load_json(item, "recording")
        segments = segments_from_json(findings["segments"])
        words_by_segment = findings.get("words") or [[]] * len(segments)
        by_times = {
            (segment.start, segment.end): _StoredSegment(segment, words)
            for segment, words in zip(segments, words_by_segment, strict=True)
        }
        return RecordingDetails(by_times, findings.get("places", []), findings.get("types", []))

    def _stored(self, utterance: Utterance) -> _StoredSegment:
        """The utterance itself stands in, if the segmenter made no segment with its times."""
        segment = utterance.segment
        by_times = self.details(utterance.recording).segments
        return by_times.get((segment.start, segment.end), _StoredSegment(segment, []))

    def _in_full(self, utterance: Utterance, text: str | None) -> Utterance:
        """With what Kaldi's tables cannot hold: the scores, and the text's own spaces unless it has been edited."""
        original = self._stored(utterance).segment
        original_text = original.text or ""
        if text is not None and clean_text(original_text) == text:
            segment = replace(
                utterance.segment, text=original_text, confidence=original.confidence, match=original.match
            )
        else:
            segment = replace(utterance.segment, text=text, confidence=original.confidence)
        return replace(utterance, segment=segment)

    def _with_words(self, utterance: Utterance) -> Utterance:
        segment = replace(utterance.segment, words=self.timed_words(utterance))
        return replace(utterance, segment=segment)
