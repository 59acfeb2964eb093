"""NIST's CTM. One file may hold many recordings, and may be keyed by their utterances."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain
from pathlib import Path
from string import ascii_uppercase

from breaksmooth.errors import BreaksmoothError, RecordingError
from breaksmooth.formats.kaldi_ids import entries_for
from breaksmooth.formats.nist import ctm_channels
from breaksmooth.formats.text import rows_of
from breaksmooth.timeline import Word
from breaksmooth.transcripts.readers.word_lists import StatedWord, entries_of
from breaksmooth.transcripts.stated import WRITTEN, Reading, Transcript

# As Kaldi names the two sides of a call.
_ONE_CHANNEL = re.compile(r"(?P<call>.+)[-_](?P<letter>[A-Z])")
# By how much a CTM's times for a word may be off.
_WORD_SLACK_SECONDS = 0.04
# By how much a word may start after the end of its utterance.
_UTTERANCE_SLACK_SECONDS = 0.5
_NOT_A_WORD = re.compile(r"<.*>|\[.*\]|\{.*\}|!SIL|%[A-Za-z]+")
_COMMENT_MARKS = (";;", "#")
# The words by their first column, and then by their channel, which counts from 0.
_Ctm = Mapping[str, Mapping[int, Sequence[Word]]]


@lru_cache(2)
def _parsed(path: Path, text: str) -> tuple[_Ctm, list[BreaksmoothError]]:
    """With an error for each bad row. It is kept, since every recording of a batch asks for the same file."""
    errors: list[BreaksmoothError] = []
    ctm = ctm_channels(rows_of(path, text, _COMMENT_MARKS), errors.append)
    return ctm, errors


def _words_of_utterances(path: Path, ctm: _Ctm, utterances: Mapping[str, Sequence[float]]) -> list[Word]:
    """As nbest-to-ctm writes them: keyed by utterance, and timed from its start."""
    words = []
    for utterance, (start, end) in utterances.items():
        channels = ctm.get(utterance, {})
        for word in chain.from_iterable(channels.values()):
            if word.start > end - start + _UTTERANCE_SLACK_SECONDS:
                raise RecordingError(
                    f"{path}: '{utterance}' lasts {end - start:.2f} s, but has a word at {word.start:.2f} s; "
                    "where the first column names utterances, times must count from each one's start"
                )
            words.append(replace(word, start=round(start + word.start, 6), end=round(start + word.end, 6)))
    return words


def _words_of_recording(reading: Reading, ctm: _Ctm) -> Sequence[Word]:
    if reading.recording not in ctm:
        if ctm.keys() & reading.aliases.utterances.keys():
            return _words_of_utterances(reading.path, ctm, reading.aliases.utterances)
        side = _ONE_CHANNEL.fullmatch(reading.recording)
        if side and side["call"] in ctm:
            return ctm[side["call"]].get(ascii_uppercase.index(side["letter"]), [])
    names = entries_for({reading.recording: 0.0}, ctm, reading.aliases.alone)
    channels = next((ctm[name] for name in names), {})
    # Most programs write channel 1 whatever they were given.
    if reading.channel is None or set(channels) == {0}:
        return list(chain.from_iterable(channels.values()))
    return channels.get(reading.channel, [])


def read(reading: Reading) -> Transcript:
    ctm, errors = _parsed(reading.path, reading.text)
    reading.warnings += errors
    words = sorted(_words_of_recording(reading, ctm), key=lambda word: word.start)
    stated = [StatedWord(word.text, word.start, word.end) for word in words if not _NOT_A_WORD.fullmatch(word.text)]
    return Transcript(entries_of(stated), WRITTEN, has_lines=False, word_slack=_WORD_SLACK_SECONDS)
