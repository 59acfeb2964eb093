"""The JSON of Deepgram, Amazon Transcribe, Google's Speech-to-Text, AssemblyAI and Vosk. Each is a list of words."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from itertools import chain
from statistics import median
from typing import Any, NamedTuple

from breaksmooth.transcripts.readers.json_values import (
    MILLISECOND,
    first_of,
    name_of,
    objects_in,
    parse_each,
    seconds,
    text_of,
)
from breaksmooth.transcripts.readers.word_lists import StatedWord, as_written, entries_of
from breaksmooth.transcripts.stated import WRITTEN, Entry, Reading, Transcript

# By how much a service's times for a word may be off.
_WORD_SLACK_SECONDS = 0.07
# No word is usually longer than this many seconds, or shorter than this many milliseconds.
_LEAST_WORD_MILLISECONDS = 20
# The unit of time is told from so many of the first words.
_SAMPLE_WORDS = 1000


def _entries_of_all_channels(channels: Sequence[Sequence[StatedWord]]) -> list[Entry]:
    """Where all channels are heard together, each counts as a speaker."""
    entries = []
    for number, words in enumerate(channels):
        channel = f"channel_{number}"
        named = [word._replace(speaker=f"{channel}_{word.speaker}" if word.speaker else channel) for word in words]
        entries += entries_of(named)
    return sorted(entries, key=lambda entry: entry.start or 0)


def _transcript(reading: Reading, channels: Sequence[Sequence[StatedWord]], language: Any = None) -> Transcript:
    if len(channels) > 1 and reading.channel is not None:
        channels = channels[reading.channel : reading.channel + 1]
    if not channels:
        entries = []
    elif len(channels) == 1:
        entries = entries_of(channels[0])
    else:
        entries = _entries_of_all_channels(channels)
    return Transcript(entries, WRITTEN, name_of(language), has_lines=False, word_slack=_WORD_SLACK_SECONDS)


def _results_have(document: dict[str, Any], key: str) -> bool:
    return isinstance(document.get("results"), dict) and key in document["results"]


def _timed_word(item: Any, unit_seconds: float = 1.0) -> StatedWord:
    return StatedWord(
        text=text_of(item, "punctuated_word", "text", "word"),
        start=seconds(item.get("start"), unit_seconds),
        end=seconds(item.get("end"), unit_seconds),
        speaker=name_of(item.get("speaker")),
    )


def deepgram(document: dict[str, Any], reading: Reading) -> Transcript | None:
    """Of each channel's alternatives, the first is taken."""
    if not _results_have(document, "channels"):
        return None
    channels = document["results"]["channels"]
    words = [parse_each(reading, "word", channel["alternatives"][0]["words"], _timed_word) for channel in channels]
    language = channels[0].get("detected_language") if channels else None
    return _transcript(reading, words, language)


class _AmazonTurn(NamedTuple):
    start: float
    speaker: str


def _amazon_turns(results: dict[str, Any]) -> list[_AmazonTurn]:
    """Older files name the speakers only in a list apart."""
    labels = results.get("speaker_labels") or {}
    return sorted(
        _AmazonTurn(seconds(segment["start_time"]) or 0.0, str(segment["speaker_label"]))
        for segment in labels.get("segments", [])
    )


def _amazon_word(item: Any, turns: Sequence[_AmazonTurn]) -> StatedWord:
    start = seconds(item.get("start_time"))
    speaker = name_of(item.get("speaker_label"))
    if start is not None and speaker is None and turns:
        turns_begun = bisect_right(turns, start, key=lambda turn: turn.start)
        speaker = turns[max(0, turns_begun - 1)].speaker
    text = text_of(item["alternatives"][0], "content")
    return StatedWord(text, start, seconds(item.get("end_time")), speaker)


def amazon(document: dict[str, Any], reading: Reading) -> Transcript | None:
    """A mark is an item of its own, without times."""
    if not _results_have(document, "items"):
        return None
    results = document["results"]
    parse_word = partial(_amazon_word, turns=_amazon_turns(results))
    channel_labels = results.get("channel_labels") or {}
    channels = channel_labels.get("channels") or [results]
    words = [parse_each(reading, "item", channel["items"], parse_word) for channel in channels]
    return _transcript(reading, words, results.get("language_code"))


def _google_time(value: Any) -> float | None:
    """A duration is "1.300s", or has seconds and nanos."""
    if isinstance(value, dict):
        return seconds(float(value.get("seconds", 0)) + float(value.get("nanos", 0)) / 1e9)
    if isinstance(value, str):
        return seconds(value.removesuffix("s"))
    return seconds(value)


def _google_word(item: Any) -> StatedWord:
    start = _google_time(first_of(item, "startTime", "startOffset", "start_time", "start_offset"))
    end = _google_time(first_of(item, "endTime", "endOffset", "end_time", "end_offset"))
    # A time of zero is left out.
    if start is None and end is not None:
        start = 0.0
    speaker = first_of(item, "speakerLabel", "speaker_label") or first_of(item, "speakerTag", "speaker_tag")
    # Japanese words come with their reading, as in "今日|キョウ".
    text, _, _ = text_of(item, "word").partition("|")
    return StatedWord(text, start, end, name_of(speaker or None))


def _google_result_as_one_word(result: dict[str, Any], text: str, earlier: Sequence[StatedWord]) -> StatedWord:
    """A result without words only says where it ends."""
    end = _google_time(first_of(result, "resultEndTime", "resultEndOffset", "result_end_time"))
    if earlier:
        start = earlier[-1].end
    elif end:
        start = 0.0
    else:
        start = None
    return StatedWord(f" {text}", start, end)


def _add_google_result(channel: list[StatedWord], result: dict[str, Any], reading: Reading) -> None:
    alternatives = result.get("alternatives") or [{}]
    best = alternatives[0]
    words = parse_each(reading, "word", best.get("words", []), _google_word)
    text = best.get("transcript", "").strip()
    # With speakers, the last result has every word again, now with its speaker.
    repeats_the_channel = words and channel and words[0].speaker and words[0].start == channel[0].start
    if repeats_the_channel:
        whole_text = "".join(word.text for word in channel)
        if text and len(words) > len(channel):
            whole_text += f" {text}"
        channel[:] = as_written(words, whole_text)
    elif words:
        text = text or " ".join(word.text for word in words)
        channel += as_written(words, f" {text}")
    elif text:
        channel.append(_google_result_as_one_word(result, text, channel))


def google(document: dict[str, Any], reading: Reading) -> Transcript | None:
    """A list of results, which may be wrapped in a response."""
    if isinstance(document.get("response"), dict):
        document = document["response"]
    results = document.get("results")
    if not (isinstance(results, list) and all(isinstance(result, dict) for result in results)):
        return None
    channels = defaultdict[int, list[StatedWord]](list)
    for result in results:
        tag = int(first_of(result, "channelTag", "channel_tag") or 0)
        _add_google_result(channels[tag], result, reading)
    language = first_of(results[0], "languageCode", "language_code") if results else None
    return _transcript(reading, [channels[tag] for tag in sorted(channels)], language)


def _has_milliseconds(items: list[Any]) -> bool:
    lengths = [
        word["end"] - word["start"]
        for word in objects_in(items[:_SAMPLE_WORDS])
        if "text" in word and type(word.get("start")) is int and type(word.get("end")) is int
    ]
    return bool(lengths) and median(lengths) >= _LEAST_WORD_MILLISECONDS


def _assemblyai_items(document: dict[str, Any]) -> Any:
    """The file's own list of words, or else those of its parts. A part without words stands for them."""
    parts = first_of(document, "sentences", "paragraphs", "utterances")
    if document.get("words") is not None or not isinstance(parts, list):
        return document.get("words")
    items: list[Any] = []
    for part in objects_in(parts):
        items += part.get("words") or [part]
    return items


def assemblyai(document: dict[str, Any], reading: Reading) -> Transcript | None:
    """A transcript, or its sentences or paragraphs. Times are in milliseconds."""
    if document.get("status") in ("error", "queued", "processing"):
        raise reading.error(None, f"the transcription is not finished: its status is '{document['status']}'")
    items = _assemblyai_items(document)
    if not (isinstance(items, list) and _has_milliseconds(items)):
        return None
    channels = defaultdict(list)
    for item in items:
        channel = item.get("channel") if isinstance(item, dict) else None
        channels[str(channel)].append(item)
    parse_word = partial(_timed_word, unit_seconds=MILLISECOND)
    words = [parse_each(reading, "word", channels[name], parse_word) for name in sorted(channels)]
    return _transcript(reading, words, document.get("language_code"))


def vosk(document: dict[str, Any], reading: Reading) -> Transcript | None:
    """One result, or one for each utterance. Partial results and those of silence have no words."""
    is_a_list = set(document) == {"segments"} and isinstance(document["segments"], list)
    results = objects_in(document["segments"]) if is_a_list else [document]
    word_lists = []
    for result in results:
        alternatives = result.get("alternatives") or [result]
        best_words = alternatives[0].get("result")
        if isinstance(best_words, list):
            word_lists.append(best_words)
    if not word_lists:
        return None
    words = parse_each(reading, "word", chain.from_iterable(word_lists), _timed_word)
    return _transcript(reading, [words])
