"""The recordings that a network is fine-tuned on: their stored evidence, and their reference sentences."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from breaksmooth.breaks.pauses import find_pauses
from breaksmooth.corpora.kaldi import read_references
from breaksmooth.errors import BreaksmoothError
from breaksmooth.experiment.items import evidence_items, load_analysis
from breaksmooth.segmenters.analysis import Analysis
from breaksmooth.timeline import Segment, Word
from breaksmooth.training.lessons import stretches_as_words
from breaksmooth.training.live_speech import Talk
from breaksmooth.workflow.step import input_of

# Fine-tuning on fewer is refused.
_LEAST_SENTENCES = 10


@dataclass(frozen=True)
class ReferencedRecording:
    """``item`` is the file of its evidence. ``words`` is empty where the corpus has no word times."""

    item: Path
    sentences: Sequence[Segment]
    words: Sequence[Word]

    def analysis(self) -> Analysis:
        return load_analysis(self.item)

    def talk(self, analysis: Analysis) -> Talk:
        """The recording as training takes it. Without word times, the stretches between pauses stand for words."""
        assert analysis.spectrum is not None
        words = self.words or stretches_as_words(find_pauses(analysis.evidence), self.sentences)
        return Talk.of(analysis.spectrum[:], words, self.sentences)


def referenced_recordings(evidence_directories: Sequence[Path], with_states: bool = False) -> list[ReferencedRecording]:
    """Those recordings of stage 4's directories that have reference sentences."""
    recordings = []
    for evidence in evidence_directories:
        references = read_references(input_of(evidence, "prepare"))
        for name, item in evidence_items(evidence, with_words=False, with_states=with_states).items():
            sentences = references.segments.get(name)
            if sentences:
                recordings.append(ReferencedRecording(item, sentences, references.words.get(name, [])))
    sentence_count = sum(len(recording.sentences) for recording in recordings)
    if sentence_count < _LEAST_SENTENCES:
        raise BreaksmoothError(f"the references hold {sentence_count} sentences; fine-tuning needs {_LEAST_SENTENCES}")
    return recordings
