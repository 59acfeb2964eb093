"""Every setting, with its default and its range. conf/defaults.yaml explains them to users."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any

from breaksmooth.config.feature_names import ALL_FEATURES, HAND_MADE_FEATURES
from breaksmooth.config.options import HIGHEST_HERTZ, LOWEST_HERTZ, MOST_CHANNELS
from breaksmooth.config.recognisers import DEFAULT_ENGINE, ENGINE_CHOICES
from breaksmooth.config.recognisers import DEFAULT_WHISPER as DEFAULT_WHISPER
from breaksmooth.errors import BreaksmoothError
from breaksmooth.timeline import SAMPLE_RATE

LEARNED_PRESETS = ("sentences", "asr", "lexical", "accurate")
PRESETS = (*LEARNED_PRESETS, "paper")
# As audio.channel: every channel is cut alone.
EACH = "each"
# The sets of features by which word boundaries can be found.
CUE_SETS = ("both", "sound", "lattice", "paper_sound")
CORPORA = ("ami", "tedlium", "iwslt", "mustc", "timed", "kaldi")
# Names become folders and go on job command lines, where launchers replace JOB.
NAME_PATTERN = r"(?!.*JOB)[A-Za-z0-9][A-Za-z0-9_.+-]*"


def _setting(default: Any, **rules: Any) -> Any:
    """A field with rules for its value, or for each item of a list.

    ``low`` and ``high`` are inclusive bounds, ``choices`` lists the values, and ``pattern`` must match the whole.
    ``word`` is a word that is allowed in place of a number.
    """
    return field(default=default, metadata=rules)


@dataclass(frozen=True)
class AudioSettings:
    """How recordings are read. ``rate`` is in hertz."""

    channel: int | str | None = _setting(None, low=0, high=MOST_CHANNELS - 1, word=EACH)
    track: str | None = _setting(None, pattern=NAME_PATTERN)
    rate: int = _setting(SAMPLE_RATE, low=LOWEST_HERTZ, high=HIGHEST_HERTZ)
    allow_pipes: bool = True
    # Settings that name a rate, and not this, turn it on.
    convert_all: bool = False

    def one_channel(self, user: str) -> int | None:
        """The channel, or None for the mix. ``user`` names, for the error, what cannot take each in turn."""
        if isinstance(self.channel, str):
            raise BreaksmoothError(f"{user} takes one channel or their mix, not '{EACH}'")
        return self.channel


@dataclass(frozen=True)
class CorpusSettings:
    """One set under ``data``."""

    corpus: str = _setting("timed", choices=CORPORA)
    path: str = ""
    split: str | None = None
    annotations: str | None = None
    microphone: str = "Mix-Headset"
    target_language: str = "fr"
    optional: bool = False


@dataclass(frozen=True)
class SetSettings:
    """The names of the sets in each role."""

    train: tuple[str, ...] = ()
    dev: tuple[str, ...] = ()
    test: tuple[str, ...] = ()

    @property
    def scored(self) -> list[str]:
        """The dev and test sets, each once."""
        return list(dict.fromkeys(self.dev + self.test))


@dataclass(frozen=True)
class FeatureSettings:
    """The paper preset's cepstra."""

    kind: str = _setting("plp", choices=("plp", "mfcc"))


@dataclass(frozen=True)
class GmmSettings:
    """Training of the speech and non-speech GMMs."""

    speech_components: int = _setting(12, low=1, high=1024)
    nonspeech_components: int = _setting(5, low=1, high=1024)
    iterations: int = _setting(15, low=1, high=1000)
    labels: str = _setting("words", choices=("words", "segments"))
    seed: int = _setting(0, low=0)


@dataclass(frozen=True)
class PriorSettings:
    """Fitting of the prior on segments' durations."""

    sources: tuple[str, ...] = ()
    compare: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class CandidateSettings:
    """The paper preset's HMM. ``min_duration`` is in seconds."""

    min_duration: float = _setting(0.1, low=0.01, high=10)
    self_transition: float = _setting(0.9, low=0.001, high=0.9999)


@dataclass(frozen=True)
class SmoothingSettings:
    """The search. Durations are in seconds, and ``delta`` is the longest segment."""

    alpha: tuple[float, ...] | None = _setting(None, low=0, high=1e6)
    delta: float = _setting(30.0, low=1, high=3600)
    padding: float | None = _setting(None, low=0, high=5)
    min_duration: float = _setting(0.0, low=0, high=1800)
    max_words: int | None = _setting(None, low=1)
    distribution: str = _setting("lognormal", choices=("lognormal", "gamma"))
    break_score: str = _setting("log_odds", choices=("log_odds", "printed"))


@dataclass(frozen=True)
class SystemSettings:
    """The segmenters that an experiment compares. Durations are in seconds."""

    manual: bool = True
    simple: bool = True
    simple_min_duration: float = _setting(0.5, low=0.01, high=10)
    shout: bool = True
    uniform: tuple[float, ...] = _setting((300.0,), low=0.1, high=1e6)
    presets: tuple[str, ...] = _setting(("sentences", "asr"), choices=LEARNED_PRESETS)
    swept: tuple[str, ...] = _setting((), choices=(*LEARNED_PRESETS, "trained"))
    silences: tuple[float, ...] = _setting((), low=0.01, high=60)
    kl2: bool = False


@dataclass(frozen=True)
class SentenceNetworkSettings:
    """Fine-tuning of the sentence network. ``steps`` are those of the optimiser."""

    train: bool = False
    steps: int = _setting(1500, low=10, high=1_000_000)
    learning_rate: float = _setting(0.001, low=1e-6, high=0.1)
    hours: float = _setting(20.0, low=0.05, high=1000)
    edit_pauses: bool = True


@dataclass(frozen=True)
class EncoderHeadSettings:
    """Fine-tuning of the head on Whisper's encoder. ``steps`` are those of the optimiser."""

    train: bool = False
    steps: int = _setting(500, low=10, high=1_000_000)
    learning_rate: float = _setting(0.0005, low=1e-6, high=0.1)


@dataclass(frozen=True)
class SegmentModelSettings:
    """Training of a segment model."""

    train: bool = False
    features: tuple[str, ...] = _setting(HAND_MADE_FEATURES, choices=ALL_FEATURES)
    order: int = _setting(1, low=1, high=2)
    penalty: float = _setting(10.0, low=0.001, high=1e6)


@dataclass(frozen=True)
class SpeakerSettings:
    """Clustering of segments by speaker."""

    cluster: bool = False
    penalty: float = _setting(1.5, low=0, high=100)


@dataclass(frozen=True)
class SubtitleSettings:
    """The layout of subtitles. Durations are in seconds."""

    line_width: int = _setting(42, low=8, high=1000)
    lines: int = _setting(2, low=1, high=10)
    max_duration: float = _setting(7.0, low=1, high=3600)
    min_duration: float = _setting(0.8, low=0, high=60)


@dataclass(frozen=True)
class DetectorSettings:
    """Another detector's output, under ``detectors``. ``frame_shift`` is in seconds."""

    path: str = ""
    smooth: bool = False
    frame_shift: float = _setting(0.01, low=0.001, high=10)
    threshold: float = _setting(0.5, low=0.001, high=0.999)


@dataclass(frozen=True)
class RecognitionSettings:
    """The recogniser, or the user's words in its place."""

    engine: str = _setting(DEFAULT_ENGINE, choices=ENGINE_CHOICES)
    model: str | None = None
    language: str = "en"
    command: str | None = None
    ctm: str | None = None
    words: str | None = None
    graph: str | None = None
    mfcc_config: str | None = None
    lm_weight: float = _setting(10.0, low=0.1, high=100)
    beam: float | None = _setting(None, low=1, high=1000)
    # Settings that name English as the language, and not this, turn it on.
    force_english: bool = False

    @property
    def language_code(self) -> str:
        """As recognisers name it: 'de' for de-AT."""
        code = re.split("[-_]", self.language.strip().lower())[0]
        return "en" if code in ("eng", "english") else code

    @property
    def names_a_language(self) -> bool:
        """If not, a multilingual model detects it."""
        return self.force_english or self.language_code != "en"


@dataclass(frozen=True)
class TranscriptSettings:
    """What is done with the user's words."""

    synchronise: bool = True
    keep_lines: bool = False
    punctuate: bool = False
    punctuator: str | None = None


@dataclass(frozen=True)
class TranslationSettings:
    """The translator, and how its output is scored."""

    command: str | None = None
    apertium: tuple[str, ...] = _setting((), pattern=NAME_PATTERN)
    optional: bool = False
    tokenise: bool = True
    lowercase: bool = False
    target_language: str = "fr"
    aligner: str = _setting("bleu", choices=("bleu", "edit"))
    model: str | None = None
    prefix: str | None = None
    beam: int = _setting(1, low=1, high=64)
    reference: str = _setting("corpus", choices=("corpus", "model"))


@dataclass(frozen=True)
class ReportSettings:
    """An experiment's report."""

    aim: str = _setting("f1", choices=("f1", "wer", "bleu", "gold_bleu"))
    resamples: int = _setting(1000, low=10, high=100_000)
    audio_minutes: float = _setting(120.0, low=0, high=2000)


@dataclass(frozen=True)
class RegionSettings:
    """Finding the regions that are worth decoding."""

    threshold: float = _setting(0.55, low=0, high=1)
    posteriors: str | None = None
    phones: str | None = None
    frame_shift: float = _setting(0.01, low=0.001, high=1)
    silence_phones: tuple[str, ...] = ("sil", "sp", "spn", "nsn", "lau")
    weak_phones: tuple[str, ...] = ("ix", "dx", "uh", "axr", "ax", "ah", "er")
    median: float = _setting(0.07, low=0, high=1)
    smoothing: float = _setting(10.0, low=1, high=120)
    change: float = _setting(0.025, low=0, high=1)


@dataclass(frozen=True)
class WordBoundarySettings:
    """Finding where words begin and end."""

    cues: str = _setting("auto", choices=("auto", *CUE_SETS))
    lattices: str | None = None
    paths: int = _setting(50, low=1, high=10_000)
    frame_shift: float = _setting(0.01, low=0.001, high=1)
    acoustic_scale: float = _setting(0.1, low=0, high=100)


@dataclass(frozen=True)
class PhoneBoundarySettings:
    """Finding where phones begin and end."""

    method: str = _setting("change", choices=("change", "smmt"))
    threshold: float = _setting(5.5, low=0, high=100)
    smoothing: str = _setting("average", choices=("average", "gaussian"))
    smoothing_width: int = _setting(3, low=1, high=31)
    depth: float = _setting(30.0, low=1, high=150)
    tangent_points: int = _setting(5, low=3, high=31)
    angle: float = _setting(3.0, low=0, high=90)


@dataclass(frozen=True)
class ComputeSettings:
    """Where pretrained models run."""

    device: str = _setting("cpu", choices=("cpu", "cuda", "auto"))
    threads: int | None = _setting(None, low=1, high=1024)


@dataclass(frozen=True)
class ModelSettings:
    """Models in place of the shipped ones."""

    gmm: str | None = None
    prior: str | None = None
    network: str | None = None
    sentence_network: str | None = None
    segment_model: str | None = None
    word_model: str | None = None
    encoder: str = "openai/whisper-base"
    encoder_head: str | None = None
    voice_network: str | None = None


@dataclass(frozen=True)
class Config:
    """All the settings. Field names are the keys that users write."""

    name: str = _setting("default", pattern=NAME_PATTERN)
    preset: str = _setting("sentences", choices=PRESETS)
    data: dict[str, CorpusSettings] = field(default_factory=dict)
    sets: SetSettings = SetSettings()
    audio: AudioSettings = AudioSettings()
    features: FeatureSettings = FeatureSettings()
    gmm: GmmSettings = GmmSettings()
    prior: PriorSettings = PriorSettings()
    candidates: CandidateSettings = CandidateSettings()
    smoothing: SmoothingSettings = SmoothingSettings()
    systems: SystemSettings = SystemSettings()
    sentence_network: SentenceNetworkSettings = SentenceNetworkSettings()
    encoder_head: EncoderHeadSettings = EncoderHeadSettings()
    segment_model: SegmentModelSettings = SegmentModelSettings()
    speakers: SpeakerSettings = SpeakerSettings()
    subtitles: SubtitleSettings = SubtitleSettings()
    detectors: dict[str, DetectorSettings] = field(default_factory=dict)
    recognition: RecognitionSettings = RecognitionSettings()
    transcript: TranscriptSettings = TranscriptSettings()
    translation: TranslationSettings = TranslationSettings()
    report: ReportSettings = ReportSettings()
    regions: RegionSettings = RegionSettings()
    word_boundaries: WordBoundarySettings = WordBoundarySettings()
    phone_boundaries: PhoneBoundarySettings = PhoneBoundarySettings()
    models: ModelSettings = ModelSettings()
    compute: ComputeSettings = ComputeSettings()
