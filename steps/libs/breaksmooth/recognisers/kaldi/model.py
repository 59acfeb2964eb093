"""What a Kaldi model folder holds, as the training scripts and prepare_online_decoding.sh leave it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from breaksmooth.config.load import resolve_path
from breaksmooth.config.options import HIGHEST_HERTZ, LOWEST_HERTZ
from breaksmooth.config.schema import RecognitionSettings
from breaksmooth.errors import BreaksmoothError, located
from breaksmooth.formats.text import parse_number, read_rows, read_text

# Values by option, without the leading dashes.
Options = dict[str, str]
_MODEL_FILES = ("final.mdl", "final.alimdl", "final.mat", "cmvn_opts", "delta_opts", "splice_opts")
_GRAPH_FILES = (
    "HCLG.fst",
    "words.txt",
    "phones/word_boundary.int",
    "phones/align_lexicon.int",
    "phones/silence.csl",
)
# A recipe's conf/ is beside exp/, and its models are up to this many folders down.
_MOST_LEVELS = 4
# The options of online decoding that name a file. A config may in turn name others.
_FILE_OPTIONS = ("lda-matrix", "global-cmvn-stats", "diag-ubm", "ivector-extractor")
# online.conf names the i-vector extractor's config, which names those of splicing and CMVN.
_MOST_CONFIG_DEPTH = 2
# The transition model comes first in final.mdl, and is far shorter than this.
_MODEL_HEAD_BYTES = 32 << 20
# Kaldi's defaults for its features.
_DEFAULT_HERTZ = 16000
_DEFAULT_SHIFT_MILLISECONDS = 10
_DEFAULT_DITHER = 1


def read_options(path: Path) -> Options:
    """A config file of Kaldi's: one --option=value a line, with # for comments."""
    options = {}
    for row in read_rows(path, "#"):
        option, _, _comment = row.text.partition("#")
        name, equals, value = option.strip().partition("=")
        if not name.startswith("--"):
            raise row.error("expected --option=value")
        name = name.removeprefix("--").strip().replace("_", "-")
        options[name] = value.strip() if equals else "true"
    return options


def _number(options: Mapping[str, str], name: str, default: float, path: Path) -> float:
    try:
        return parse_number(options.get(name, default))
    except ValueError as error:
        raise located(path, None, f"--{name}: {error}") from None


@dataclass(frozen=True)
class Features:
    """``kind`` is mfcc, plp or fbank. ``dither`` is the noise's standard deviation, on the 16-bit scale."""

    kind: str
    path: Path
    options: Options
    rate: int
    frame_seconds: float
    dither: float

    @classmethod
    def read(cls, kind: str, path: Path) -> Features:
        options = read_options(path)
        rate = round(_number(options, "sample-frequency", _DEFAULT_HERTZ, path))
        frame_seconds = _number(options, "frame-shift", _DEFAULT_SHIFT_MILLISECONDS, path) / 1000
        if not (LOWEST_HERTZ <= rate <= HIGHEST_HERTZ and frame_seconds > 0):
            raise located(
                path,
                None,
                f"--sample-frequency must be from {LOWEST_HERTZ} to {HIGHEST_HERTZ}, and --frame-shift above 0",
            )
        return cls(kind, path, options, rate, frame_seconds, _number(options, "dither", _DEFAULT_DITHER, path))


def _named_file(option: str, value: str, config: Path, folder: Path) -> Path:
    """The paths in a config are absolute, and so are wrong in a model's folder that was moved or copied."""
    stated = Path(value)
    in_folder = [folder / inner / stated.name for inner in ("conf", "ivector_extractor", ".")]
    for path in (*in_folder, stated):
        if path.is_file():
            return path
    raise located(config, None, f"--{option} names {value}, which is neither there nor under {folder}")


@dataclass(frozen=True)
class OnlineConfig:
    """One config file of online decoding. ``parts`` has the other configs and the files that its options name."""

    path: Path
    options: Options
    parts: dict[str, OnlineConfig | Path]

    @classmethod
    def read(cls, path: Path, folder: Path, depth: int = 0) -> OnlineConfig:
        options = read_options(path)
        parts: dict[str, OnlineConfig | Path] = {}
        for name, value in options.items():
            is_config = name.endswith("-config") and depth < _MOST_CONFIG_DEPTH
            if value and (is_config or name in _FILE_OPTIONS):
                file = _named_file(name, value, path, folder)
                parts[name] = cls.read(file, folder, depth + 1) if is_config else file
        return cls(path, options, parts)

    def files(self) -> list[Path]:
        files = [self.path]
        for part in self.parts.values():
            files += part.files() if isinstance(part, OnlineConfig) else [part]
        return files


def _graph_of(folder: Path, named: str | None) -> Path:
    if named:
        graph = resolve_path(named)
        if not (graph / "HCLG.fst").is_file():
            raise BreaksmoothError(f"recognition.graph: {graph} has no HCLG.fst")
    else:
        graphs = sorted(path.parent for path in (*folder.glob("HCLG.fst"), *folder.glob("*/HCLG.fst")))
        if len(graphs) != 1:
            names = ", ".join(graph.name for graph in graphs)
            fault = f"several graphs ({names})" if graphs else "no HCLG.fst"
            raise located(folder, None, f"has {fault}; set recognition.graph to the folder that mkgraph.sh wrote")
        graph = graphs[0]
    if not (graph / "words.txt").is_file():
        raise located(graph, None, "has no words.txt")
    return graph


def _gmm_features(folder: Path, named: str | None) -> Features:
    """A GMM system's folder does not say how its features were made."""
    if named:
        return Features.read("mfcc", resolve_path(named))
    homes = [folder, *folder.absolute().parents][: _MOST_LEVELS + 1]
    for path in (folder / "mfcc.conf", *(home / "conf" / "mfcc.conf" for home in homes)):
        if path.is_file():
            return Features.read("mfcc", path)
    raise located(
        folder, None, "has no conf/mfcc.conf in or above it; set recognition.mfcc_config to the one it was trained with"
    )


def _online_features(online: OnlineConfig) -> Features:
    kind = online.options.get("feature-type", "mfcc")
    config = online.parts.get(f"{kind}-config")
    if not isinstance(config, OnlineConfig):
        raise located(online.path, None, f"has no --{kind}-config")
    return Features.read(kind, config.path)


def _subsampling(folder: Path, online: OnlineConfig) -> int:
    """The file that training left overrides the config's option."""
    options = dict(online.options)
    path = folder / "frame_subsampling_factor"
    if path.is_file():
        options["frame-subsampling-factor"] = read_text(path).strip()
    return max(1, int(_number(options, "frame-subsampling-factor", 1, path)))


def _is_neural(path: Path) -> bool:
    with open(path, "rb") as stream:
        return b"<Nnet" in stream.read(_MODEL_HEAD_BYTES)


@dataclass(frozen=True)
class KaldiModel:
    """``online`` is None for a GMM system. A chain model gives one frame for every ``subsampling`` of its input."""

    folder: Path
    graph: Path
    features: Features
    online: OnlineConfig | None
    subsampling: int

    @classmethod
    def read(cls, settings: RecognitionSettings) -> KaldiModel:
        """Finds and checks the parts of ``recognition.model``, without running Kaldi."""
        folder = resolve_path(str(settings.model))
        if not (folder / "final.mdl").is_file():
            raise BreaksmoothError(f"recognition.model: {folder} is not a folder with a final.mdl")
        graph = _graph_of(folder, settings.graph)
        if not _is_neural(folder / "final.mdl"):
            return cls(folder, graph, _gmm_features(folder, settings.mfcc_config), online=None, subsampling=1)
        if not (folder / "conf" / "online.conf").is_file():
            raise located(
                folder,
                None,
                "holds a neural model but no conf/online.conf; "
                "give the folder that steps/online/nnet3/prepare_online_decoding.sh writes",
            )
        online = OnlineConfig.read(folder / "conf" / "online.conf", folder)
        subsampling = _subsampling(folder, online)
        return cls(folder, graph, _online_features(online), online, subsampling)

    @property
    def is_chain(self) -> bool:
        return self.subsampling > 1

    def stored_options(self, name: str) -> list[str]:
        """Those that training left in a file such as cmvn_opts."""
        return read_text(self.folder / name).split() if (self.folder / name).is_file() else []

    def files(self) -> list[Path]:
        """Everything that decoding reads."""
        files = [self.folder / name for name in (*_MODEL_FILES, "frame_subsampling_factor")]
        files += [self.graph / name for name in _GRAPH_FILES]
        files += [self.features.path, *(self.online.files() if self.online else ())]
        return [file for file in dict.fromkeys(files) if file.is_file()]

    def words(self) -> dict[str, str]:
        """Each word by its number, as Kaldi prints that."""
        symbols = {}
        for row in read_rows(self.graph / "words.txt"):
            word, _, number = row.text.replace("\t", " ").rpartition(" ")
            if not (word and number.isdecimal()):
                raise row.error("expected 'WORD NUMBER'")
            symbols[number] = word.strip()
        return symbols
