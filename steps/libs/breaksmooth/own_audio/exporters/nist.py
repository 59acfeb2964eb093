"""NIST's RTTM of the segments, and CTM of their words."""

from __future__ import annotations

from breaksmooth.formats.atomic import join_lines
from breaksmooth.formats.nist import ctm_lines, rttm_lines
from breaksmooth.own_audio.segmented_directory import SegmentedDirectory
from breaksmooth.timeline import TimedWord, Word


def rttm(data: SegmentedDirectory) -> str:
    segments = {recording: data.segments_of(recording) for recording in data.recordings}
    return join_lines(rttm_lines(segments))


def _without_spaces(word: TimedWord) -> Word:
    """A CTM's word holds no space, so a mark that stood apart, as in French, is set against its word."""
    return Word(word.start, word.end, "".join(word.text.split()))


def ctm(data: SegmentedDirectory) -> str:
    words = {}
    for recording, utterances in data.with_word_times.items():
        words[recording] = [_without_spaces(word) for utterance in utterances for word in utterance.segment.words]
    return join_lines(ctm_lines(words))
