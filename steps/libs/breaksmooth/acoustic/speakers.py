"""Speaker labels for segments, by agglomerative clustering that BIC stops.

A segment, and a cluster, is the scatter matrix of its cepstra: see ``changes.scatter``.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from breaksmooth.acoustic.changes import bic_penalty, cepstra_of, likelihood_gain, scatter, step_counts
from breaksmooth.arrays import Array
from breaksmooth.features.framing import Rows
from breaksmooth.features.spectral import BANDS, FRAMES_A_STEP
from breaksmooth.timeline import Segment, to_spans

# Plain BIC ends up splitting any speaker who talks for long enough, so no cluster weighs more than this.
_MOST_STEPS = 1000
# Shorter segments are too noisy to found a cluster, and join the best one at the end.
_FOUNDING_STEPS = 70
# So many are clustered at a time, since the cost grows with the square of their number.
_BATCH_SEGMENTS = 400
# The steps of a segment that are quieter than this are left out.
_QUIET_PERCENTILE = 30


def _capped(scatters: Array) -> Array:
    scales = np.minimum(1, _MOST_STEPS / np.maximum(step_counts(scatters), 1))
    return scatters * scales[..., None, None]


def _bic_distances(cluster: Array, others: Array, penalty: float) -> Array:
    """From one cluster to each of the others. Below 0, the two are better merged."""
    left = _capped(cluster)
    right = _capped(others)
    return likelihood_gain(left, right) - penalty * bic_penalty(step_counts(left) + step_counts(right))


def _agglomerated(scatters: Array, penalty: float) -> Array:
    """The clusters that remain once the nearest two have been merged for as long as BIC allows."""
    clusters = scatters.copy()
    is_alive = np.ones(len(clusters), bool)
    distances = np.array([_bic_distances(cluster, clusters, penalty) for cluster in clusters])
    np.fill_diagonal(distances, np.inf)
    while distances.min() < 0:
        kept, absorbed = divmod(int(distances.argmin()), len(distances))
        clusters[kept] += clusters[absorbed]
        is_alive[absorbed] = False
        distances[absorbed, :] = np.inf
        distances[:, absorbed] = np.inf
        from_kept = _bic_distances(clusters[kept], clusters[is_alive], penalty)
        distances[kept, is_alive] = from_kept
        distances[is_alive, kept] = from_kept
        distances[kept, kept] = np.inf
    return clusters[is_alive]


def _speaker_labels(scatters: Array, penalty: float) -> list[int]:
    """A label for each segment, counted from 0 in order of first appearance."""
    segment_steps = step_counts(scatters)
    founders = scatters[segment_steps >= min(_FOUNDING_STEPS, segment_steps.max())]
    clusters = founders[:0]
    for start in range(0, len(founders), _BATCH_SEGMENTS):
        batch = founders[start : start + _BATCH_SEGMENTS]
        clusters = _agglomerated(np.concatenate([clusters, batch]), penalty)
    clusters = _capped(clusters)
    nearest_clusters = [int(likelihood_gain(segment, clusters).argmin()) for segment in scatters]
    label_of_cluster = {cluster: label for label, cluster in enumerate(dict.fromkeys(nearest_clusters))}
    return [label_of_cluster[cluster] for cluster in nearest_clusters]


def _segment_scatter(spectrum: Rows, start_frame: int, end_frame: int) -> Array:
    rows = spectrum[start_frame // FRAMES_A_STEP : -(-end_frame // FRAMES_A_STEP)]
    magnitudes = rows[:, :BANDS].sum(axis=1)
    louder_rows = rows[magnitudes >= np.percentile(magnitudes, _QUIET_PERCENTILE)]
    return scatter(cepstra_of(louder_rows))


def with_speakers(segments: Sequence[Segment], spectrum: Rows, recording: str, penalty: float) -> list[Segment]:
    """The segments, with speakers named RECORDING-spk001 and so on, in order of first appearance.

    ``spectrum`` has the recording's spectral rows (step, column). ``penalty`` weighs BIC's: more gives fewer speakers.
    """
    if not segments:
        return []
    scatters = np.array([_segment_scatter(spectrum, start, end) for start, end in to_spans(segments)])
    labels = _speaker_labels(scatters, penalty)
    return [
        replace(segment, speaker=f"{recording}-spk{label + 1:03d}")
        for segment, label in zip(segments, labels, strict=True)
    ]
