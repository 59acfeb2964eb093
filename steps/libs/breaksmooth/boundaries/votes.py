"""Where a recording's lattices come from: pocketsphinx, or the user's files."""

from __future__ import annotations

import tempfile
from collections.abc import Mapping
from pathlib import Path

from breaksmooth.audio.inputs import files_under
from breaksmooth.audio.pcm import SpooledAudio
from breaksmooth.boundaries.lattice import boundary_confidence
from breaksmooth.boundaries.word_features import Votes
from breaksmooth.breaks.baselines import at_longest_pauses
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.config.schema import WordBoundarySettings
from breaksmooth.errors import RecordingError, located
from breaksmooth.formats.kaldi_ids import entries_for, token
from breaksmooth.formats.lattices import read_lattices
from breaksmooth.recognisers.sphinx import make_decoder, run_decoder
from breaksmooth.timeline import to_frames

# Frames. The best paths through a long piece would all differ in the same few places.
_PIECE, _PADDING = 600, 30
# Narrower than pocketsphinx's defaults, which cost much time in noise and move few boundaries.
_SEARCH = {"fwdflat": False, "maxhmmpf": 3000, "maxwpf": 10}
_EXTENSIONS = frozenset({".slf", ".lat", ".lattice", ".htk", ".txt", ".ark", ".gz"})


class SphinxVotes:
    def __init__(self, paths: int) -> None:
        self._decoder, self._paths = make_decoder(**_SEARCH), paths

    def __call__(self, audio: SpooledAudio, pauses: Candidates) -> Votes:
        votes, pauses = Votes.none(len(pauses.ratios)), pauses.no_further_apart_than(_PIECE)
        for piece in pauses.padded_spans(at_longest_pauses(pauses, _PIECE), _PADDING):
            if not run_decoder(self._decoder, audio.cut(piece), level=True):
                continue
            # This computes the links' posteriors.
            self._decoder.get_prob()
            with tempfile.NamedTemporaryFile(suffix=".slf") as file:
                self._decoder.get_lattice().write_htk(file.name)
                ((_, lattice),) = read_lattices(Path(file.name))
            votes.add(*piece, boundary_confidence(lattice, self._paths))
        return votes


def lattice_files(path: Path) -> list[Path]:
    files = files_under(path, _EXTENSIONS) if path.is_dir() else [path]
    if not files:
        raise located(path, None, f"holds no lattices ({', '.join(sorted(_EXTENSIONS))})")
    return files


class StoredVotes:
    def __init__(self, path: Path, settings: WordBoundarySettings) -> None:
        self._path = path
        self._found: dict[str, tuple[int, dict[int, float]]] = {}
        for file in lattice_files(path):
            for names, lattice in read_lattices(file, settings.frame_shift, settings.acoustic_scale):
                entry = to_frames(max(lattice.times.values())) + 1, boundary_confidence(lattice, settings.paths)
                self._found |= dict.fromkeys(map(token, names), entry)

    def __call__(self, starts: Mapping[str, float], frame_count: int, alone: bool) -> Votes:
        """``starts`` has the time of each name that may have a lattice. A recording ``alone`` takes an only lattice."""
        if not (known := entries_for(starts, self._found, alone)):
            raise RecordingError(f"{self._path} has no lattice named after the recording or one of its utterances")
        votes = Votes.none(frame_count)
        for name, start in known.items():
            length, confidence = self._found[name]
            votes.add(to_frames(start), to_frames(start) + length, confidence)
        return votes
