"""What every decoder gives: blocks of samples, and what it found out on the way."""

from __future__ import annotations

from dataclasses import dataclass, field

from breaksmooth.arrays import Array

# About how many samples of each channel a decoder gives at a time.
BLOCK_SAMPLES = 1 << 16

# Float32 samples as (sample, channel) with full scale 1, and their rate in hertz.
Block = tuple[Array, int]


@dataclass
class Findings:
    """What reading a recording showed, besides its samples. The fields' names are keys of stored files."""

    # Whether it is a whole mono 16-bit WAV file.
    kaldi_ready: bool = False
    # In hertz. Only libsndfile's decoder notes it.
    rate: int = 0
    # libsndfile's name for the type of its samples.
    depth: str = "PCM_16"
    # Warnings for the user.
    notes: list[str] = field(default_factory=list)
    # Passages that only the audio or only the user's transcript has.
    unmatched: list[str] = field(default_factory=list)

    def cut_short(self, seconds: float, reason: str) -> None:
        self.notes.append(f"truncated or damaged ({reason}); the {seconds:.1f} s that could be read were used")
