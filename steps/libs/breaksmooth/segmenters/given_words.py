"""A user's own words for each recording: a CTM, Whisper's JSON, subtitles or plain text."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from breaksmooth.audio.inputs import files_under
from breaksmooth.breaks.heard import EDITED, SCRIPT, WRITTEN
from breaksmooth.errors import BreaksmoothError, RecordingError, located
from breaksmooth.formats.captions import TIMING, read_captions
from breaksmooth.formats.kaldi_ids import UNNAMED, Aliases, entries_for, token
from breaksmooth.formats.nist import read_ctm_channels
from breaksmooth.formats.prose import Sentence, read_sentences
from breaksmooth.formats.text import decode, read_bytes
from breaksmooth.formats.whisper_json import read_whisper_json
from breaksmooth.timeline import Passage, Word

# Where a recording has several files, the one with the best times is taken.
_EXTENSIONS = (".ctm", ".json", ".vtt", ".srt", ".txt")
_CTM_LINE = re.compile(r"^\s*\S+\s+\S+\s+[\d.,]+\s+[\d.,]+\s+\S+(\s+\S+){0,3}\s*$")
_TERMINAL_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_CTM_SLACK = 0.04
# Seconds by which a word may start after the end of its utterance.
_UTTERANCE_SLACK = 0.5
_ONE_CHANNEL = re.compile(r"(.+)[-_]([A-Z])")
_ctm = lru_cache(4)(lambda path, _stamp: read_ctm_channels(path))


class Given(NamedTuple):
    """``sentences`` is for a text without times, and ``passages`` for all else."""

    path: Path
    source: str
    passages: list[Passage]
    sentences: list[Sentence]
    language: str | None = None


def _text_of(path: Path) -> str:
    data = read_bytes(path)
    # whisper.cpp parts a character's bytes between two tokens.
    text = data.decode("utf-8-sig", "replace") if b'"transcription"' in data else decode(data, path)
    return _TERMINAL_COLOUR.sub("", text)


def _kind(path: Path, text: str) -> str:
    """By the name, or else by the content."""
    if path.suffix.lower() in _EXTENSIONS[:-1]:
        return path.suffix.lower()
    first = next((line for line in text[:5000].split("\n") if line.strip() and not line.startswith((";;", "#"))), "")
    if re.match(r'\s*(\[\s*)?\{\s*"', text):
        return ".json"
    return ".srt" if TIMING.search(text[:5000]) else ".ctm" if _CTM_LINE.match(first) else ".txt"


def _words_of_utterances(
    path: Path, stored: Mapping[str, Mapping[int, Sequence[Word]]], utterances: Mapping[str, Sequence[float]]
) -> list[Word]:
    """As nbest-to-ctm writes them: keyed by utterance, and timed from its start."""
    words = []
    for utterance, (start, end) in utterances.items():
        for word in (word for channel in stored.get(utterance, {}).values() for word in channel):
            if word.start > end - start + _UTTERANCE_SLACK:
                raise RecordingError(
                    f"{path}: '{utterance}' lasts {end - start:.2f} s, but has a word at {word.start:.2f} s; "
                    "where the first column names utterances, times must count from each one's start"
                )
            words.append(replace(word, start=round(start + word.start, 6), end=round(start + word.end, 6)))
    return words


class GivenWords:
    def __init__(self, path: Path, is_ctm: bool, language: str) -> None:
        if not path.exists():
            raise located(path, None, "no such file or folder")
        self.path, self._is_ctm, self._language = path, is_ctm, language
        self.files = files_under(path, frozenset(_EXTENSIONS)) if path.is_dir() else [path]
        self._by_stem = defaultdict[str, list[Path]](list)
        for file in self.files:
            # talk.srt, talk.en.srt and talk.mp3.json are all for the recording 'talk'; a/talk.srt is also for 'a_talk'.
            folders = file.relative_to(path).parent.parts if path.is_dir() else ()
            for stem in {file.stem, Path(file.stem).stem}:
                for name in {token("_".join([*folders[at:], stem])) for at in range(len(folders) + 1)}:
                    self._by_stem[name].append(file)

    def is_for_one_recording(self) -> bool:
        return not (self._is_ctm or self.path.is_dir()) and _kind(self.path, _text_of(self.path)) != ".ctm"

    def _rank(self, name: str, file: Path) -> tuple[bool, int]:
        tag = "" if name.endswith(token(file.stem)) else Path(file.stem).suffix[1:]
        other_language = bool(re.fullmatch(r"[a-z]{2}(-\w+)?", tag)) and not tag.startswith(self._language[:2])
        return other_language, _EXTENSIONS.index(file.suffix.lower())

    def file_for(self, recording: str) -> Path | None:
        if not self.path.is_dir():
            return self.path
        whole = _ONE_CHANNEL.fullmatch(recording)
        ctms = [file for file in self._by_stem.get(whole[1], []) if file.suffix.lower() == ".ctm"] if whole else []
        return min(self._by_stem.get(recording, ctms), key=lambda file: self._rank(recording, file), default=None)

    def _from_ctm(self, path: Path, recording: str, channel: int | None, aliases: Aliases) -> list[Passage]:
        stored, whole = _ctm(path, path.stat().st_mtime_ns), _ONE_CHANNEL.fullmatch(recording)
        if recording not in stored and stored.keys() & aliases.utterances.keys():
            words = _words_of_utterances(path, stored, aliases.utterances)
        elif recording not in stored and whole and whole[1] in stored:
            # As Kaldi names the two sides of a call.
            words = stored[whole[1]].get(ord(whole[2]) - ord("A"), [])
        else:
            channels = next((stored[name] for name in entries_for({recording: 0.0}, stored, aliases.alone)), {})
            # Most programs write channel 1 whatever they were given.
            chosen = channels if channel is None or set(channels) == {0} else [channel]
            words = [word for each in chosen for word in channels.get(each, [])]
        return [
            Passage(word.start, word.end, (word.text,), _CTM_SLACK)
            for word in sorted(words, key=lambda word: word.start)
        ]

    def _read(self, path: Path, recording: str, channel: int | None, aliases: Aliases) -> Given:
        text = "" if self._is_ctm or path.suffix.lower() == ".ctm" else _text_of(path)
        if (kind := ".ctm" if self._is_ctm else _kind(path, text)) == ".ctm":
            return Given(path, WRITTEN, self._from_ctm(path, recording, channel, aliases), [])
        if kind == ".json":
            passages, language = read_whisper_json(text, path)
            return Given(path, WRITTEN, passages, [], language)
        if kind == ".txt":
            return Given(path, SCRIPT, [], read_sentences(text))
        return Given(path, EDITED, read_captions(text, path), [])

    def __call__(self, recording: str, channel: int | None, aliases: Aliases) -> Given:
        if not (path := self.file_for(recording)):
            cause = (
                "samples have no name to match in it" if recording == UNNAMED else f"it has no file named {recording}.*"
            )
            raise RecordingError(f"{self.path}: {cause} ({', '.join(_EXTENSIONS)})")
        alone = not self._is_ctm and (aliases.alone or self.path.is_dir())
        try:
            return self._read(path, recording, channel, aliases._replace(alone=alone))
        except BreaksmoothError as error:
            # One bad file in a folder must not stop the other recordings.
            raise (RecordingError(str(error)) if self.path.is_dir() else error) from None
