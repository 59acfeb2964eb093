"""The flags and Python keywords that stand for settings. Every command imports this, so it must stay light."""

from __future__ import annotations

from typing import Any, NamedTuple

# The sample rates and the channels that a user may name, in a flag or a setting.
LOWEST_HERTZ = 1000
HIGHEST_HERTZ = 768_000
MOST_CHANNELS = 64


class Option(NamedTuple):
    """A flag or keyword: its setting's dotted key, its name as the user types it, and its value or None."""

    key: str
    name: str
    value: Any


# The setting of each keyword. Its flag has dashes in place of underscores.
OPTION_KEYS = {
    "preset": "preset",
    "words": "recognition.words",
    "language": "recognition.language",
    "model": "recognition.model",
    "punctuate": "transcript.punctuate",
    "alpha": "smoothing.alpha",
    "max_duration": "smoothing.delta",
    "min_duration": "smoothing.min_duration",
    "padding": "smoothing.padding",
    "speakers": "speakers.cluster",
    "channel": "audio.channel",
    "track": "audio.track",
    "device": "compute.device",
    "threads": "compute.threads",
}
