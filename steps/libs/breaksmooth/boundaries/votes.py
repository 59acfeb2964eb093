"""Where a recording's lattices come from: pocketsphinx, or the user's files."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from breaksmooth.audio.inputs import files_under
from breaksmooth.audio.pcm import SpooledAudio
from breaksmooth.boundaries.lattice import boundary_confidence
from breaksmooth.boundaries.placing import RecordingNames
from breaksmooth.boundaries.word_features import Votes
from breaksmooth.breaks.baselines import at_longest_pauses
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.config.schema import WordBoundarySettings
from breaksmooth.errors import RecordingError, located
from breaksmooth.formats.kaldi_ids import token
from breaksmooth.formats.lattices import LatticeText, lattice_texts, read_lattices
from breaksmooth.formats.temporary import temporary_path
from breaksmooth.recognisers.sphinx import make_decoder, run_decoder
from breaksmooth.timeline import FRAME_RATE, to_frames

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
            with temporary_path("lattice.slf") as file:
                self._decoder.get_lattice().write_htk(str(file))
                ((_, lattice),) = read_lattices(file)
            votes.add(*piece, boundary_confidence(lattice, self._paths))
        return votes


def lattice_files(path: Path) -> list[Path]:
    files = files_under(path, _EXTENSIONS) if path.is_dir() else [path]
    if not files:
        raise located(path, None, f"holds no lattices ({', '.join(sorted(_EXTENSIONS))})")
    return files


def index_lattices(path: Path) -> dict[str, LatticeText]:
    return {token(name): each for file in lattice_files(path) for each in lattice_texts(file) for name in each.names}


def stored_votes(
    index: Mapping[str, LatticeText], places: RecordingNames, frame_count: int, settings: WordBoundarySettings
) -> Votes:
    if not (known := places.among(index)):
        raise RecordingError(f"{settings.lattices} has no lattice named after the recording or one of its utterances")
    votes = Votes.none(frame_count)
    for name, start in known.items():
        lattice = index[name].parsed(settings.frame_shift, settings.acoustic_scale)
        seconds = max(lattice.times.values())
        if index[name].from_kaldi and lattice.arcs:
            places.check_length(name, seconds, frame_count / FRAME_RATE, "lattice's frames", "word_boundaries")
        votes.add(to_frames(start), to_frames(start + seconds) + 1, boundary_confidence(lattice, settings.paths))
    return votes
