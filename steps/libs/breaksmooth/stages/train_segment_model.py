"""Stage 4, on request: a segment model for the user's own references."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from breaksmooth.acoustic.sentence_network import SentenceNetwork
from breaksmooth.breaks.cues import Cues
from breaksmooth.breaks.smoothing import Limits
from breaksmooth.config.feature_names import uses_network, uses_words
from breaksmooth.config.schema import SmoothingSettings
from breaksmooth.corpora.kaldi import read_references
from breaksmooth.experiment.items import evidence_items, load_analysis, model_input
from breaksmooth.models import FILES
from breaksmooth.progress import log
from breaksmooth.training.maximum_entropy import examples_of, train_segment_model
from breaksmooth.workflow.step import Input, Run, input_of, step


def train_on_references(run: Run, evidence_directories: Sequence[Path], directory: Path, tuned: Path | None) -> None:
    settings, limit = run.config.segment_model, Limits.of(SmoothingSettings()).speech
    with_words, with_network = uses_words(settings.features), uses_network(settings.features)
    network_file, network_source = model_input("sentence_network", tuned, run.config.models.sentence_network)
    inputs: list[Input] = [*((each, "evidence") for each in evidence_directories), *[network_source] * with_network]
    with step("segment_model", directory, run, ["segment_model", "sets.train"], inputs) as current:
        examples, network = [], SentenceNetwork.load(network_file) if with_network else None
        for evidence in evidence_directories:
            references = read_references(input_of(evidence, "prepare")).segments
            for name, item in evidence_items(evidence, with_words).items():
                if name in references:
                    found = load_analysis(item)
                    cues = Cues.at_pauses(
                        found.evidence, found.spectrum, found.heard if with_words else None, limit, network
                    )
                    examples.append(examples_of(cues, references[name], settings.features))
        train_segment_model(examples, settings).save(current.output(FILES["segment_model"]))
        boundaries = sum(int(each.is_boundary.sum()) for each in examples)
        log.info("%s: trained on %d boundaries in %d recordings", directory, boundaries, len(examples))
