"""The Python interface."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Any, BinaryIO

from numpy.typing import ArrayLike

from breaksmooth.audio.inputs import channel_name
from breaksmooth.audio.reader import ArrayAudio, Audio, FileAudio, temporary_audio_file
from breaksmooth.audio.source import Source
from breaksmooth.boundaries.placing import RecordingNames
from breaksmooth.config.load import configured
from breaksmooth.config.schema import EACH, Config
from breaksmooth.errors import BreaksmoothError
from breaksmooth.formats.kaldi_ids import UNNAMED, Aliases, as_kaldi_id
from breaksmooth.progress import log
from breaksmooth.segmenters.presets import Segmenter, make_segmenter
from breaksmooth.timeline import SAMPLE_RATE, Region, Segment

PathOrSamples = str | os.PathLike[str] | bytes | BinaryIO | ArrayLike
# Opens a recording, given a channel or None for the mix, and whether that channel is kept apart from the others.
_Opener = Callable[[int | None, bool], Audio]


@contextmanager
def _openable(path_or_samples: PathOrSamples, sample_rate: int | None, config: Config) -> Iterator[tuple[_Opener, str]]:
    """What opens the recording, and the id that it would have in a data directory."""
    is_encoded = isinstance(path_or_samples, bytes | bytearray) or hasattr(path_or_samples, "read")
    if not is_encoded and not isinstance(path_or_samples, str | os.PathLike):
        yield partial(ArrayAudio, path_or_samples, SAMPLE_RATE if sample_rate is None else sample_rate), UNNAMED
        return
    if sample_rate is not None:
        raise BreaksmoothError("sample_rate is for arrays of samples; a file states its own")
    with ExitStack() as stack:
        if isinstance(path_or_samples, str | os.PathLike):
            path = os.fsdecode(path_or_samples)
            name_in_messages = None
            recording = as_kaldi_id(Path(path).stem)
        else:
            path = stack.enter_context(temporary_audio_file(path_or_samples))
            name_in_messages = "the file's bytes"
            recording = UNNAMED

        def open_file(channel: int | None, apart: bool) -> Audio:
            return FileAudio(Source(path, channel=channel, track=config.audio.track, apart=apart), name_in_messages)

        yield open_file, recording


def _warn(audio: Audio) -> None:
    for note in audio.findings.notes:
        log.warning("%s: %s", audio.name, note)
    for passage in audio.findings.unmatched:
        log.warning("%s: left out, as only one side has it: %s", audio.name, passage)


@contextmanager
def _opened(path_or_samples: PathOrSamples, sample_rate: int | None, config: Config) -> Iterator[tuple[Audio, str]]:
    """One channel or the mix, and the recording's id. What was noticed in reading it is logged afterwards."""
    with _openable(path_or_samples, sample_rate, config) as (open_audio, recording):
        audio = open_audio(config.audio.one_channel("this function"), False)
        yield audio, recording
    _warn(audio)


def _segment_audio(segmenter: Segmenter, audio: Audio, recording: str) -> list[Segment]:
    segments = segmenter(audio, recording, Aliases(alone=True)).with_timed_words()
    _warn(audio)
    return segments


def _segment_each_channel(segmenter: Segmenter, open_audio: _Opener, recording: str) -> list[Segment]:
    """Where there are several, a channel is the speaker of those of its segments that have no other."""
    channel_count = open_audio(None, False).channel_count()
    if channel_count == 1:
        return _segment_audio(segmenter, open_audio(0, True), recording)
    segments = []
    for channel in range(channel_count):
        name = f"{recording}-{channel_name(channel)}"
        for piece in _segment_audio(segmenter, open_audio(channel, True), name):
            segments.append(replace(piece, speaker=piece.speaker or name))
    return segments


def segment(
    path_or_samples: PathOrSamples,
    sample_rate: int | None = None,
    *,
    preset: str | None = None,
    words: str | os.PathLike[str] | None = None,
    punctuate: bool | None = None,
    language: str | None = None,
    model: str | os.PathLike[str] | None = None,
    alpha: float | None = None,
    max_duration: float | None = None,
    min_duration: float | None = None,
    padding: float | None = None,
    channel: int | str | None = None,
    track: int | str | None = None,
    config: str | os.PathLike[str] | None = None,
    settings: Mapping[str, Any] | None = None,
) -> list[Segment]:
    """Cut one recording into segments, in time order. A recording without speech gives an empty list.

    Args:
        path_or_samples: An audio or video file, as a path, bytes or a binary file object; or an array shaped (time,)
            or (time, channels). Its scale is judged by its values, so int32 may hold 16-bit samples.
        sample_rate: The array's rate in hertz; 16000 if not given.
        preset: sentences (the default), accurate, asr, lexical or paper.
        words: A transcript to cut by: subtitles, a recogniser's JSON, TSV or CTM, or a text; or a folder of them.
        punctuate: Give words without marks those that a recogniser hears.
        language: The speech's, as a code such as "de"; or "auto". Whisper recognises those other than English.
        model: The Whisper model to recognise with, by its name on huggingface.co or as a folder. It detects the
            language unless one is given.
        alpha: Larger gives longer segments; 30 if not given, and 80 for paper.
        max_duration: The longest segment in seconds, padding included; 30 if not given.
        min_duration: The least speech in a segment, wherever there is a choice.
        padding: The seconds kept on each side of the speech.
        channel: One channel, from 0. With "each", every channel is cut alone and is its segments' speaker.
        track: A video's audio track, from 0 or by language.
        config: A YAML file of settings.
        settings: Single settings that override the file, such as ``{"speakers.cluster": True}``.

    Raises:
        BreaksmoothError: The audio cannot be read, or a setting is wrong.
    """
    chosen = configured(
        config,
        settings,
        preset=preset or None,
        words=words,
        punctuate=punctuate,
        language=language,
        model=model,
        channel=channel,
        track=track,
        alpha=alpha,
        max_duration=max_duration,
        min_duration=min_duration,
        padding=padding,
    )
    with _openable(path_or_samples, sample_rate, chosen) as (open_audio, recording):
        segmenter = make_segmenter(chosen)
        if chosen.audio.channel == EACH:
            segments = _segment_each_channel(segmenter, open_audio, recording)
        else:
            audio = open_audio(chosen.audio.one_channel("this function"), False)
            segments = _segment_audio(segmenter, audio, recording)
    return sorted(segments, key=attrgetter("start"))


def regions(
    path_or_samples: PathOrSamples,
    sample_rate: int | None = None,
    *,
    config: str | os.PathLike[str] | None = None,
    settings: Mapping[str, Any] | None = None,
) -> list[Region]:
    """Cut one recording into regions that tile it, and say which are worth decoding. Arguments as for ``segment``.

    It needs the asr extra, or the settings ``regions.posteriors`` and ``regions.phones``.
    """
    from breaksmooth.boundaries.regions import RegionFinder

    chosen = configured(config, settings)
    with _opened(path_or_samples, sample_rate, chosen) as (audio, recording):
        return RegionFinder(chosen.regions)(audio, RecordingNames({recording: 0.0}))


def word_boundaries(
    path_or_samples: PathOrSamples,
    sample_rate: int | None = None,
    *,
    config: str | os.PathLike[str] | None = None,
    settings: Mapping[str, Any] | None = None,
) -> list[float]:
    """The times, in seconds, at which words begin or end. Arguments as for ``segment``."""
    from breaksmooth.boundaries.word_finder import WordFinder, chosen_cues

    chosen = configured(config, settings)
    with _opened(path_or_samples, sample_rate, chosen) as (audio, recording):
        words = WordFinder(chosen, chosen_cues(chosen))(audio, RecordingNames({recording: 0.0}, alone=True))
    return sorted({edge for word in words for edge in word})


def phone_boundaries(
    path_or_samples: PathOrSamples,
    sample_rate: int | None = None,
    *,
    config: str | os.PathLike[str] | None = None,
    settings: Mapping[str, Any] | None = None,
) -> list[float]:
    """The times, in seconds, at which one phone gives way to the next. Arguments as for ``segment``."""
    from breaksmooth.boundaries.phones import find_phone_boundaries

    chosen = configured(config, settings)
    with _opened(path_or_samples, sample_rate, chosen) as (audio, _):
        return find_phone_boundaries(audio, chosen.phone_boundaries)
