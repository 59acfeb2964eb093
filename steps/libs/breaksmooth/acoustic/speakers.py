"""Speaker labels for segments, by agglomerative clustering that BIC stops."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from breaksmooth.acoustic.changes import bic_penalty, cepstra_of, likelihood_gain, scatter
from breaksmooth.arrays import Array
from breaksmooth.features.framing import Rows
from breaksmooth.features.spectral import BANDS, FRAMES_A_STEP
from breaksmooth.timeline import Segment, to_spans

# Plain BIC ends up splitting any speaker who talks for long enough, so no cluster weighs more than this.
_MOST_STEPS = 1000
# Shorter segments are too noisy to found a cluster, and join the best one at the end.
_FOUNDING_STEPS = 70
_MOST_AT_ONCE = 400


def _capped(scatters: Array) -> Array:
    return scatters * np.minimum(1, _MOST_STEPS / np.maximum(scatters[..., :1, :1], 1))


def _distances(one: Array, others: Array, penalty: float) -> Array:
    left, right = _capped(one), _capped(others)
    return likelihood_gain(left, right) - penalty * bic_penalty(left[0, 0] + right[:, 0, 0])


def _agglomerated(scatters: Array, penalty: float) -> Array:
    clusters, alive = scatters.copy(), np.ones(len(scatters), bool)
    table = np.array([_distances(cluster, clusters, penalty) for cluster in clusters])
    np.fill_diagonal(table, np.inf)
    while table.min() < 0:
        kept, joined = divmod(int(table.argmin()), len(table))
        clusters[kept] += clusters[joined]
        alive[joined] = False
        table[joined] = table[:, joined] = np.inf
        table[kept, alive] = table[alive, kept] = _distances(clusters[kept], clusters[alive], penalty)
        table[kept, kept] = np.inf
    return clusters[alive]


def cluster(scatters: Array, penalty: float) -> list[int]:
    """A label for each segment, counted from 0 in order of first appearance."""
    founders = scatters[scatters[:, 0, 0] >= min(_FOUNDING_STEPS, scatters[:, 0, 0].max())]
    clusters = founders[:0]
    # A batch at a time, since the cost grows with the square of the number of segments.
    for start in range(0, len(founders), _MOST_AT_ONCE):
        clusters = _agglomerated(np.concatenate([clusters, founders[start : start + _MOST_AT_ONCE]]), penalty)
    nearest = [int(likelihood_gain(each, _capped(clusters)).argmin()) for each in scatters]
    order = {label: number for number, label in enumerate(dict.fromkeys(nearest))}
    return [order[label] for label in nearest]


def _louder_steps(rows: Array) -> Array:
    loudness = rows[:, :BANDS].sum(axis=1)
    return rows[loudness >= np.percentile(loudness, 30)]


def with_speakers(segments: Sequence[Segment], spectrum: Rows, recording: str, penalty: float) -> list[Segment]:
    if not segments:
        return []
    rows = (spectrum[start // FRAMES_A_STEP : -(-end // FRAMES_A_STEP)] for start, end in to_spans(segments))
    labels = cluster(np.array([scatter(cepstra_of(_louder_steps(own))) for own in rows]), penalty)
    return [
        replace(each, speaker=f"{recording}-spk{label + 1:03d}") for each, label in zip(segments, labels, strict=True)
    ]
