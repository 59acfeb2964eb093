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
# Kaldi states its dither on the scale of 16-bit samples.
_FULL_SCALE = 32768


class Clip(NamedTuple):
    """Mono samples at the model's own rate. One speaker's clips are normalised together."""

    speaker: str
    samples: Array


class Kaldi(Recogniser):
    """A GMM or nnet3 system from ``recognition.model``. ``rate`` is its sample rate in hertz."""

    # Each call loads the graph, and normalises the features over all its clips.
    clips_a_call = 100

    def __init__(
        self, settings: RecognitionSettings, _compute: ComputeSettings | None = None, _side_by_side: bool = False
    ) -> None:
        self._settings = settings
        self._model = KaldiModel.read(settings)
        self._words = self._model.words()
        self.rate = self._model.features.rate
        # So that a missing Kaldi is known before any audio is read.
        find_program("nbest-to-ctm")

    def _dithered(self, samples: Array) -> Array:
        """Kaldi's own noise would depend on the clips before, and so on how the work was shared among jobs."""
        generator = np.random.default_rng(zlib.crc32(samples.tobytes()))
        deviation = abs(self._model.features.dither) / _FULL_SCALE
        return to_int16(samples + generator.normal(0, deviation, len(samples)))

    def _write_input(self, work: Path, clips: Iterable[Clip]) -> list[str]:
        """Returns the key of each clip. Keys sort by speaker, and then in the order given."""
        speaker_ids: dict[str, str] = {}
        keys = []
        utt2spk = {}
        spk2utt = defaultdict[str, list[str]](list)
        for index, clip in enumerate(clips):
            speaker_id = speaker_ids.setdefault(clip.speaker, f"{len(speaker_ids):07d}")
            key = f"{speaker_id}-{index:09d}"
            keys.append(key)
            if len(clip.samples) >= _SHORTEST_SECONDS * self.rate:
                utt2spk[key] = speaker_id
                spk2utt[speaker_id].append(key)
                wav = wav_header(len(clip.samples), self.rate) + self._dithered(clip.samples).tobytes()
                (work / key).write_bytes(wav)
        write_text(work / "wav.scp", format_table({key: key for key in utt2spk}))
        write_text(work / "utt2spk", format_table(utt2spk))
        write_text(work / "spk2utt", format_table({speaker_id: " ".join(ids) for speaker_id, ids in spk2utt.items()}))
        return keys

    def _read_words(self, path: Path) -> dict[str, list[Word]]:
        words = defaultdict(list)
        for row in read_rows(path):
            key, _, start, duration, number = row.fields
            if number not in self._words:
                raise located(self._model.graph / "words.txt", None, f"has no word {number}, which HCLG.fst gave")
            text = self._words[number]
            if not _NOT_A_WORD.fullmatch(text):
                end = round(float(start) + float(duration), 3)
                words[key].append(Word(float(start), end, text))
        return words

    def decode(self, clips: Iterable[Clip]) -> list[Hypothesis]:
        """One hypothesis for each clip. Its words have times if the graph has a table to align them by."""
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
        hypotheses = []
        for key in keys:
            text = " ".join(word.text for word in words[key])
            hypotheses.append(Hypothesis(text, tuple(words[key]) if has_times else ()))
        return hypotheses

    def together(self, clips: Sequence[Array], language: str | None = None) -> list[Hypothesis]:
        if self.rate != SAMPLE_RATE:
            clips = [soxr.resample(clip, SAMPLE_RATE, self.rate) for clip in clips]
        return self.decode(Clip("one speaker", clip) for clip in clips)

    def __call__(self, samples: Array) -> Hypothesis:
        return self.together([samples])[0]
