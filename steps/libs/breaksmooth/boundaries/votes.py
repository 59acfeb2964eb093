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
from breaksmooth.formats.kaldi_ids import as_kaldi_id
from breaksmooth.formats.lattices import Lattice, LatticeText, lattice_texts, read_lattices
from breaksmooth.formats.temporary import temporary_path
from breaksmooth.recognisers.sphinx import make_decoder, run_decoder
from breaksmooth.timeline import FRAME_RATE, to_frames

# The best paths through a long piece would all differ in the same few words.
_MAX_PIECE_FRAMES = 600
# How much of the pause on either side is decoded with a piece.
_PADDING_FRAMES = 30
# Narrower than pocketsphinx's defaults, which cost much time in noise and move few boundaries.
_SEARCH_OPTIONS = {"fwdflat": False, "maxhmmpf": 3000, "maxwpf": 10}
_EXTENSIONS = frozenset({".slf", ".lat", ".lattice", ".htk", ".txt", ".ark", ".gz"})


class SphinxVotes:
    """Decodes a recording piece by piece, and lets the best paths of each lattice vote."""

    def __init__(self, path_count: int) -> None:
        self._decoder = make_decoder(**_SEARCH_OPTIONS)
        self._path_count = path_count

    def __call__(self, audio: SpooledAudio, pauses: Candidates) -> Votes:
        votes = Votes.none(frame_count=len(pauses.ratios))
        candidates = pauses.no_further_apart_than(_MAX_PIECE_FRAMES)
        cuts = at_longest_pauses(candidates, _MAX_PIECE_FRAMES)
        for start, end in candidates.padded_spans(cuts, _PADDING_FRAMES):
            if run_decoder(self._decoder, audio.cut((start, end)), level=True):
                votes.add(start, end, boundary_confidence(self._last_lattice(), self._path_count))
        return votes

    def _last_lattice(self) -> Lattice:
        # This computes the links' posteriors.
        self._decoder.get_prob()
        with temporary_path("lattice.slf") as file:
            self._decoder.get_lattice().write_htk(str(file))
            ((_, lattice),) = read_lattices(file)
        return lattice


def lattice_files(path: Path) -> list[Path]:
    """The file itself, or the lattice files under a directory."""
    files = files_under(path, _EXTENSIONS) if path.is_dir() else [path]
    if not files:
        raise located(path, None, f"holds no lattices ({', '.join(sorted(_EXTENSIONS))})")
    return files


def index_lattices(path: Path) -> dict[str, LatticeText]:
    """Every lattice in a file or directory, not yet parsed, under each name that it goes by."""
    lattices = {}
    for file in lattice_files(path):
        for text in lattice_texts(file):
            for name in text.names:
                lattices[as_kaldi_id(name)] = text
    return lattices


def stored_votes(
    lattices: Mapping[str, LatticeText], names: RecordingNames, frame_count: int, settings: WordBoundarySettings
) -> Votes:
    """The votes of those lattices that belong to the recording."""
    starts = names.among(lattices)
    if not starts:
        raise RecordingError(f"{settings.lattices} has no lattice named after the recording or one of its utterances")
    votes = Votes.none(frame_count)
    for name, start_seconds in starts.items():
        lattice = lattices[name].parsed(settings.frame_shift, settings.acoustic_scale)
        lattice_seconds = max(lattice.times.values())
        if lattices[name].from_kaldi and lattice.arcs:
            names.check_length(name, lattice_seconds, frame_count / FRAME_RATE, "lattice's frames", "word_boundaries")
        start_frame = to_frames(start_seconds)
        last_frame = to_frames(start_seconds + lattice_seconds)
        votes.add(start_frame, last_frame + 1, boundary_confidence(lattice, settings.paths))
    return votes
