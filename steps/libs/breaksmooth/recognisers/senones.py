"""Phone posteriors from pocketsphinx's senone scores, with no search."""

from __future__ import annotations

import math
import struct
import tempfile
import weakref
from pathlib import Path
from typing import NamedTuple

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.errors import located
from breaksmooth.recognisers.sphinx import make_decoder, run_decoder

# Its scores are logarithms to the base 1.0001, shifted right by 10 bits.
_NATS_A_POINT = 1024 * math.log(1.0001)
# A senone counts as no less likely than this beside the frame's best.
_LOWEST_NATS = -40
# A binary mdef has a mark, a version, the length of a description, the description, ten counts, and the phones' names.
_DESCRIPTION_LENGTH_OFFSET = 8
_DESCRIPTION_OFFSET = 12
_COUNTS_BYTES = 40
_MOST_NAME_BYTES = 20
_BYTE_ORDER_MARK_BYTES = 4
_SCORE_BYTES = 2


class _ModelDefinition(NamedTuple):
    phones: list[str]
    states_a_phone: int
    senone_count: int


def _read_definition(path: Path) -> _ModelDefinition:
    data = path.read_bytes()
    (description_bytes,) = struct.unpack_from("<i", data, _DESCRIPTION_LENGTH_OFFSET)
    counts_offset = _DESCRIPTION_OFFSET + description_bytes
    phone_count, _, states_a_phone, _, senone_count = struct.unpack_from("<5i", data, counts_offset)
    names_offset = counts_offset + _COUNTS_BYTES
    names = data[names_offset : names_offset + _MOST_NAME_BYTES * phone_count].split(b"\0")
    return _ModelDefinition([name.decode() for name in names[:phone_count]], states_a_phone, senone_count)


class SenonePosteriors:
    """Runs pocketsphinx's English acoustic model. ``phones`` names the columns of the posteriors."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="breaksmooth-")
        weakref.finalize(self, self._folder.cleanup)
        self._decoder = make_decoder(lm=None, bestpath=False, compallsen=True, senlogdir=self._folder.name, pl_window=0)
        # The scores are logged only during a search, so it is given the least that there is.
        self._decoder.set_align_text("a")
        self._definition = _read_definition(Path(self._decoder.config["hmm"], "mdef"))
        self.phones = self._definition.phones

    def _senone_scores(self, samples: Array) -> Array:
        """As (frame, senone), in points. Lower is likelier."""
        run_decoder(self._decoder, samples, level=True)
        (log_file,) = Path(self._folder.name).iterdir()
        # After the header come a byte-order mark and then, for each frame, the number of scores and the scores.
        _, _, body = log_file.read_bytes().partition(b"endhdr\n")
        log_file.unlink()
        rows = body[_BYTE_ORDER_MARK_BYTES:]
        row_length = 1 + self._definition.senone_count
        if not rows or len(rows) % (row_length * _SCORE_BYTES):
            raise located(log_file, None, "pocketsphinx could not write its scores; is the temporary folder full?")
        return np.frombuffer(rows, np.int16).reshape(-1, row_length)[:, 1:]

    def __call__(self, samples: Array) -> Array:
        """From mono samples at 16 kHz to posteriors as (frame, phone), with equal priors."""
        states_a_phone = self._definition.states_a_phone
        # The states of the phones without context come first.
        scores = self._senone_scores(samples)[:, : len(self.phones) * states_a_phone]
        log_likelihoods = (scores.min(axis=1, keepdims=True) - scores) * np.float32(_NATS_A_POINT)
        state_likelihoods = np.exp(np.maximum(log_likelihoods, _LOWEST_NATS))
        likelihoods = state_likelihoods.reshape(len(scores), -1, states_a_phone).sum(axis=2)
        return likelihoods / likelihoods.sum(axis=1, keepdims=True)
