"""NIST's CTM. One file may hold many recordings, and may be keyed by their utterances."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from breaksmooth.errors import BreaksmoothError, RecordingError
from breaksmooth.formats.kaldi_ids import entries_for
from breaksmooth.formats.nist import ctm_channels
from breaksmooth.formats.text import rows_of
from breaksmooth.timeline import Word
from breaksmooth.transcripts.readers.word_lists import StatedWord, entries_of
from breaksmooth.transcripts.stated import WRITTEN, Reading, Transcript

# As Kaldi names the two sides of a call.
ONE_CHANNEL = re.compile(r"(.+)[-_]([A-Z])")
_WORD_SLACK = 0.04
# Seconds by which a word may start after the end of its utterance.
_UTTERANCE_SLACK = 0.5
_NOT_A_WORD = re.compile(r"<.*>|\[.*\]|\{.*\}|!SIL|%[A-Za-z]+")
_Stored = Mapping[str, Mapping[int, Sequence[Word]]]


@lru_cache(2)
def _parsed(path: Path, text: str) -> tuple[_Stored, list[BreaksmoothError]]:
    """Kept, since every recording of a batch asks for the same file."""
    faults: list[BreaksmoothError] = []
    return ctm_channels(rows_of(path, text, (";;", "#")), faults.append), faults


def _words_of_utterances(path: Path, stored: _Stored, utterances: Mapping[str, Sequence[float]]) -> list[Word]:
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


def _own_words(reading: Reading, stored: _Stored) -> Sequence[Word]:
    if reading.recording not in stored:
        if stored.keys() & reading.aliases.utterances.keys():
            return _words_of_utterances(reading.path, stored, reading.aliases.utterances)
        if (side := ONE_CHANNEL.fullmatch(reading.recording)) and side[1] in stored:
            return stored[side[1]].get(ord(side[2]) - ord("A"), [])
    names = entries_for({reading.recording: 0.0}, stored, reading.aliases.alone)
    channels = next((stored[name] for name in names), {})
    # Most programs write channel 1 whatever they were given.
    chosen = channels if reading.channel is None or set(channels) == {0} else [reading.channel]
    return [word for channel in chosen for word in channels.get(channel, [])]


def read(reading: Reading) -> Transcript:
    stored, faults = _parsed(reading.path, reading.text)
    reading.warnings += faults
    words = sorted(_own_words(reading, stored), key=lambda word: word.start)
    stated = [StatedWord(word.text, word.start, word.end) for word in words if not _NOT_A_WORD.fullmatch(word.text)]
    return Transcript(entries_of(stated), WRITTEN, has_lines=False, word_slack=_WORD_SLACK)
