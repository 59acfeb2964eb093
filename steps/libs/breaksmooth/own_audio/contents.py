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
from breaksmooth.formats.kaldi_dir import Utterance, read_durations, read_utterances, read_values
from breaksmooth.formats.stored import load_json
from breaksmooth.progress import log
from breaksmooth.segmenters.cutting import RatedWord
from breaksmooth.workflow.recordings import listed

# In the work folder: which item holds each recording's details.
DETAILS_FILE = "details.json"


class Contents:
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
            row = self.details(each.recording)["by_times"].get((each.segment.start, each.segment.end), [[None]])[0]
            said = texts.get(each.id) if text else each.segment.text
            self.recordings[each.recording].append(
                replace(each, segment=replace(each.segment, text=said, confidence=row[-1]))
            )
        self.utterances = [each for own in self.recordings.values() for each in own]
        self.has_words = any(each.segment.text is not None for each in self.utterances)
        if self.has_words and (unsaid := [each.id for each in self.utterances if each.segment.text is None]):
            log.warning(
                "%s: has no line for %s; such a segment's label is its number", text or data / "text", listed(unsaid)
            )

    def _details(self, recording: str) -> Mapping[str, Any]:
        item = self.data / WORK_FOLDER / "items" / self._items.get(recording, "-")
        found = load_json(item, "recording") if item.is_file() else {"segments": []}
        words = found.get("words") or [[]] * len(found["segments"])
        return {
            **found,
            "by_times": {tuple(row[:2]): (row, own) for row, own in zip(found["segments"], words, strict=True)},
        }

    def timed_words(self, utterance: Utterance) -> list[RatedWord]:
        """As the segmenter had them. The user may have edited the text since."""
        return self.details(utterance.recording)["by_times"].get(
            (utterance.segment.start, utterance.segment.end), [[]]
        )[-1]

    @cached_property
    def sources(self) -> dict[str, Source]:
        sources = read_wav_scp(self.data, self.config.audio)
        for name in (name for name in self.recordings if name not in sources):
            raise located(self.data / "wav.scp", None, f"has no line for the recording '{name}'")
        return sources
