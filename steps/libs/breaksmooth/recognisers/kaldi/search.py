"""From audio to the best words, in a work folder, with the settings of Kaldi's decoding scripts.

The folder holds wav.scp, spk2utt and utt2spk, and links named model and graph.
"""

from __future__ import annotations

from functools import partial
from pathlib import Path

from breaksmooth.config.schema import RecognitionSettings
from breaksmooth.formats.atomic import join_lines, write_text
from breaksmooth.formats.text import read_text
from breaksmooth.recognisers.kaldi.model import KaldiModel, OnlineConfig, Options
from breaksmooth.recognisers.kaldi.programs import run_program

CTM_FILE = "best.ctm"
_GMM_BEAM = 13.0
_NEURAL_BEAM = 15.0
_GMM_ACOUSTIC_SCALE = 1 / 12
_NEURAL_ACOUSTIC_SCALE = 0.1
# A chain model decodes at an acoustic scale of 1, which recipes count as a language-model weight of 10.
_CHAIN_WEIGHT = 10
_PRUNING = ("--max-active=7000", "--lattice-beam=6")
# How much silent frames count in estimating fMLLR.
_SILENCE_WEIGHT = "0.01"
# The audio has been dithered already, with noise that does not depend on what was decoded before.
_NO_DITHER = {"dither": "0"}


def _write_options(path: Path, options: Options) -> None:
    write_text(path, join_lines(f"--{name}={value}" for name, value in options.items()))


def _gmm_features(work: Path, model: KaldiModel) -> None:
    run = partial(run_program, work)
    _write_options(work / "mfcc.conf", model.features.options | _NO_DITHER)
    run("compute-mfcc-feats", "--config=mfcc.conf", "scp:wav.scp", "ark:raw.ark")
    run("compute-cmvn-stats", "--spk2utt=ark:spk2utt", "ark:raw.ark", "ark:cmvn.ark")
    cmvn = model.stored_options("cmvn_opts")
    run("apply-cmvn", *cmvn, "--utt2spk=ark:utt2spk", "ark:cmvn.ark", "ark:raw.ark", "ark:normalised.ark")
    if (model.folder / "final.mat").is_file():
        run("splice-feats", *model.stored_options("splice_opts"), "ark:normalised.ark", "ark:spliced.ark")
        run("transform-feats", "model/final.mat", "ark:spliced.ark", "ark:feats.ark")
    else:
        run("add-deltas", *model.stored_options("delta_opts"), "ark:normalised.ark", "ark:feats.ark")


def _gmm_lattices(work: Path, acoustic_model: str, features: str, beam: float) -> None:
    options = [*_PRUNING, f"--beam={beam}", f"--acoustic-scale={_GMM_ACOUSTIC_SCALE}", "--allow-partial=true"]
    run_program(work, "gmm-latgen-faster", *options, acoustic_model, "graph/HCLG.fst", features, "ark:lattices.ark")


def _adapt_to_speakers(work: Path, model: KaldiModel, beam: float) -> None:
    """A speaker-adapted system has a second model, whose first pass gives each speaker's fMLLR transform."""
    run = partial(run_program, work)
    first_model = "model/final.alimdl"
    silences = read_text(model.graph / "phones" / "silence.csl").strip()
    _gmm_lattices(work, first_model, "ark:feats.ark", beam)
    run("lattice-to-post", f"--acoustic-scale={_GMM_ACOUSTIC_SCALE}", "ark:lattices.ark", "ark:all.post")
    run("weight-silence-post", _SILENCE_WEIGHT, silences, first_model, "ark:all.post", "ark:speech.post")
    run("gmm-post-to-gpost", first_model, "ark:feats.ark", "ark:speech.post", "ark:speech.gpost")
    inputs = ["model/final.mdl", "ark:feats.ark", "ark:speech.gpost"]
    run("gmm-est-fmllr-gpost", "--spk2utt=ark:spk2utt", *inputs, "ark:fmllr.ark")
    run("transform-feats", "--utt2spk=ark:utt2spk", "ark:fmllr.ark", "ark:feats.ark", "ark:adapted.ark")


def _decode_with_gmms(work: Path, model: KaldiModel, beam: float) -> None:
    _gmm_features(work, model)
    features = "ark:feats.ark"
    if (model.folder / "final.alimdl").is_file():
        _adapt_to_speakers(work, model, beam)
        features = "ark:adapted.ark"
    _gmm_lattices(work, "model/final.mdl", features, beam)


def _copy_config(work: Path, config: OnlineConfig, name: str, model: KaldiModel) -> None:
    """Writes it as ``name``, naming copies of its parts."""
    options = dict(config.options)
    for option, part in config.parts.items():
        options[option] = f"{name}.{option}"
        if isinstance(part, OnlineConfig):
            _copy_config(work, part, options[option], model)
        else:
            (work / options[option]).symlink_to(part.absolute())
    if config.path == model.features.path:
        options |= _NO_DITHER
    _write_options(work / name, options)


def _decode_with_a_network(work: Path, model: KaldiModel, beam: float) -> None:
    assert model.online
    _copy_config(work, model.online, "online", model)
    options = [
        "--config=online",
        "--online=false",  # the whole utterance is at hand, and gives better i-vectors
        "--do-endpointing=false",
        f"--frame-subsampling-factor={model.subsampling}",
        f"--acoustic-scale={1.0 if model.is_chain else _NEURAL_ACOUSTIC_SCALE}",
        f"--beam={beam}",
        *_PRUNING,
    ]
    inputs = ["model/final.mdl", "graph/HCLG.fst", "ark:spk2utt", "scp:wav.scp"]
    run_program(work, "online2-wav-nnet3-latgen-faster", *options, *inputs, "ark:lattices.ark")


def word_aligner(model: KaldiModel) -> list[str]:
    """The program that gives the words their times, and its table. Empty if the graph has neither table."""
    tables = {"lattice-align-words": "word_boundary.int", "lattice-align-words-lexicon": "align_lexicon.int"}
    for program, table in tables.items():
        if (model.graph / "phones" / table).is_file():
            return [program, f"graph/phones/{table}"]
    return []


def search(work: Path, model: KaldiModel, settings: RecognitionSettings) -> None:
    """Writes CTM_FILE, whose words are numbers."""
    run = partial(run_program, work)
    if model.online:
        _decode_with_a_network(work, model, settings.beam or _NEURAL_BEAM)
    else:
        _decode_with_gmms(work, model, settings.beam or _GMM_BEAM)
    acoustic_scale = (_CHAIN_WEIGHT if model.is_chain else 1) / settings.lm_weight
    run("lattice-1best", f"--acoustic-scale={acoustic_scale}", "ark:lattices.ark", "ark:best.ark")
    best_paths = "ark:best.ark"
    aligner = word_aligner(model)
    if aligner:
        run(*aligner, "model/final.mdl", best_paths, "ark:aligned.ark")
        best_paths = "ark:aligned.ark"
    frame_shift = f"--frame-shift={model.features.frame_seconds * model.subsampling}"
    run("nbest-to-ctm", frame_shift, "--precision=3", best_paths, CTM_FILE)
