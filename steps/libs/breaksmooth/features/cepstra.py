"""The paper's features: the log energy and 13 cepstra of 30 ms of audio, every 10 ms."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.features.framing import SpooledRows, batches
from breaksmooth.features.plp import INT16_SCALE, PRE_EMPHASIS, Plp
from breaksmooth.timeline import FRAME_SAMPLES, SAMPLE_RATE

WINDOW_SAMPLES = 480
# The log energy, and then the cepstra.
DIMENSION = 14
# Linear prediction is quickest on a few thousand frames at once.
_BATCHES_AT_ONCE = 8


def plp(blocks: Iterable[Array], window_samples: int = WINDOW_SAMPLES, order: int = DIMENSION - 1) -> Iterator[Array]:
    """From blocks of mono 16 kHz samples to (frame, 1 + ``order``)."""
    extractor = Plp(window_samples, order)
    bands = (extractor.bands(samples) for samples in batches(blocks, window_samples, FRAME_SAMPLES))
    while group := list(islice(bands, _BATCHES_AT_ONCE)):
        yield extractor.cepstra(np.concatenate(group))


def _pre_emphasised(blocks: Iterable[Array]) -> Iterator[Array]:
    """On the 16-bit scale. It is done here, because the library would start afresh in every batch."""
    last_sample = np.zeros(1, np.float32)
    for block in filter(len, blocks):
        delayed = np.concatenate([last_sample, block[:-1]])
        yield INT16_SCALE * (block - np.float32(PRE_EMPHASIS) * delayed)
        last_sample = block[-1:]


def mfcc(blocks: Iterable[Array]) -> Iterator[Array]:
    """From blocks of mono 16 kHz samples to (frame, ``DIMENSION``)."""
    import python_speech_features

    for samples in batches(_pre_emphasised(blocks), WINDOW_SAMPLES, FRAME_SAMPLES):
        # Whole frames only: the library pads a tail to one more frame than Kaldi makes.
        tail_samples = (len(samples) - WINDOW_SAMPLES) % FRAME_SAMPLES
        yield python_speech_features.mfcc(
            samples[: len(samples) - tail_samples],
            winlen=WINDOW_SAMPLES / SAMPLE_RATE,
            numcep=DIMENSION,
            preemph=0,
            winfunc=np.hamming,
        )


def extract(blocks: Iterable[Array], kind: str) -> SpooledRows:
    """A recording's 'plp' or 'mfcc' features, as float32 (frame, ``DIMENSION``). Column 0 is the log energy."""
    parts = plp(blocks) if kind == "plp" else mfcc(blocks)
    return SpooledRows(parts, DIMENSION)
