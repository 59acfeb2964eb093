"""The JSON of Deepgram, Amazon Transcribe, Google's Speech-to-Text, AssemblyAI and Vosk. Each is a list of words."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from statistics import median
from typing import Any

from breaksmooth.transcripts.readers.json_values import each_good, first_of, name_of, seconds, text_of
from breaksmooth.transcripts.readers.word_lists import StatedWord, as_written, entries_of
from breaksmooth.transcripts.stated import WRITTEN, Entry, Reading, Transcript

_WORD_SLACK = 0.07
# No word is usually longer than this many seconds, or shorter than this many milliseconds.
_LEAST_MILLISECONDS = 20


def _transcript(reading: Reading, channels: Sequence[Sequence[StatedWord]], language: Any = None) -> Transcript:
    """Where all channels are heard together, each counts as a speaker."""
    if len(channels) > 1 and reading.channel is not None:
        channels = channels[reading.channel : reading.channel + 1]
    if len(channels) > 1:
        entries: list[Entry] = []
        for number, words in enumerate(channels):
            prefix = f"channel_{number}"
            entries += entries_of([w._replace(speaker=f"{prefix}_{w.speaker}" if w.speaker else prefix) for w in words])
        entries.sort(key=lambda entry: entry.start or 0)
    else:
        entries = entries_of(channels[0] if channels else [])
    return Transcript(entries, WRITTEN, name_of(language), has_lines=False, word_slack=_WORD_SLACK)


def _results_have(whole: dict[str, Any], key: str) -> bool:
    return isinstance(whole.get("results"), dict) and key in whole["results"]


def _timed_word(entry: Any, unit: float = 1.0) -> StatedWord:
    text = text_of(entry, "punctuated_word", "text", "word")
    start = seconds(entry.get("start"), unit)
    return StatedWord(text, start, seconds(entry.get("end"), unit), name_of(entry.get("speaker")))


def deepgram(whole: dict[str, Any], reading: Reading) -> Transcript | None:
    if not _results_have(whole, "channels"):
        return None
    channels = whole["results"]["channels"]
    words = [each_good(reading, "word", each["alternatives"][0]["words"], _timed_word) for each in channels]
    return _transcript(reading, words, channels[0].get("detected_language") if channels else None)


def amazon(whole: dict[str, Any], reading: Reading) -> Transcript | None:
    """A mark is an item of its own, without times. Older files name the speakers only in a list apart."""
    if not _results_have(whole, "items"):
        return None
    results = whole["results"]
    labelled = (results.get("speaker_labels") or {}).get("segments", [])
    turns = sorted((seconds(each["start_time"]) or 0.0, str(each["speaker_label"])) for each in labelled)
    turn_starts = [start for start, _ in turns]

    def word(item: Any) -> StatedWord:
        start = seconds(item.get("start_time"))
        speaker = name_of(item.get("speaker_label"))
        if start is not None and speaker is None and turns:
            speaker = turns[max(0, bisect_right(turn_starts, start) - 1)][1]
        return StatedWord(text_of(item["alternatives"][0], "content"), start, seconds(item.get("end_time")), speaker)

    channels = (results.get("channel_labels") or {}).get("channels") or [results]
    words = [each_good(reading, "item", each["items"], word) for each in channels]
    return _transcript(reading, words, results.get("language_code"))


def _google_time(value: Any) -> float | None:
    """A duration is "1.300s", or has seconds and nanos. One of zero is left out."""
    if isinstance(value, dict):
        return seconds(float(value.get("seconds", 0)) + float(value.get("nanos", 0)) / 1e9)
    return seconds(value.removesuffix("s") if isinstance(value, str) else value)


def _google_word(entry: Any) -> StatedWord:
    start = _google_time(first_of(entry, "startTime", "startOffset", "start_time", "start_offset"))
    end = _google_time(first_of(entry, "endTime", "endOffset", "end_time", "end_offset"))
    speaker = first_of(entry, "speakerLabel", "speaker_label") or first_of(entry, "speakerTag", "speaker_tag")
    # Japanese words come with their reading, as in "今日|キョウ".
    text = text_of(entry, "word").partition("|")[0]
    return StatedWord(text, 0.0 if start is None and end is not None else start, end, name_of(speaker or None))


def google(whole: dict[str, Any], reading: Reading) -> Transcript | None:
    """With speakers, the last result has every word again, now with its speaker."""
    results = (whole["response"] if isinstance(whole.get("response"), dict) else whole).get("results")
    if not (isinstance(results, list) and all(isinstance(each, dict) for each in results)):
        return None
    channels = defaultdict[int, list[StatedWord]](list)
    for result in results:
        best = (result.get("alternatives") or [{}])[0]
        own = channels[int(first_of(result, "channelTag", "channel_tag") or 0)]
        words = each_good(reading, "word", best.get("words", []), _google_word)
        text = best.get("transcript", "").strip()
        if words and own and words[0].speaker and words[0].start == own[0].start:
            written = "".join(word.text for word in own)
            own[:] = as_written(words, f"{written} {text}" if text and len(words) > len(own) else written)
        elif words:
            own += as_written(words, f" {text or ' '.join(word.text for word in words)}")
        elif text:
            end = _google_time(first_of(result, "resultEndTime", "resultEndOffset", "result_end_time"))
            own.append(StatedWord(f" {text}", own[-1].end if own else 0.0 if end else None, end))
    language = first_of(results[0], "languageCode", "language_code") if results else None
    return _transcript(reading, [channels[tag] for tag in sorted(channels)], language)


def _has_milliseconds(words: Any) -> bool:
    timed = [each for each in words[:1000] if isinstance(each, dict) and "text" in each]
    lengths = [each["end"] - each["start"] for each in timed if type(each.get("end")) is type(each.get("start")) is int]
    return bool(lengths) and median(lengths) >= _LEAST_MILLISECONDS


def assemblyai(whole: dict[str, Any], reading: Reading) -> Transcript | None:
    """A transcript, or its sentences or paragraphs. Times are in milliseconds."""
    if whole.get("status") in ("error", "queued", "processing"):
        raise reading.error(None, f"the transcription is not finished: its status is '{whole['status']}'")
    parts = first_of(whole, "sentences", "paragraphs", "utterances")
    listed = whole.get("words")
    if listed is None and isinstance(parts, list):
        listed = [word for part in parts if isinstance(part, dict) for word in part.get("words") or [part]]
    if not (isinstance(listed, list) and _has_milliseconds(listed)):
        return None
    channels = defaultdict(list)
    for entry in listed:
        channels[str(entry.get("channel")) if isinstance(entry, dict) else "None"].append(entry)
    words = [
        each_good(reading, "word", channels[name], lambda each: _timed_word(each, 0.001)) for name in sorted(channels)
    ]
    return _transcript(reading, words, whole.get("language_code"))


def vosk(whole: dict[str, Any], reading: Reading) -> Transcript | None:
    """One result, or one for each utterance. Partial results and those of silence have no words."""
    results = whole["segments"] if set(whole) == {"segments"} and isinstance(whole["segments"], list) else [whole]
    best = [(each.get("alternatives") or [each])[0] for each in results if isinstance(each, dict)]
    lists = [each["result"] for each in best if isinstance(each.get("result"), list)]
    if not lists:
        return None
    return _transcript(reading, [each_good(reading, "word", [word for own in lists for word in own], _timed_word)])
