"""The paper's features: the log energy and 13 cepstra of 30 ms of audio, every 10 ms."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.features.framing import SpooledRows, batches
from breaksmooth.features.plp import Plp
from breaksmooth.timeline import FRAME_SAMPLES

WINDOW_SAMPLES = 480
DIMENSION = 14
_BATCHES_AT_ONCE = 8


def plp(blocks: Iterable[Array], window: int = WINDOW_SAMPLES, order: int = DIMENSION - 1) -> Iterator[Array]:
    extractor = Plp(window, order)
    bands = map(extractor.bands, batches(blocks, window, FRAME_SAMPLES))
    while group := list(islice(bands, _BATCHES_AT_ONCE)):
        yield extractor.cepstra(np.concatenate(group))


def mfcc(blocks: Iterable[Array]) -> Iterator[Array]:
    import python_speech_features

    def emphasised() -> Iterator[Array]:
        # Done here, because the library would start afresh in every batch.
        previous = np.zeros(1, np.float32)
        for block in filter(len, blocks):
            yield 32768 * (block - np.float32(0.97) * np.concatenate([previous, block[:-1]]))
            previous = block[-1:]

    for samples in batches(emphasised(), WINDOW_SAMPLES, FRAME_SAMPLES):
        # Whole frames only: the library pads a tail to one more frame than Kaldi makes.
        whole = samples[: len(samples) - (len(samples) - WINDOW_SAMPLES) % FRAME_SAMPLES]
        yield python_speech_features.mfcc(whole, winlen=0.03, numcep=DIMENSION, preemph=0, winfunc=np.hamming)


def extract(blocks: Iterable[Array], kind: str) -> SpooledRows:
    return SpooledRows(plp(blocks) if kind == "plp" else mfcc(blocks), DIMENSION)
