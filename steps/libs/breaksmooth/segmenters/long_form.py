"""A recording's words, with times and punctuation, for the segment model.

It is recognised once, in pieces that are cut at the surest sentence ends and wherever the language changes.
"""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from threading import Lock
from typing import NamedTuple, TypeVar

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.audio.pcm import SpooledAudio
from breaksmooth.breaks.baselines import at_surest
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.breaks.word_sequence import GRADED, WordSequence, marks_of
from breaksmooth.config.schema import ComputeSettings, RecognitionSettings
from breaksmooth.pretrained.devices import ONE_THREAD
from breaksmooth.progress import Progress
from breaksmooth.recognisers.engines import load_recogniser
from breaksmooth.recognisers.forced_alignment import Aligner
from breaksmooth.recognisers.interface import Hypothesis, MarkChances
from breaksmooth.segmenters import languages
from breaksmooth.segmenters.overlaps import cased_as_before, overlap_end, words_heard_twice
from breaksmooth.timeline import FRAME_RATE, Span
from breaksmooth.transcripts.fitting import SpeechAxis, fit_words
from breaksmooth.transcripts.passages import Passage
from breaksmooth.transcripts.readers.whisper import WORD_SLACK_SECONDS

_PADDING_FRAMES = 30
# A word that starts less than this before the next piece's speech is that piece's first.
_EARLY_START_SECONDS = 0.08
# What recognisers write for noises.
_TAG = re.compile(r"<.*>|\[.*\]|\{.*\}|\W+")
_Result = TypeVar("_Result")


class Recognised(NamedTuple):
    """``language`` is the code of the one that is spoken most. ``notes`` are for the user."""

    word_sequence: WordSequence
    language: str
    notes: list[str]


@dataclass(frozen=True)
class _Piece:
    """The recogniser hears ``clip``, which is ``span`` and any overlap with the speech from frame ``resumes`` on."""

    span: Span
    clip: Span
    resumes: int
    language: str


def _cut_after(span: Span, candidates: Candidates) -> int:
    """The index of the candidate that ends a padded span."""
    _, end = span
    return int(np.searchsorted(candidates.starts, end, "right")) - 1


class LongFormRecogniser:
    """Runs any built-in recogniser over a whole recording."""

    def __init__(self, settings: RecognitionSettings, compute: ComputeSettings = ONE_THREAD) -> None:
        self._recogniser = load_recogniser(settings, compute, side_by_side=True)
        self._language = settings.language_code
        self._detects_language = self._recogniser.is_multilingual and not settings.names_a_language

    @cached_property
    def _aligner(self) -> Aligner:
        return Aligner(quick=True)

    def _in_threads(
        self, label: str, audio: SpooledAudio, calls: Sequence[Sequence[Span]], hear: Callable[..., _Result]
    ) -> list[_Result]:
        """``hear`` is given each call's clips as samples, and the call's number."""
        reading = Lock()

        def call(number: int) -> _Result:
            with reading:
                clips = [audio.cut(span) for span in calls[number]]
            return hear(clips, number)

        progress = Progress(label, sum(map(len, calls)))
        results: list[_Result] = []
        pool = ThreadPoolExecutor(self._recogniser.calls_at_once)
        try:
            for result in pool.map(call, range(len(calls))):
                results.append(result)
                progress.update(sum(map(len, calls[: len(results)])))
        finally:
            pool.shutdown(cancel_futures=True)
        progress.close()
        return results

    def _detected_runs(self, audio: SpooledAudio, candidates: Candidates, odds: Array) -> list[languages.LanguageRun]:
        chances: dict[Span, dict[str, float]] = {}

        def detected(path: Sequence[int]) -> list[languages.LanguageRun]:
            stretches = candidates.padded_spans(path, _PADDING_FRAMES)
            new = [stretch for stretch in stretches if stretch not in chances]
            new_chances = self._in_threads(
                "detect the language",
                audio,
                [[stretch] for stretch in new],
                lambda clips, _: self._recogniser.language_chances(clips[0]),
            )
            chances.update(zip(new, new_chances, strict=True))
            end_odds = odds[[_cut_after(stretch, candidates) for stretch in stretches]]
            codes = languages.likeliest_languages([chances[stretch] for stretch in stretches], stretches, end_odds)
            return languages.language_runs(codes, stretches)

        path = at_surest(candidates, odds, languages.STRETCH_FRAMES)
        runs = detected(path)
        if len(runs) < 2:
            return runs
        finer = np.array(at_surest(candidates, odds, languages.FINE_STRETCH_FRAMES, path))
        change_frames = np.array([end for _, (_, end) in runs[:-1]])
        is_near = abs(candidates.starts[finer, None] - change_frames).min(axis=1) < languages.STRETCH_FRAMES
        return detected(sorted({*path, *finer[is_near].tolist()}))

    def _pieces(self, candidates: Candidates, odds: Array, runs: Sequence[languages.LanguageRun]) -> list[_Piece]:
        changes = [_cut_after(run.span, candidates) for run in runs[:-1]]
        path = at_surest(candidates, odds, self._recogniser.piece_frames, changes)
        pieces = []
        for span in candidates.padded_spans(path, _PADDING_FRAMES):
            start, end = span
            cut = _cut_after(span, candidates)
            clip_end = end if cut in changes else max(end, overlap_end(candidates, odds, cut))
            language = runs[bisect_left(changes, cut)].language if runs else self._language
            pieces.append(_Piece(span, (start, clip_end), int(candidates.ends[cut]), language))
        return pieces

    def _hypotheses(self, audio: SpooledAudio, pieces: Sequence[_Piece]) -> list[Hypothesis]:
        """The batches do not depend on the number of threads, so that the words do not."""
        size = self._recogniser.clips_a_call
        batches = []
        for _, group in groupby(pieces, lambda piece: piece.language):
            run = list(group)
            batches += [run[first : first + size] for first in range(0, len(run), size)]
        results = self._in_threads(
            "recognise",
            audio,
            [[piece.clip for piece in batch] for batch in batches],
            lambda clips, number: self._recogniser.together(clips, batches[number][0].language),
        )
        return [hypothesis for batch in results for hypothesis in batch]

    def _repeated_count(self, piece: _Piece, hypothesis: Hypothesis, following: Hypothesis, axis: SpeechAxis) -> int:
        """How many of a piece's last words belong to the next."""
        clip_start, clip_end = piece.clip
        if self._recogniser.times_overlaps and hypothesis.words:
            resumes_seconds = (piece.resumes - clip_start) / FRAME_RATE
            return sum(word.start >= resumes_seconds - _EARLY_START_SECONDS for word in hypothesis.words)
        start, cut, end = axis.place(np.array([*piece.span, clip_end]) / FRAME_RATE)
        return words_heard_twice(hypothesis.tokens, following.tokens, (end - cut) / max(1, end - start))

    def _without_overlaps(
        self, pieces: Sequence[_Piece], hypotheses: Sequence[Hypothesis], axis: SpeechAxis
    ) -> list[list[str]]:
        """Each piece's own words."""
        texts = [hypothesis.tokens for hypothesis in hypotheses]
        for index, piece in enumerate(pieces[:-1]):
            if piece.clip == piece.span:
                continue
            count = self._repeated_count(piece, hypotheses[index], hypotheses[index + 1], axis)
            if not count:
                continue
            following = texts[index + 1]
            if following:
                following[0] = cased_as_before(texts[index][-count], following[0])
            del texts[index][-count:]
        return texts

    def _timed(self, audio: SpooledAudio, piece: _Piece, texts: list[str], hypothesis: Hypothesis) -> list[Passage]:
        start, end = (frame / FRAME_RATE for frame in piece.span)
        if not texts:
            return []
        if hypothesis.words:
            words = [replace(word, start=word.start + start, end=word.end + start) for word in hypothesis.words]
        elif piece.language == "en":
            words = self._aligner(audio, piece.span, texts)
        else:
            return [Passage(start, end, tuple(texts), WORD_SLACK_SECONDS)]
        return [
            Passage(min(word.start, end), min(word.end, end), (text,), self._recogniser.word_slack)
            for word, text in zip(words, texts, strict=False)
        ]

    def _notes(
        self, runs: Sequence[languages.LanguageRun], pieces: Sequence[_Piece], hypotheses: Sequence[Hypothesis]
    ) -> list[str]:
        if runs:
            return [languages.detection_note(runs)]
        if self._language != "en":
            return []
        spans = [piece.span for piece in pieces]
        doubt = languages.not_english_note(hypotheses, spans, self._recogniser.least_english_confidence)
        return [doubt] if doubt else []

    def __call__(self, audio: SpooledAudio, candidates: Candidates, odds: Array, axis: SpeechAxis) -> Recognised:
        """``odds`` has the log-odds of a sentence's end at each candidate."""
        runs = self._detected_runs(audio, candidates, odds) if self._detects_language else []
        pieces = self._pieces(candidates, odds, runs)
        hypotheses = self._hypotheses(audio, pieces)
        passages: list[Passage] = []
        chances: list[MarkChances] = []
        piece_texts = self._without_overlaps(pieces, hypotheses, axis)
        for piece, hypothesis, texts in zip(pieces, hypotheses, piece_texts, strict=True):
            passages += self._timed(audio, piece, texts, hypothesis)
            chances += hypothesis.chances[: len(texts)]
        words = [word for word in fit_words(passages, axis) if word.text]
        language = languages.main_language(runs) if runs else self._language
        english = language == "en"
        if chances:
            marks = marks_of([word.text for word in words], chances)
            word_sequence = WordSequence(words, marks, GRADED, english)
        else:
            spoken = [word for word in words if not _TAG.fullmatch(word.text)]
            word_sequence = WordSequence.from_written(spoken, english)
        return Recognised(word_sequence, language, self._notes(runs, pieces, hypotheses))
