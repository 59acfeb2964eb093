"""The kaldi engine: clips and their speakers in, words with times out."""

from __future__ import annotations

import re
import tempfile
import zlib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soxr

from breaksmooth.arrays import Array
from breaksmooth.audio.pcm import to_int16, wav_header
from breaksmooth.config.schema import ComputeSettings, RecognitionSettings
from breaksmooth.errors import located
from breaksmooth.formats.atomic import write_text
from breaksmooth.formats.kaldi_dir import format_table
from breaksmooth.formats.text import read_rows
from breaksmooth.recognisers.interface import Hypothesis, Recogniser
from breaksmooth.recognisers.kaldi.model import KaldiModel
from breaksmooth.recognisers.kaldi.programs import find_program
from breaksmooth.recognisers.kaldi.search import CTM_FILE, search, word_aligner
from breaksmooth.timeline import SAMPLE_RATE, Word

# Such as <unk>, [laughter] and !SIL.
_NOT_A_WORD = re.compile(r"<.*>|\[.*\]|!SIL", re.I)
# Kaldi's extract-segments leaves out shorter ones too.
_SHORTEST_SECONDS = 0.1


class Clip(NamedTuple):
    """Mono samples at the model's own rate. One speaker's clips are normalised together."""

    speaker: str
    samples: Array


class Kaldi(Recogniser):
    # Each call loads the graph, and normalises the features over all its clips.
    clips_a_call = 100

    def __init__(self, settings: RecognitionSettings, _: ComputeSettings | None = None) -> None:
        self._settings = settings
        self._model = KaldiModel.read(settings)
        self._words = self._model.words()
        self.rate = self._model.features.rate
        find_program("nbest-to-ctm")

    def _dithered(self, samples: Array) -> Array:
        """Kaldi's own noise would depend on the clips before, and so on how the work was shared among jobs."""
        generator = np.random.default_rng(zlib.crc32(samples.tobytes()))
        return to_int16(samples + generator.normal(0, abs(self._model.features.dither) / 32768, len(samples)))

    def _write_input(self, work: Path, clips: Iterable[Clip]) -> list[str]:
        """Returns the key of each clip. Keys sort by speaker, and then in the order given."""
        speakers: dict[str, str] = {}
        keys = []
        clips_of = defaultdict[str, list[str]](list)
        for index, clip in enumerate(clips):
            speaker = speakers.setdefault(clip.speaker, f"{len(speakers):07d}")
            keys.append(f"{speaker}-{index:09d}")
            if len(clip.samples) >= _SHORTEST_SECONDS * self.rate:
                clips_of[speaker].append(keys[-1])
                audio = wav_header(len(clip.samples), self.rate) + self._dithered(clip.samples).tobytes()
                (work / keys[-1]).write_bytes(audio)
        speaker_of = {key: speaker for speaker, own in clips_of.items() for key in own}
        write_text(work / "wav.scp", format_table({key: key for key in speaker_of}))
        write_text(work / "utt2spk", format_table(speaker_of))
        write_text(work / "spk2utt", format_table({speaker: " ".join(own) for speaker, own in clips_of.items()}))
        return keys

    def _read_words(self, path: Path) -> dict[str, list[Word]]:
        words = defaultdict(list)
        for row in read_rows(path):
            key, _, start, duration, number = row.fields
            if number not in self._words:
                raise located(self._model.graph / "words.txt", None, f"has no word {number}, which HCLG.fst gave")
            if not _NOT_A_WORD.fullmatch(self._words[number]):
                words[key].append(Word(float(start), round(float(start) + float(duration), 3), self._words[number]))
        return words

    def decode(self, clips: Iterable[Clip]) -> list[Hypothesis]:
        with tempfile.TemporaryDirectory(prefix="breaksmooth-") as name:
            work = Path(name)
            keys = self._write_input(work, clips)
            if not (work / "wav.scp").stat().st_size:
                return [Hypothesis("") for _ in keys]
            (work / "model").symlink_to(self._model.folder.absolute())
            (work / "graph").symlink_to(self._model.graph.absolute())
            search(work, self._model, self._settings)
            words = self._read_words(work / CTM_FILE)
        has_times = bool(word_aligner(self._model))
        return [
            Hypothesis(" ".join(word.text for word in words[key]), tuple(words[key]) if has_times else ())
            for key in keys
        ]

    def together(self, clips: Sequence[Array], language: str | None = None) -> list[Hypothesis]:
        if self.rate != SAMPLE_RATE:
            clips = [soxr.resample(clip, SAMPLE_RATE, self.rate) for clip in clips]
        return self.decode(Clip("one speaker", clip) for clip in clips)

    def __call__(self, samples: Array) -> Hypothesis:
        return self.together([samples])[0]
