"""SRT and WebVTT. Words are laid out in cues and lines; without words, each segment is a cue that holds its number."""

from __future__ import annotations

from breaksmooth.formats import exports
from breaksmooth.formats.writing import split_words
from breaksmooth.own_audio.segmented_directory import SegmentedDirectory


def _cues(data: SegmentedDirectory, recording: str) -> list[exports.Cue]:
    segments = data.segments_of(recording)
    if not data.has_words:
        return exports.one_cue_per_segment(segments)

    from breaksmooth.subtitles.layout import SubtitleWord, make_cues, spread_over

    words_by_segment = []
    for number, utterance in enumerate(data.recordings[recording], 1):
        segment = utterance.segment
        words = [SubtitleWord(*word) for word in data.rated_words(utterance)]
        if not words:
            text = str(number) if segment.text is None else segment.text
            words = spread_over(segment, split_words(text))
        words_by_segment.append(words)
    return make_cues(segments, words_by_segment, data.config.subtitles)


def srt(data: SegmentedDirectory, recording: str) -> str:
    return exports.cues_as_srt(_cues(data, recording))


def vtt(data: SegmentedDirectory, recording: str) -> str:
    return exports.cues_as_vtt(_cues(data, recording))


def word_vtt(data: SegmentedDirectory, recording: str) -> str:
    return exports.cues_as_vtt(_cues(data, recording), with_word_times=True)
