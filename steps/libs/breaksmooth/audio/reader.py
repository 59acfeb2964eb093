"""A recording as a stream of mono 16 kHz float32 blocks, with full scale 1."""

from __future__ import annotations

import errno
import io
import os
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.audio.conditioning import MAX_CHANNELS, Conditioner
from breaksmooth.audio.decoders import check_duration, decode
from breaksmooth.audio.findings import BLOCK_SAMPLES, Block, Findings
from breaksmooth.audio.sample_scale import as_float_recording
from breaksmooth.audio.source import Source
from breaksmooth.cores import users_environment
from breaksmooth.errors import BreaksmoothError, RecordingError, last_words
from breaksmooth.formats.temporary import temporary_path
from breaksmooth.platforms import start_in_shell
from breaksmooth.timeline import FRAME_SAMPLES, SAMPLE_RATE


class Audio:
    """Iterate it for the samples, as blocks shaped (sample,).

    Its length and findings are known once it has been read to the end. ``name`` is what errors call it.
    ``channel`` and ``apart`` are as in ``Source``.
    """

    def __init__(self, name: str, channel: int | None, apart: bool = False) -> None:
        self.name = name
        self.channel = channel
        self._apart = apart
        self.sample_count = 0
        self.findings = Findings()

    @property
    def duration(self) -> float:
        """In seconds, if it was read at 16 kHz."""
        return self.sample_count / SAMPLE_RATE

    @property
    def frame_count(self) -> int:
        return self.sample_count // FRAME_SAMPLES

    def _raw_blocks(self) -> Iterator[Block]:
        """What each kind of audio must give: its blocks, with its own rate and channels."""
        raise NotImplementedError

    @contextmanager
    def _named_in_errors(self) -> Iterator[None]:
        try:
            yield
        except RecordingError as error:
            raise RecordingError(f"{self.name}: {error}") from None

    def as_recorded(self) -> Iterator[Block]:
        """Blocks shaped (sample, channel), each with its rate. Nothing is repaired, mixed or resampled."""
        with self._named_in_errors():
            yield from self._raw_blocks()

    def channel_count(self) -> int:
        """That of the first block, which is all that this decodes."""
        for block, _ in self.as_recorded():
            return int(block.shape[1])
        return 1

    def __iter__(self) -> Iterator[Array]:
        return self.at_rate(SAMPLE_RATE)

    def at_rate(self, target: int) -> Iterator[Array]:
        """Mono blocks at ``target`` hertz, which is then also the rate of ``sample_count``."""
        self.sample_count = 0
        self.findings = Findings()
        conditioner = Conditioner(self.channel, self._apart, target)
        with self._named_in_errors():
            for block, rate in self._raw_blocks():
                yield self._counted(conditioner.push(block, rate), target)
            yield self._counted(conditioner.flush(), target)
        self.findings.notes += conditioner.notes()

    def _counted(self, block: Array, rate: int) -> Array:
        self.sample_count += len(block)
        check_duration(self.sample_count / rate)
        return block

    def whole(self) -> Array:
        """All the samples in memory, shaped (sample,)."""
        return np.concatenate(list(self))


@contextmanager
def temporary_audio_file(data: Any) -> Iterator[str]:
    """The path of a temporary file with these bytes, or with the rest of this file object."""
    with temporary_path("audio") as path:
        try:
            with open(path, "wb") as spool:
                shutil.copyfileobj(data if hasattr(data, "read") else io.BytesIO(data), spool)
        except (TypeError, ValueError):
            raise BreaksmoothError("a file object must be open for reading bytes, as with open(path, 'rb')") from None
        yield str(path)


def _run_pipe(command: str, spool: BinaryIO) -> None:
    with start_in_shell(
        command, pipefail=True, stdin=subprocess.DEVNULL, stdout=spool, stderr=subprocess.PIPE, env=users_environment()
    ) as process:
        try:
            _, error_output = process.communicate()
        except BaseException:
            process.kill()
            raise
    if process.returncode:
        raise RecordingError(f"the command exited with status {process.returncode}: {last_words(error_output)}")
    if not os.fstat(spool.fileno()).st_size:
        raise RecordingError(f"the command wrote nothing: {last_words(error_output)}")


def _is_special_file(path: str) -> bool:
    """Such as a named pipe."""
    return os.path.exists(path) and not os.path.isfile(path)


@contextmanager
def _seekable(source: Source) -> Iterator[str]:
    """A path to the audio. Decoders seek, so what comes through a pipe goes to a temporary file first."""
    if not source.is_pipe and not _is_special_file(source.location):
        yield source.location
        return
    with temporary_path("audio") as path:
        with open(path, "wb") as spool:
            if source.is_pipe:
                _run_pipe(source.location, spool)
            else:
                with open(source.location, "rb") as stream:
                    shutil.copyfileobj(stream, spool)
        yield str(path)


class FileAudio(Audio):
    """The audio of a file or a pipe. Each reading decodes it anew."""

    def __init__(self, source: Source, name: str | None = None) -> None:
        super().__init__(name or str(source), source.channel, source.apart)
        self._source = source

    def _raw_blocks(self) -> Iterator[Block]:
        try:
            with _seekable(self._source) as path:
                yield from decode(path, self.findings, self._source.track)
        except (FileNotFoundError, PermissionError, IsADirectoryError, NotADirectoryError) as error:
            raise RecordingError(error.strerror) from None
        except OSError as error:
            # This is Windows's answer to a name that no file there can have, such as what?.wav.
            if error.errno == errno.EINVAL and error.filename == self._source.location:
                raise RecordingError("not a valid file name on this system") from None
            raise


class ArrayAudio(Audio):
    """A caller's samples of any type and scale, shaped (sample,), (sample, channel) or (channel, sample)."""

    def __init__(
        self, samples: object, rate: int = SAMPLE_RATE, channel: int | None = None, apart: bool = False
    ) -> None:
        super().__init__("the samples", channel, apart)
        block = as_float_recording(samples)
        row_count, column_count = block.shape
        has_channels_first = 0 < row_count <= MAX_CHANNELS < column_count
        self._samples = block.T if has_channels_first else block
        self._rate = rate

    def _raw_blocks(self) -> Iterator[Block]:
        if not self._samples.size:
            return
        for start in range(0, len(self._samples), BLOCK_SAMPLES):
            yield self._samples[start : start + BLOCK_SAMPLES], self._rate
