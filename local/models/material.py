"""The train and dev readings as the segment models see them: clean and degraded, with the recogniser's words."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, partial
from multiprocessing import Pool
from pathlib import Path

from breaksmooth.acoustic.evidence import Evidence, gather_evidence
from breaksmooth.acoustic.network import Network
from breaksmooth.arrays import Array
from breaksmooth.audio.pcm import SpooledAudio
from breaksmooth.breaks.cues import Cues
from breaksmooth.breaks.decoding import SENTENCES
from breaksmooth.breaks.heard import Heard
from breaksmooth.breaks.pauses import find_pauses
from breaksmooth.breaks.smoothing import Limits
from breaksmooth.config.schema import CorpusSettings, RecognitionSettings, SmoothingSettings
from breaksmooth.corpora import timed
from breaksmooth.features.spectral import analyse_spectrum
from breaksmooth.formats.stored import content_digest, digest
from breaksmooth.models import model_path
from breaksmooth.segmenters.listening import Listener
from breaksmooth.timeline import FRAME_SAMPLES, Segment, Word
from breaksmooth.training.programmes import degraded
from models.sound_library import TEST_SOUNDS, corpus_path, decoded, sounds_without

# Copy 0 is the recording as it is. Recognition is slow, so only that one is recognised.
COPIES = 4
WORK = Path("exp/benchmark")


@dataclass(frozen=True)
class Reading:
    name: str
    copy: int
    sentences: list[Segment]
    words: list[Word]
    spectrum: Array
    evidence: Evidence
    heard: Heard | None

    def cues(self, with_words: bool) -> Cues:
        limit = Limits.of(SmoothingSettings(), SENTENCES.padding).speech
        return Cues.at_pauses(self.evidence, self.spectrum, self.heard if with_words else None, limit)


_listener = cache(lambda: Listener(RecognitionSettings()))
_sounds = cache(lambda: sounds_without(TEST_SOUNDS))


def _copies(work: Path, name: str, path: str, sentences: list[Segment], words: list[Word]) -> list[Reading]:
    clean, network_file, readings = decoded(path), model_path("network", None), []
    for copy in range(COPIES):
        samples = degraded(int(digest(name, copy), 16), clean, _sounds()) if copy else clean
        spectrum, heard = analyse_spectrum([samples])[:], None
        evidence = gather_evidence(Network.load(network_file), spectrum, len(samples) // FRAME_SAMPLES)
        if not copy:
            if not (kept := work / content_digest(network_file) / f"{name}.json").exists():
                _listener()(SpooledAudio([samples]), find_pauses(evidence)).save(kept)
            heard = Heard.load(kept)
        readings.append(Reading(name, copy, sentences, words, spectrum, evidence, heard))
    return readings


def load_readings(work: Path) -> list[Reading]:
    """The recogniser's words are kept in ``work``."""
    corpora = [timed.read(corpus_path(f"readings/{folder}"), CorpusSettings()) for folder in ("train", "dev")]
    listed = [
        (name, source.location, corpus.segments[name], corpus.words[name])
        for corpus in corpora
        for name, source in corpus.audio.items()
    ]
    with Pool() as pool:
        return [each for copies in pool.starmap(partial(_copies, work), listed, chunksize=1) for each in copies]
