"""The Python interface."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from breaksmooth.audio.reader import ArrayAudio, Audio, FileAudio
from breaksmooth.audio.source import Source
from breaksmooth.config.load import load_config
from breaksmooth.config.schema import Config
from breaksmooth.errors import BreaksmoothError
from breaksmooth.formats.kaldi_ids import token
from breaksmooth.presets import make_segmenter
from breaksmooth.progress import log
from breaksmooth.timeline import SAMPLE_RATE, Segment

PathOrSamples = str | os.PathLike[str] | ArrayLike


def configured(preset: str | None, config: str | os.PathLike[str] | None, settings: Mapping[str, Any] | None) -> Config:
    overrides = {**(settings or {}), **({"preset": preset} if preset else {})}
    return load_config(None if config is None else Path(config), overrides, "settings")


def opened(path_or_samples: PathOrSamples, sample_rate: int | None, channel: int | None) -> tuple[Audio, str]:
    """The audio, and the id that its recording would have in a data directory."""
    if not isinstance(path_or_samples, str | os.PathLike):
        return ArrayAudio(path_or_samples, SAMPLE_RATE if sample_rate is None else sample_rate, channel), "audio"
    if sample_rate is not None:
        raise BreaksmoothError("sample_rate is for arrays of samples; a file states its own")
    path = os.fsdecode(path_or_samples)
    return FileAudio(Source(path, channel=channel)), token(Path(path).stem)


def warn_of_findings(audio: Audio) -> None:
    for note in audio.findings.notes:
        log.warning("%s: %s", audio.name, note)


def segment(
    path_or_samples: PathOrSamples,
    sample_rate: int | None = None,
    *,
    preset: str | None = None,
    config: str | os.PathLike[str] | None = None,
    settings: Mapping[str, Any] | None = None,
) -> list[Segment]:
    """Cut one recording into segments, in time order. A recording without speech gives an empty list.

    Args:
        path_or_samples: An audio or video file, or an array shaped (time,) or (time, channels).
            Floats have full scale 1, integers the range of their type.
        sample_rate: The array's rate in hertz; 16000 if not given.
        preset: The name of a preset.
        config: A YAML file of settings.
        settings: Single settings that override the file, such as ``{"smoothing.alpha": 80}``.

    Raises:
        BreaksmoothError: The audio cannot be read, or a setting is wrong.
    """
    chosen = configured(preset, config, settings)
    audio, recording = opened(path_or_samples, sample_rate, chosen.audio.channel)
    segments = make_segmenter(chosen)(audio, recording)
    warn_of_findings(audio)
    return segments
