"""Phone posteriors from pocketsphinx's senone scores, with no search."""

from __future__ import annotations

import math
import struct
import tempfile
import weakref
from pathlib import Path

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.errors import located
from breaksmooth.recognisers.sphinx import make_decoder, run_decoder

_NATS_A_POINT = 1024 * math.log(1.0001)


def _model_definition(path: Path) -> tuple[list[str], int, int]:
    """From the binary mdef: the phones' names, the states of each, and the number of senones."""
    data = path.read_bytes()
    at = 12 + struct.unpack_from("<i", data, 8)[0]
    phones, _, states, _, senones = struct.unpack_from("<5i", data, at)
    return [name.decode() for name in data[at + 40 : at + 40 + 20 * phones].split(b"\0")[:phones]], states, senones


class SenonePosteriors:
    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="breaksmooth-")
        weakref.finalize(self, self._folder.cleanup)
        self._decoder = make_decoder(lm=None, bestpath=False, compallsen=True, senlogdir=self._folder.name, pl_window=0)
        # The scores are logged only during a search, so it is given the least that there is.
        self._decoder.set_align_text("a")
        self.phones, self._states, self._senones = _model_definition(Path(self._decoder.config["hmm"], "mdef"))

    def __call__(self, samples: Array) -> Array:
        """As (frame, phone), with equal priors."""
        run_decoder(self._decoder, samples, level=True)
        (log,) = Path(self._folder.name).iterdir()
        # After the header come a byte-order mark and then, for each frame, the number of scores and the scores.
        data = log.read_bytes().partition(b"endhdr\n")[2][4:]
        log.unlink()
        if not data or len(data) % (2 * self._senones + 2):
            raise located(log, None, "pocketsphinx could not write its scores; is the temporary folder full?")
        # The states of the phones without context come first.
        scores = np.frombuffer(data, np.int16).reshape(-1, self._senones + 1)[
            :, 1 : 1 + len(self.phones) * self._states
        ]
        exponents = (scores.min(axis=1, keepdims=True) - scores) * np.float32(_NATS_A_POINT)
        likelihoods = np.exp(np.maximum(exponents, -40)).reshape(len(scores), -1, self._states).sum(axis=2)
        return likelihoods / likelihoods.sum(axis=1, keepdims=True)
