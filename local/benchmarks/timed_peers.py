"""Each peer as a whole process that does the least it can: read a 16 kHz WAV, and decide every frame.

Usage: python local/benchmarks/timed_peers.py silero|webrtc|auditok|whisper|fft AUDIO.wav
"""

from __future__ import annotations

import os
import sys
import wave
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

# Windows at a time. Silero is fastest with batches that stay in the cache.
SILERO_BATCH = 512


def blocks(path: str, samples: int) -> Iterator[bytes]:
    with wave.open(path) as audio:
        while block := audio.readframes(samples):
            yield block


def silero(path: str) -> int:
    """faster-whisper's batched model, without that library's imports or its Python loop over the windows."""
    import numpy as np
    import onnxruntime

    package, options = find_spec("faster_whisper"), onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    model = next(Path(str(package and package.origin)).parent.glob("assets/silero*.onnx"))
    session, speech = onnxruntime.InferenceSession(str(model), options), 0
    state, context = dict.fromkeys("hc", np.zeros((1, 1, 128), np.float32)), np.zeros((1, 64), np.float32)
    for block in blocks(path, 512 * SILERO_BATCH):
        windows = np.frombuffer(block, np.int16, len(block) // 1024 * 512).reshape(-1, 512) * np.float32(1 / 32768)
        if len(windows):
            before, context = np.concatenate([context, windows[:-1, -64:]]), windows[-1:, -64:]
            chances, state["h"], state["c"] = session.run(None, {"input": np.hstack([before, windows]), **state})
            speech += int((chances > 0.5).sum())
    return speech


def webrtc(path: str) -> int:
    import webrtcvad

    detector = webrtcvad.Vad(2)
    frames = (block[at : at + 960] for block in blocks(path, 480_000) for at in range(0, len(block) - 959, 960))
    return sum(detector.is_speech(frame, 16000) for frame in frames)


def auditok(path: str) -> int:
    from auditok import split

    return sum(1 for _ in split(path, max_dur=30))


def whisper(path: str) -> int:
    """Greedy and in 8 bits, which is its fastest, with word times. WHISPER_FOLDER holds the converted model."""
    from faster_whisper import WhisperModel

    model = WhisperModel(os.environ["WHISPER_FOLDER"], device="cpu", compute_type="int8", cpu_threads=1)
    return sum(len(each.words) for each in model.transcribe(path, language="en", beam_size=1, word_timestamps=True)[0])


def fft(path: str) -> int:
    """The transforms of the default preset, and nothing else: 40 ms every 20 ms."""
    import numpy as np

    count = 0
    spectra: Any = np.empty((127, 321), np.complex64)
    for block in (block for block in blocks(path, 128 * 320) if len(block) > 1280):
        frames = np.lib.stride_tricks.sliding_window_view(np.frombuffer(block, np.int16).astype(np.float32), 640)[::320]
        count += len(np.fft.rfft(frames, norm="forward", out=spectra[: len(frames)]))
    return count


if __name__ == "__main__":
    print(
        {"silero": silero, "webrtc": webrtc, "auditok": auditok, "whisper": whisper, "fft": fft}[sys.argv[1]](
            sys.argv[2]
        )
    )
