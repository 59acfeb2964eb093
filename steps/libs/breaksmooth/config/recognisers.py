"""The built-in recognisers, by their names in recognition.engine.

The table is here, below the recognisers themselves, because the settings' choices and checks follow from it.
"""

from __future__ import annotations

from typing import NamedTuple

DEFAULT_ENGINE = "moonshine"
# It takes the default's place for another language, or for a model that is not the default's.
MULTILINGUAL_ENGINE = "whisper"
# For languages other than English, unless a model is named. The accurate preset has the same download.
DEFAULT_WHISPER = "openai/whisper-base"


class Library(NamedTuple):
    """What an engine imports, the distribution whose version its results depend on, and our extra that has both."""

    module: str
    distribution: str
    extra: str


class Engine(NamedTuple):
    """What has to be known of a recogniser without importing it."""

    # As MODULE:CLASS, within breaksmooth.recognisers.
    class_name: str
    # None if it needs no Python package.
    library: Library | None = None
    # For where recognition.model is not set.
    default_model: str | None = None
    # If recognition.model has to be set: what it is to name.
    required_model: str | None = None
    # Whether `breaksmooth fetch` has a model to download for it.
    downloads_model: bool = False
    # Whether it punctuates, so that --punctuate needs no second recogniser.
    writes_marks: bool = False
    # Whether its words may depend on whether a language was named.
    detects_language: bool = False


ENGINES = {
    "moonshine": Engine(
        "moonshine.engine:Moonshine", Library("onnxruntime", "moonshine-voice", "asr"), writes_marks=True
    ),
    "pocketsphinx": Engine("sphinx:Sphinx", Library("pocketsphinx", "pocketsphinx", "asr")),
    "whisper": Engine(
        "whisper:Whisper",
        Library("faster_whisper", "faster-whisper", "whisper"),
        default_model=DEFAULT_WHISPER,
        downloads_model=True,
        writes_marks=True,
        detects_language=True,
    ),
    "kaldi": Engine("kaldi.engine:Kaldi", required_model="the folder that holds final.mdl"),
}
# Besides those: the user's recognition.command, and no recogniser at all.
ENGINE_CHOICES = (*ENGINES, "command", "none")
_NOT_BUILT_IN = Engine(class_name="")


def engine_named(name: str) -> Engine:
    """Its entry in the table; or, for one that is not built in, an entry that has and needs nothing."""
    return ENGINES.get(name, _NOT_BUILT_IN)
