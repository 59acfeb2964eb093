"""The Python interface."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from breaksmooth.audio.reader import ArrayAudio, Audio, FileAudio
from breaksmooth.audio.source import Source
from breaksmooth.config.load import configured
from breaksmooth.config.schema import Config
from breaksmooth.errors import BreaksmoothError
from breaksmooth.formats.kaldi_ids import UNNAMED, token
from breaksmooth.progress import log
from breaksmooth.segmenters.presets import make_segmenter
from breaksmooth.timeline import SAMPLE_RATE, Region, Segment

PathOrSamples = str | os.PathLike[str] | ArrayLike


@contextmanager
def opened(path_or_samples: PathOrSamples, sample_rate: int | None, config: Config) -> Iterator[tuple[Audio, str]]:
    """The audio, and the id that its recording would have in a data directory. Afterwards, warns of any damage."""
    audio: Audio
    if not isinstance(path_or_samples, str | os.PathLike):
        rate = SAMPLE_RATE if sample_rate is None else sample_rate
        audio, recording = ArrayAudio(path_or_samples, rate, config.audio.channel), UNNAMED
    elif sample_rate is not None:
        raise BreaksmoothError("sample_rate is for arrays of samples; a file states its own")
    else:
        path = os.fsdecode(path_or_samples)
        audio, recording = FileAudio(Source(path, channel=config.audio.channel)), token(Path(path).stem)
    yield audio, recording
    for note in audio.findings.notes:
        log.warning("%s: %s", audio.name, note)
    for passage in audio.findings.unmatched:
        log.warning("%s: left out, as only one side has it: %s", audio.name, passage)


def segment(
    path_or_samples: PathOrSamples,
    sample_rate: int | None = None,
    *,
    preset: str | None = None,
    words: str | os.PathLike[str] | None = None,
    config: str | os.PathLike[str] | None = None,
    settings: Mapping[str, Any] | None = None,
) -> list[Segment]:
    """Cut one recording into segments, in time order. A recording without speech gives an empty list.

    Args:
        path_or_samples: An audio or video file, or an array shaped (time,) or (time, channels).
            Floats have full scale 1, integers the range of their type.
        sample_rate: The array's rate in hertz; 16000 if not given.
        preset: sentences (the default), asr, lexical or paper.
        words: A transcript to cut by: CTM, Whisper's JSON, SRT, WebVTT or plain text; or a folder of them.
        config: A YAML file of settings.
        settings: Single settings that override the file, such as ``{"smoothing.alpha": 80}``.

    Raises:
        BreaksmoothError: The audio cannot be read, or a setting is wrong.
    """
    chosen = configured(preset, config, {**(settings or {}), **({"recognition.words": words} if words else {})})
    with opened(path_or_samples, sample_rate, chosen) as (audio, recording):
        return make_segmenter(chosen)(audio, recording, alone=True)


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

    chosen = configured(None, config, settings)
    with opened(path_or_samples, sample_rate, chosen) as (audio, recording):
        return RegionFinder(chosen.regions)(audio, {recording: 0.0})


def word_boundaries(
    path_or_samples: PathOrSamples,
    sample_rate: int | None = None,
    *,
    config: str | os.PathLike[str] | None = None,
    settings: Mapping[str, Any] | None = None,
) -> list[float]:
    """The times, in seconds, at which words begin or end. Arguments as for ``segment``."""
    from breaksmooth.boundaries.words import WordFinder, chosen_cues

    chosen = configured(None, config, settings)
    with opened(path_or_samples, sample_rate, chosen) as (audio, recording):
        words = WordFinder(chosen, chosen_cues(chosen))(audio, {recording: 0.0}, alone=True)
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

    chosen = configured(None, config, settings)
    with opened(path_or_samples, sample_rate, chosen) as (audio, _):
        return find_phone_boundaries(audio, chosen.phone_boundaries)
