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
from breaksmooth.training.maximum_entropy import examples_of, train_segment_model
from breaksmooth.workflow.step import Input, Run, input_of, step


def train_on_references(
    run: Run, evidence_directories: Sequence[Path], directory: Path, tuned: Path | None, tuned_head: Path | None
) -> None:
    settings = run.config.segment_model
    limit = Limits.of(SmoothingSettings()).speech
    with_words = uses_words(settings.features)
    with_network = uses_network(settings.features)
    with_states = uses_encoder(settings.features)
    network_file, network_source = model_input("sentence_network", tuned, run.config.models.sentence_network)
    head_file, head_source = model_input("encoder_head", tuned_head, run.config.models.encoder_head)
    inputs: list[Input] = [(each, "evidence") for each in evidence_directories]
    inputs += [network_source] if with_network else []
    inputs += [head_source] if with_states else []
    with step("segment_model", directory, run, ["segment_model", "sets.train"], inputs) as current:
        examples = []
        network = SentenceNetwork.load(network_file) if with_network else None
        head = EncoderHead.load(head_file) if with_states else None
        for evidence in evidence_directories:
            references = read_references(input_of(evidence, "prepare")).segments
            for name, item in evidence_items(evidence, with_words, with_states).items():
                if name in references:
                    found = load_analysis(item)
                    heard = found.word_sequence if with_words else None
                    encoder_odds = partial(head.odds, found.states) if head and found.states else None
                    cues = BreakFeatures.at_pauses(found.evidence, found.spectrum, heard, limit, network, encoder_odds)
                    examples.append(examples_of(cues, references[name], settings.features))
        train_segment_model(examples, settings).save(current.output(FILES["segment_model"]))
        boundaries = sum(int(each.is_boundary.sum()) for each in examples)
        log.info("%s: trained on %d boundaries in %d recordings", directory, boundaries, len(examples))
