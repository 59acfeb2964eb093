"""A data directory as the exports see it: its tables, and what more the segmenter left of each recording."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from breaksmooth.audio.inputs import WORK_FOLDER, read_wav_scp
from breaksmooth.audio.source import Source
from breaksmooth.config.schema import Config
from breaksmooth.errors import located
from breaksmooth.formats.kaldi_dir import Utterance, clean_text, read_durations, read_utterances, read_values
from breaksmooth.formats.stored import load_json
from breaksmooth.progress import log
from breaksmooth.segmenters.segmentation import RatedWord, timed_words
from breaksmooth.timeline import Segment, TimedWord
from breaksmooth.workflow.recordings import listed, segments_from_json

# In the work folder: which item holds each recording's details.
DETAILS_FILE = "details.json"


class SegmentedDirectory:
    def __init__(self, data: Path, config: Config, text: Path | None = None) -> None:
        self.data, self.config, self.durations = data, config, read_durations(data)
        index = data / WORK_FOLDER / DETAILS_FILE
        self._items: dict[str, str] = load_json(index, "details")["items"] if index.exists() else {}
        self.details = lru_cache(1)(self._details)
        utterances, texts = read_utterances(data), read_values(text) if text else {}
        for each in (each for each in utterances if each.segment.end == float("inf")):
            raise located(
                data / "segments", None, f"'{each.id}' ends at -1, and no reco2dur gives its recording's length"
            )
        if text and utterances and not any(each.id in texts for each in utterances):
            raise located(text, None, f"is missing, or has none of the utterances of {data}")
        self.recordings = defaultdict[str, list[Utterance]](list)
        for each in utterances:
            said = texts.get(each.id) if text else each.segment.text
            self.recordings[each.recording].append(replace(each, segment=self._in_full(each, said)))
        self.utterances = [each for own in self.recordings.values() for each in own]
        self.has_words = any(each.segment.text is not None for each in self.utterances)
        if self.has_words and (unsaid := [each.id for each in self.utterances if each.segment.text is None]):
            log.warning(
                "%s: has no line for %s; such a segment's label is its number", text or data / "text", listed(unsaid)
            )

    def _details(self, recording: str) -> Mapping[str, Any]:
        item = self.data / WORK_FOLDER / "items" / self._items.get(recording, "-")
        found = load_json(item, "recording") if item.is_file() else {"segments": []}
        segments = segments_from_json(found["segments"])
        words = found.get("words") or [[]] * len(segments)
        return {
            **found,
            "by_times": {(each.start, each.end): (each, own) for each, own in zip(segments, words, strict=True)},
        }

    def _as_cut(self, utterance: Utterance) -> tuple[Segment, list[RatedWord]]:
        segment = utterance.segment
        return self.details(utterance.recording)["by_times"].get((segment.start, segment.end), (segment, []))

    def _in_full(self, utterance: Utterance, text: str | None) -> Segment:
        """With what Kaldi's tables cannot hold: the scores, and the text's own spaces unless it has been edited."""
        original, _ = self._as_cut(utterance)
        if text is not None and clean_text(original.text or "") == text:
            return replace(
                utterance.segment, text=original.text or "", confidence=original.confidence, match=original.match
            )
        return replace(utterance.segment, text=text, confidence=original.confidence)

    def rated_words(self, utterance: Utterance) -> list[RatedWord]:
        """As the segmenter had them; or none, if the user has edited the text since."""
        original, words = self._as_cut(utterance)
        return words if original.text == utterance.segment.text else []

    def timed_words(self, utterance: Utterance) -> tuple[TimedWord, ...]:
        return timed_words(utterance.segment, self.rated_words(utterance))

    @cached_property
    def sources(self) -> dict[str, Source]:
        sources = read_wav_scp(self.data, self.config.audio)
        for name in (name for name in self.recordings if name not in sources):
            raise located(self.data / "wav.scp", None, f"has no line for the recording '{name}'")
        return sources
