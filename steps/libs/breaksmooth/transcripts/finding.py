"""Which file holds a recording's transcript."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from breaksmooth.audio.inputs import AUDIO_EXTENSIONS, files_under
from breaksmooth.errors import RecordingError, located
from breaksmooth.formats.kaldi_ids import UNNAMED, as_kaldi_id
from breaksmooth.transcripts.readers import CTM, EXTENSIONS

_LANGUAGE_TAG = re.compile(r"(?P<language>[a-z]{2,3})([-_]\w+)*", re.I)
# What downloaders put beside a video, and is no transcript.
_NOT_TRANSCRIPTS = ("info", "live_chat", "description")
# So many parts of a file's name may follow the recording's name.
_MOST_TAGS = 3
# As Kaldi names the two sides of a call.
_ONE_CHANNEL = re.compile(r"(?P<call>.+)[-_][A-Z]")


class _Offer(NamedTuple):
    """A file that may be a recording's.

    ``tags`` are the parts of its name after the recording's.
    ``closer_ids`` are those of other recordings that its name would fit more closely.
    """

    file: Path
    tags: tuple[str, ...]
    closer_ids: tuple[str, ...]


class _Rank(NamedTuple):
    """Of several files for one recording, the one with the least is taken."""

    is_foreign: bool
    unknown_tag_count: int
    format_index: int
    closer_id_count: int


def _is_an_audio_extension(part: str) -> bool:
    return f".{part.lower()}" in AUDIO_EXTENSIONS


def _is_a_tag(part: str) -> bool:
    if part in _NOT_TRANSCRIPTS:
        return False
    if _is_an_audio_extension(part) or _LANGUAGE_TAG.fullmatch(part):
        return True
    # A part with a number, as in lesson1.2, names another recording.
    return not re.search(r"\d", part)


def _stems(parts: list[str]) -> list[str]:
    """Where talk.mp3 and talk.wav are both given, their ids are talk_mp3 and talk_wav."""
    stems = [".".join(parts)]
    *others, last = parts
    if others and _is_an_audio_extension(last):
        stems.append(f"{'.'.join(others)}_{last}")
    return stems


def _offers(file: Path, folders: tuple[str, ...]) -> Iterator[tuple[str, _Offer]]:
    """The ids that a file would fit, the closest first.

    talk.srt, talk.en.srt and talk.mp3.json are all for the recording 'talk'; a/talk.srt is also for 'a_talk'.
    """
    parts = file.stem.split(".")
    closer_ids: tuple[str, ...] = ()
    for tag_count in range(min(_MOST_TAGS + 1, len(parts))):
        first_tag = len(parts) - tag_count
        tags = tuple(parts[first_tag:])
        if not all(map(_is_a_tag, tags)):
            return
        stems = _stems(parts[:first_tag])
        for depth in range(len(folders) + 1):
            ids = tuple(as_kaldi_id("_".join([*folders[depth:], stem])) for stem in stems)
            for recording in ids:
                yield recording, _Offer(file, tags, closer_ids)
            closer_ids += ids


class TranscriptFiles:
    """One file, or a folder that has one for each recording. Among several, those in ``language`` come first."""

    def __init__(self, path: Path, language: str) -> None:
        if not path.exists():
            raise located(path, None, "no such file or folder")
        self.path = path
        self.files = [path]
        self._language = language
        self._offers_by_recording = defaultdict[str, list[_Offer]](list)
        if path.is_dir():
            self.files = files_under(path, frozenset(EXTENSIONS))
            for file in self.files:
                for recording, offer in _offers(file, file.relative_to(path).parent.parts):
                    self._offers_by_recording[recording].append(offer)

    def _rank(self, offer: _Offer) -> _Rank:
        languages = []
        unknown_tag_count = 0
        for tag in offer.tags:
            if _is_an_audio_extension(tag):
                continue
            language_tag = _LANGUAGE_TAG.fullmatch(tag)
            if language_tag:
                languages.append(language_tag["language"].lower())
            else:
                unknown_tag_count += 1
        has_our_language = any(language.startswith(self._language[:2]) for language in languages)
        return _Rank(
            is_foreign=bool(languages) and not has_our_language,
            unknown_tag_count=unknown_tag_count,
            format_index=EXTENSIONS.index(offer.file.suffix.lower()),
            closer_id_count=len(offer.closer_ids),
        )

    def _offers_for(self, recording: str) -> list[_Offer]:
        """One side of a call that has no file of its own may take the whole call's CTM."""
        offers = self._offers_by_recording.get(recording, [])
        side = _ONE_CHANNEL.fullmatch(recording)
        if offers or not side:
            return offers
        call_offers = self._offers_by_recording.get(side["call"], [])
        return [offer for offer in call_offers if offer.file.suffix.lower() in CTM.extensions]

    def rivals(self, recording: str, recordings: Collection[str]) -> list[str]:
        """Those of the other ``recordings`` to which a file that this one could take belongs."""
        offers = self._offers_by_recording.get(recording, [])
        closer_ids = {other for offer in offers for other in offer.closer_ids}
        return sorted(other for other in closer_ids - {recording} if other in recordings)

    def file_for(self, recording: str, rivals: Collection[str] = ()) -> Path:
        """The best file that is none of the ``rivals``'. It is a RecordingError if there is none, or two as good."""
        if not self.path.is_dir():
            return self.path
        offers = [offer for offer in self._offers_for(recording) if set(offer.closer_ids).isdisjoint(rivals)]
        if not offers:
            cause = f"it has no file named {recording}.*"
            if recording == UNNAMED:
                cause = "samples have no name to match in it"
            raise RecordingError(f"{self.path}: {cause} ({', '.join(EXTENSIONS)})")
        best = min(offers, key=self._rank)
        for other in offers:
            if other.file != best.file and other.tags == best.tags and self._rank(other) == self._rank(best):
                raise RecordingError(f"{best.file} and {other.file} both fit '{recording}'; rename or move one")
        return best.file
