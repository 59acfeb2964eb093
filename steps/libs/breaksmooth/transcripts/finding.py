"""Which file holds a recording's transcript."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from breaksmooth.audio.inputs import AUDIO_EXTENSIONS, files_under
from breaksmooth.errors import RecordingError, located
from breaksmooth.formats.kaldi_ids import UNNAMED, token
from breaksmooth.transcripts.readers import EXTENSIONS

_LANGUAGE_TAG = re.compile(r"([a-z]{2,3})([-_]\w+)*", re.I)
# What downloaders put beside a video, and is no transcript.
_NOT_TRANSCRIPTS = ("info", "live_chat", "description")
_MOST_TAGS = 3
# As Kaldi names the two sides of a call.
_ONE_CHANNEL = re.compile(r"(.+)[-_][A-Z]")


class _Offer(NamedTuple):
    """A file that may be a recording's. ``tags`` are the parts of its name after the recording's."""

    file: Path
    tags: tuple[str, ...]
    # The ids of other recordings that its name would fit more closely.
    closer: tuple[str, ...]


def _is_a_tag(part: str) -> bool:
    """A part with a number, as in lesson1.2, names another recording."""
    return f".{part.lower()}" in AUDIO_EXTENSIONS or bool(_LANGUAGE_TAG.fullmatch(part)) or not re.search(r"\d", part)


def _offers(file: Path, folders: tuple[str, ...]) -> Iterator[tuple[str, _Offer]]:
    """talk.srt, talk.en.srt and talk.mp3.json are all for the recording 'talk'; a/talk.srt is also for 'a_talk'."""
    parts = file.stem.split(".")
    closer: tuple[str, ...] = ()
    for count in range(len(parts), max(0, len(parts) - 1 - _MOST_TAGS), -1):
        tags = tuple(parts[count:])
        if not all(map(_is_a_tag, tags)) or set(tags) & set(_NOT_TRANSCRIPTS):
            return
        stems = [".".join(parts[:count])]
        # Where talk.mp3 and talk.wav are both given, their ids are talk_mp3 and talk_wav.
        if count > 1 and f".{parts[count - 1].lower()}" in AUDIO_EXTENSIONS:
            stems.append(f"{'.'.join(parts[: count - 1])}_{parts[count - 1]}")
        for depth in range(len(folders) + 1):
            names = tuple(token("_".join([*folders[depth:], stem])) for stem in stems)
            yield from ((name, _Offer(file, tags, closer)) for name in names)
            closer += names


class TranscriptFiles:
    """One file, or a folder that has one for each recording."""

    def __init__(self, path: Path, language: str) -> None:
        if not path.exists():
            raise located(path, None, "no such file or folder")
        self.path = path
        self._language = language
        self.files = files_under(path, frozenset(EXTENSIONS)) if path.is_dir() else [path]
        self._by_recording = defaultdict[str, list[_Offer]](list)
        for file in self.files if path.is_dir() else ():
            for name, offer in _offers(file, file.relative_to(path).parent.parts):
                self._by_recording[name].append(offer)

    def _rank(self, offer: _Offer) -> tuple[bool, int, int]:
        words = [tag for tag in offer.tags if f".{tag.lower()}" not in AUDIO_EXTENSIONS]
        languages = [found[1].lower() for tag in words if (found := _LANGUAGE_TAG.fullmatch(tag))]
        is_foreign = bool(languages) and not any(each.startswith(self._language[:2]) for each in languages)
        return is_foreign, len(words) - len(languages), EXTENSIONS.index(offer.file.suffix.lower())

    def rivals(self, recording: str, recordings: Collection[str]) -> list[str]:
        """The other recordings to which a file that this one could take belongs."""
        closer = {name for offer in self._by_recording.get(recording, []) for name in offer.closer}
        return sorted(name for name in closer - {recording} if name in recordings)

    def file_for(self, recording: str, rivals: Collection[str] = ()) -> Path:
        if not self.path.is_dir():
            return self.path
        offers = self._by_recording.get(recording, [])
        if not offers and (call := _ONE_CHANNEL.fullmatch(recording)):
            offers = [each for each in self._by_recording.get(call[1], []) if each.file.suffix.lower() == ".ctm"]
        offers = [each for each in offers if not any(name in rivals for name in each.closer)]
        if not offers:
            cause = (
                "samples have no name to match in it" if recording == UNNAMED else f"it has no file named {recording}.*"
            )
            raise RecordingError(f"{self.path}: {cause} ({', '.join(EXTENSIONS)})")
        best = min(offers, key=lambda offer: (self._rank(offer), len(offer.closer)))
        for other in offers:
            is_as_good = (self._rank(other), other.tags, len(other.closer)) == (
                self._rank(best),
                best.tags,
                len(best.closer),
            )
            if is_as_good and other.file != best.file:
                raise RecordingError(f"{best.file} and {other.file} both fit '{recording}'; rename or move one")
        return best.file
