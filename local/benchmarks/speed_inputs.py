"""The files that the speed benchmarks work on, written into the working directory. Most are made of hour.wav."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.audio.pcm import to_int16, wav_bytes, wav_header
from breaksmooth.config.schema import CorpusSettings
from breaksmooth.corpora import timed
from breaksmooth.formats import exports
from breaksmooth.timeline import SAMPLE_RATE, Segment, Word
from models.sets import recordings_of, samples_of
from models.sound_library import corpus_path, decoded

_HOUR_SECONDS = 3600
_HOUR_SAMPLES = _HOUR_SECONDS * SAMPLE_RATE
_WAV_HEADER_BYTES = 44
_BYTES_A_SAMPLE = 2
# The talk is the start of so many lectures, end to end.
_TALK_LECTURES = 6
_TALK_SAMPLES = 300 * SAMPLE_RATE
_SHORT_FILE_COUNT = 2000
_SHORT_FILE_SAMPLES = 5 * SAMPLE_RATE
_MOST_CUE_WORDS = 10
_SUBTITLE_DELAY_SECONDS = 12


def _whisper_words(words: list[Word], sentences: list[Segment], offset_seconds: float) -> list[dict[str, object]]:
    """The words within the hour, in Whisper's layout, with a full stop at the end of each sentence."""
    sentence_ends = {round(sentence.end, 2) for sentence in sentences}
    entries: list[dict[str, object]] = []
    for word in words:
        end = word.end + offset_seconds
        if end < _HOUR_SECONDS:
            full_stop = "." if round(word.end, 2) in sentence_ends else ""
            entries.append({"start": word.start + offset_seconds, "end": end, "word": f" {word.text}{full_stop}"})
    return entries


def _stm_lines(speaker: str, sentences: list[Segment], offset_seconds: float) -> list[str]:
    lines = []
    for sentence in sentences:
        end = sentence.end + offset_seconds
        if end < _HOUR_SECONDS:
            lines.append(f"hour 1 {speaker} {sentence.start + offset_seconds:.2f} {end:.2f}\n")
    return lines


def write_hour() -> None:
    """hour.wav is the train readings end to end. hour.stm has their sentences, and hour.json their words."""
    corpus = timed.read(corpus_path("readings/train"), CorpusSettings())
    parts: list[Array] = []
    words = []
    stm_lines = []
    for name, source in corpus.audio.items():
        offset_seconds = sum(len(part) for part in parts) / SAMPLE_RATE
        words += _whisper_words(corpus.words[name], corpus.segments[name], offset_seconds)
        stm_lines += _stm_lines(name, corpus.segments[name], offset_seconds)
        parts.append(to_int16(decoded(source.location)))
    Path("hour.wav").write_bytes(wav_header(_HOUR_SAMPLES) + np.concatenate(parts)[:_HOUR_SAMPLES].tobytes())
    Path("hour.json").write_text(json.dumps({"words": words}))
    Path("hour.stm").write_text("".join(stm_lines))


def _hour_pcm() -> bytes:
    return Path("hour.wav").read_bytes()[_WAV_HEADER_BYTES:]


def write_ten_hours() -> None:
    """ten.wav is the hour, ten times over."""
    pcm = _hour_pcm()
    with open("ten.wav", "wb") as stream:
        stream.write(wav_header(10 * _HOUR_SAMPLES))
        for _ in range(10):
            stream.write(pcm)


def folder_of_hours(count: int) -> str:
    """A folder of so many links to the hour, each with its STM file."""
    folder = Path(f"hours{count}")
    if not folder.exists():
        folder.mkdir()
        for number in range(count):
            (folder / f"h{number}.wav").symlink_to("../hour.wav")
            (folder / f"h{number}.stm").symlink_to("../hour.stm")
    return str(folder)


def write_talk() -> None:
    """talk.wav is five minutes of lectures."""
    lectures = [samples_of(folder, name) for folder, name in recordings_of("lectures/test")[:_TALK_LECTURES]]
    Path("talk.wav").write_bytes(wav_bytes(np.concatenate(lectures)[:_TALK_SAMPLES]))


def write_short_files() -> None:
    """short/N.wav starts N seconds into the hour."""
    pcm = _hour_pcm()
    Path("short").mkdir()
    for number in range(_SHORT_FILE_COUNT):
        start = number * SAMPLE_RATE * _BYTES_A_SAMPLE
        end = start + _SHORT_FILE_SAMPLES * _BYTES_A_SAMPLE
        Path(f"short/{number}.wav").write_bytes(wav_header(_SHORT_FILE_SAMPLES) + pcm[start:end])


def _is_complete(cue: Segment) -> bool:
    text = cue.text or ""
    return text.endswith(".") or len(text.split()) == _MOST_CUE_WORDS


def _hour_cues() -> list[Segment]:
    cues: list[Segment] = []
    for word in json.loads(Path("hour.json").read_text())["words"]:
        if not cues or _is_complete(cues[-1]):
            cues.append(Segment(word["start"], word["end"], text=word["word"]))
        else:
            cues[-1] = replace(cues[-1], end=word["end"], text=cues[-1].text + word["word"])
    return cues


def late_subtitles(hours: int) -> str:
    """Writes subtitles for so many repeats of the hour, all stated too late, and returns the file's name."""
    cues = _hour_cues()
    late_cues = []
    for hour in range(hours):
        offset_seconds = _HOUR_SECONDS * hour + _SUBTITLE_DELAY_SECONDS
        late_cues += [replace(cue, start=cue.start + offset_seconds, end=cue.end + offset_seconds) for cue in cues]
    name = f"{hours}.srt"
    Path(name).write_text(exports.srt(late_cues, 0))
    return name
