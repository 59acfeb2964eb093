"""The flags and Python keywords that stand for settings."""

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
