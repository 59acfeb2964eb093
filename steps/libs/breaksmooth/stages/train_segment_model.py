"""Stage 4, on request: a segment model for the user's own references."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from breaksmooth.acoustic.encoder_head import EncoderHead
from breaksmooth.acoustic.sentence_network import SentenceNetwork
from breaksmooth.breaks.features import BreakFeatures
from breaksmooth.breaks.smoothing import Limits
from breaksmooth.config.feature_names import uses_encoder, uses_network, uses_words
from breaksmooth.config.schema import SmoothingSettings
from breaksmooth.corpora.kaldi import read_references
from breaksmooth.experiment.items import evidence_items, load_analysis, model_input
from breaksmooth.models import FILES
from breaksmooth.progress import log
from breaksmooth.segmenters.analysis import Analysis
from breaksmooth.training.maximum_entropy import examples_of, train_segment_model
from breaksmooth.workflow.step import Input, Run, input_of, step


def _break_features(
    analysis: Analysis, with_words: bool, network: SentenceNetwork | None, head: EncoderHead | None
) -> BreakFeatures:
    """The features of one recording's candidates, which are found with the default limits."""
    limit_frames = Limits.of(SmoothingSettings()).speech_frames
    word_sequence = analysis.word_sequence if with_words else None
    encoder_odds = None
    if head and analysis.states:
        encoder_odds = partial(head.odds, analysis.states)
    return BreakFeatures.at_pauses(
        analysis.evidence, analysis.spectrum, word_sequence, limit_frames, network, encoder_odds
    )


def train_on_references(
    run: Run,
    evidence_directories: Sequence[Path],
    directory: Path,
    tuned_network: Path | None,
    tuned_head: Path | None,
) -> None:
    """``tuned_network`` and ``tuned_head`` hold the sentence network and the encoder's head, if they were tuned."""
    settings = run.config.segment_model
    with_words = uses_words(settings.features)
    with_network = uses_network(settings.features)
    with_states = uses_encoder(settings.features)
    network_input = model_input("sentence_network", tuned_network, run.config.models.sentence_network)
    head_input = model_input("encoder_head", tuned_head, run.config.models.encoder_head)
    inputs: list[Input] = [(evidence, "evidence") for evidence in evidence_directories]
    if with_network:
        inputs.append(network_input.step_input)
    if with_states:
        inputs.append(head_input.step_input)

    with step("segment_model", directory, run, ["segment_model", "sets.train"], inputs) as current:
        network = SentenceNetwork.load(network_input.file) if with_network else None
        head = EncoderHead.load(head_input.file) if with_states else None
        examples_by_recording = []
        for evidence in evidence_directories:
            references = read_references(input_of(evidence, "prepare")).segments
            for name, item in evidence_items(evidence, with_words, with_states).items():
                if name in references:
                    features = _break_features(load_analysis(item), with_words, network, head)
                    examples_by_recording.append(examples_of(features, references[name], settings.features))
        train_segment_model(examples_by_recording, settings).save(current.output(FILES["segment_model"]))
        boundary_count = sum(int(examples.is_boundary.sum()) for examples in examples_by_recording)
        log.info("%s: trained on %d boundaries in %d recordings", directory, boundary_count, len(examples_by_recording))
