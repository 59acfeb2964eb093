"""What every decoder gives: blocks of samples, and what it found out on the way."""

from __future__ import annotations

from dataclasses import dataclass, field

from breaksmooth.arrays import Array

BLOCK_SAMPLES = 1 << 16


@dataclass
class Findings:
    """``kaldi_ready`` says that it is mono 16-bit WAV, at ``rate``. ``depth`` is libsndfile's name for its samples."""

    kaldi_ready: bool = False
    rate: int = 0
    depth: str = "PCM_16"
    notes: list[str] = field(default_factory=list)
    # Passages that only the audio or only its given words have.
    unmatched: list[str] = field(default_factory=list)

    def cut_short(self, seconds: float, reason: str) -> None:
        self.notes.append(f"truncated or damaged ({reason}); the {seconds:.1f} s that could be read were used")


# Samples as (time, channel) with full scale 1, and their rate.
Block = tuple[Array, int]
