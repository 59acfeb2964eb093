"""The segment model's features. Each is worked out only if a model asks for it.

A boundary feature is a number for each candidate; a segment feature is a function of the two candidates around
a segment. Anything about the speaker is measured against the minutes nearby, not against the whole recording.
"""

from __future__ import annotations

import re
from functools import cached_property

import numpy as np

from breaksmooth.acoustic import changes
from breaksmooth.acoustic.evidence import Evidence
from breaksmooth.acoustic.network import MUSIC, NOISE
from breaksmooth.arrays import Array, Windows, neighbourhoods, window_means
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.breaks.heard import UNKNOWN_MARKS, Heard
from breaksmooth.breaks.pauses import find_pauses, type_share
from breaksmooth.features.framing import Rows
from breaksmooth.features.spectral import FRAMES_A_STEP, LEAST_VOICING, STEP_RATE

# Windows are in steps of 20 ms.
_SPEAKER_WINDOW = 150 * STEP_RATE
_LEVEL_WINDOW = 20 * STEP_RATE
_PAUSE_CAP = 2.0
_LINKING_WORDS = frozenset("and but or nor for so yet then".split())
_DEPENDENT_WORDS = frozenset(
    "which who whom whose that of to with as than said cried asked replied answered because".split()
)


class Cues:
    def __init__(self, evidence: Evidence, candidates: Candidates, spectrum: Rows | None, heard: Heard | None) -> None:
        self.candidates, self._evidence, self._spectrum, self._heard = candidates, evidence, spectrum, heard
        self._starts, self._ends = candidates.starts // FRAMES_A_STEP, candidates.ends // FRAMES_A_STEP
        self._middles = (self._starts + self._ends) // 2
        self._spoken = evidence.speech > 0
        self._seconds = (self._ends - self._starts) / STEP_RATE

    @classmethod
    def at_pauses(cls, evidence: Evidence, spectrum: Rows | None, heard: Heard | None, limit: int) -> Cues:
        """Also between words, if they are known, and wherever else is needed to keep speech under ``limit`` frames."""
        pauses = find_pauses(evidence)
        candidates = pauses if heard is None else heard.with_word_boundaries(pauses)
        return cls(evidence, candidates.no_further_apart_than(limit), spectrum, heard)

    def _nearby(self, track: Windows) -> Array:
        return track.mean(self._middles - _LEVEL_WINDOW, self._middles + _LEVEL_WINDOW)

    def _before(self, track: Windows, steps: int) -> Array:
        """The speech just before each candidate, against the speech nearby."""
        return track.mean(self._starts - steps, self._starts) - self._nearby(track)

    def _after(self, track: Windows, steps: int) -> Array:
        return track.mean(self._ends, self._ends + steps) - self._nearby(track)

    def _in_speech(self, track: Array) -> Windows:
        # A little weight everywhere, so that a window without speech still has a mean.
        return Windows(track, self._spoken + np.float32(1e-3))

    def _in_pause(self, track: Array) -> Array:
        """Each pause against the pauses nearby; 0 for an empty break."""
        own = window_means(track, self._starts, self._ends) - self._nearby(
            Windows(track, ~self._spoken + np.float32(1e-3))
        )
        return np.clip(own, -2, 2) * (self._seconds > 0)

    # The pause itself.

    @cached_property
    def boundary_length(self) -> Array:
        return np.log(np.minimum(self._seconds, 3) + 0.1)

    @cached_property
    def short_pause(self) -> Array:
        """How far under 0.2 s the pause is: there, the odds of a boundary fall off at another rate."""
        return np.minimum(self.boundary_length - np.log(0.3), 0)

    @cached_property
    def boundary_confidence(self) -> Array:
        return -window_means(self._evidence.speech, self._starts, self._ends)

    @cached_property
    def pause_level(self) -> Array:
        """Low where the speaker waits, high where the pause is only a breath."""
        return self._in_pause(self._evidence.loudness)

    @cached_property
    def pause_brightness(self) -> Array:
        return self._in_pause(self._evidence.brightness)

    @cached_property
    def sound_in_pause(self) -> Array:
        return type_share(self._evidence, (MUSIC, NOISE), self._starts, self._ends) * self._seconds

    def _speakers_mean(self, values: Array, weights: Array, usual: float, usual_weight: float) -> Array:
        """Over the pauses nearby, but for gaps of applause and the like. With few pauses, it is near the ``usual``."""
        weights = weights * (self._seconds < 4) * (self.sound_in_pause < 1.5)
        weights[[0, -1]] = 0
        first, last = (np.searchsorted(self._middles, self._middles + side * _SPEAKER_WINDOW) for side in (-1, 1))
        total, weight = (window_means(each, first, last) * (last - first) for each in (values * weights, weights))
        return (total + usual * usual_weight) / (weight + usual_weight)

    @cached_property
    def speaker_pause(self) -> Array:
        """How long this speaker's long pauses are."""
        lengths = np.minimum(self._seconds, _PAUSE_CAP)
        return np.log(self._speakers_mean(lengths, lengths**3, 0.85, 2))

    @cached_property
    def speaker_spread(self) -> Array:
        """How much this speaker's pauses differ. If they hardly do, most of them are of one kind."""
        logs, audible = np.log(np.clip(self._seconds, 0.02, _PAUSE_CAP)), np.clip(10 * self._seconds - 2, 0, 1)
        mean, square = self._speakers_mean(logs, audible, -0.6, 8), self._speakers_mean(logs**2, audible, 0.61, 8)
        return np.sqrt(square - mean**2)

    @cached_property
    def _real_pauses(self) -> tuple[Array, Array]:
        """The candidates that are long enough to hear, and for each candidate the place of the next of them."""
        real = self._seconds >= 0.15
        real[[0, -1]] = True
        pauses = np.flatnonzero(real)
        return pauses, np.minimum(np.searchsorted(pauses, np.arange(len(real)), "right"), len(pauses) - 1)

    @cached_property
    def speech_after(self) -> Array:
        pauses, following = self._real_pauses
        return np.log(np.clip(self._starts[pauses[following]] - self._ends, 0, 500) / STEP_RATE + 0.3)

    @cached_property
    def pause_nearby(self) -> Array:
        """The longest other pause within six seconds."""
        (pauses, following), everyone, longest = self._real_pauses, np.arange(len(self._seconds)), 0.0 * self._seconds
        for others in (np.take(pauses, following + offset, mode="clip") for offset in range(-12, 12)):
            near = np.abs(self._middles[others] - self._middles) <= 6 * STEP_RATE
            counted = near & (others != everyone) & (others > 0) & (others < everyone[-1])
            longest = np.maximum(longest, self._seconds[others] * counted)
        return np.log(np.minimum(longest, 2) + 0.2)

    # Prosody.

    @cached_property
    def _loudness(self) -> Windows:
        return self._in_speech(self._evidence.loudness)

    @cached_property
    def loudness_before(self) -> Array:
        return np.clip(self._before(self._loudness, 20), -3, 3)

    @cached_property
    def loudness_after(self) -> Array:
        return np.clip(self._after(self._loudness, 20), -3, 3)

    @cached_property
    def fade(self) -> Array:
        return np.clip(self._before(self._loudness, 5), -4, 2)

    @cached_property
    def _contour(self) -> tuple[Array, Array]:
        """The steps with a trustworthy pitch, and that pitch in the speaker's standard deviations."""

        def local_mean(values: Array) -> Array:
            return window_means(values, np.arange(len(values)) - 500, np.arange(len(values)) + 500)

        jumps = np.abs(np.diff(self._evidence.pitch, prepend=0, append=0))
        steps = np.flatnonzero(
            self._spoken & (self._evidence.voicing > LEAST_VOICING) & (np.minimum(jumps[:-1], jumps[1:]) < 0.08)
        )
        deviations = self._evidence.pitch[steps] - local_mean(self._evidence.pitch[steps])
        # Further off than this is an octave error.
        steps, deviations = steps[np.abs(deviations) < 0.85], deviations[np.abs(deviations) < 0.85]
        return steps, np.clip(deviations / np.sqrt(local_mean(deviations**2) + 0.003), -2.5, 2.5)

    @cached_property
    def pitch_before(self) -> Array:
        last = np.searchsorted(self._contour[0], self._starts)
        return window_means(self._contour[1], last - 12, last)

    @cached_property
    def pitch_after(self) -> Array:
        first = np.searchsorted(self._contour[0], self._ends)
        return window_means(self._contour[1], first, first + 4)

    @cached_property
    def pitch_peak_after(self) -> Array:
        padded = np.append(self._contour[1], np.zeros(13))
        return neighbourhoods(padded, 12)[np.searchsorted(self._contour[0], self._ends) + 12].max(axis=1)

    # Changes of speaker and of signal.

    @cached_property
    def bic(self) -> Array:
        """Across the pause: only speech counts, so the window grows by the silence that is left out."""
        assert self._spectrum is not None
        frames, steps = changes.cepstra_of(self._spectrum)[self._spoken], np.flatnonzero(self._spoken)
        return np.arcsinh(changes.bic_across(frames, np.searchsorted(steps, self._middles), 2 * STEP_RATE) / 100)

    @cached_property
    def _warps(self) -> tuple[Windows, Windows]:
        assert self._spectrum is not None
        warps = changes.warping_factors(self._spectrum, self._spoken)
        return Windows(warps), Windows(warps**2)

    def warp_variance(self, first: Array, last: Array) -> Array:
        seconds = self._ends[first] // STEP_RATE, self._starts[last] // STEP_RATE + 1
        return 1000 * np.maximum(self._warps[1].mean(*seconds) - self._warps[0].mean(*seconds) ** 2, 0)

    def signal_type(self, first: Array, last: Array) -> Array:
        """The share of the segment that has its commonest type, of speech, music and non-speech."""
        music, noise = (
            type_share(self._evidence, (kind,), self._ends[first], self._starts[last]) for kind in (MUSIC, NOISE)
        )
        return np.maximum(np.maximum(music, noise), 1 - music - noise)

    def length(self, first: Array, last: Array) -> Array:
        # Bounded, so that second-order terms never run beyond what training saw.
        return np.log(np.clip((self._starts[last] - self._ends[first]) / STEP_RATE, 0.3, 20))

    # From a recogniser.

    @cached_property
    def words_before(self) -> Array:
        assert self._heard is not None
        return self._heard.count_before(self.candidates)

    def words(self, first: Array, last: Array) -> Array:
        return np.log1p(np.minimum(self.words_before[last] - self.words_before[first], 60))

    @cached_property
    def _at_word_boundary(self) -> Array:
        """Of several candidates between the same two words, the longest is that boundary."""
        order = np.lexsort((self._seconds, self.words_before))
        leads = np.zeros(len(order), bool)
        leads[order] = np.append(np.diff(self.words_before[order]) > 0, True)
        return leads

    @cached_property
    def _marks(self) -> Array:
        assert self._heard is not None
        marks = np.vstack([UNKNOWN_MARKS, self._heard.marks])[self.words_before]
        return np.where(self._at_word_boundary[:, None], marks, UNKNOWN_MARKS)

    @cached_property
    def sentence_end(self) -> Array:
        return self._marks[:, 3]

    @cached_property
    def full_stop(self) -> Array:
        return self._marks[:, 0]

    @cached_property
    def clause_end(self) -> Array:
        return self._marks[:, 1]

    @cached_property
    def capital_after(self) -> Array:
        return self._marks[:, 2]

    @cached_property
    def _stops(self) -> Windows:
        assert self._heard is not None
        return Windows(1 / (1 + np.exp(-self._heard.marks[:, 0])))

    @cached_property
    def stops_nearby(self) -> Array:
        """The full stops expected in the eight words on either side."""
        at = self.words_before
        return 8 * (self._stops.mean(at - 9, at - 1) + self._stops.mean(at, at + 8))

    @cached_property
    def stop_rate(self) -> Array:
        """Low for a speaker whose sentences are long."""
        return np.log(self._stops.mean(self.words_before - 300, self.words_before + 300) + 0.01)

    def _next_word_in(self, chosen: frozenset[str]) -> Array:
        assert self._heard is not None
        found = [re.sub(r"\W", "", word.text.lower()) in chosen for word in self._heard.words]
        return (np.array([*found, False])[self.words_before] & self._at_word_boundary).astype(float)

    @cached_property
    def linking_word_after(self) -> Array:
        return self._next_word_in(_LINKING_WORDS)

    @cached_property
    def dependent_word_after(self) -> Array:
        return self._next_word_in(_DEPENDENT_WORDS)

    def matrix(self, names: tuple[str, ...], first: Array, last: Array) -> Array:
        """The named features of each segment, along a last axis."""
        features = (getattr(self, name) for name in names)
        columns = [each(first, last) if callable(each) else each[last] for each in features]
        return np.stack(np.broadcast_arrays(*columns), axis=-1)
