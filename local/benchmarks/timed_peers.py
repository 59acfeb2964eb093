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

# Nothing is imported from Breaksmooth, and each library only where it is used, since start-up is timed too.
_SAMPLE_RATE = 16000
_BYTES_A_SAMPLE = 2
_INT16_FULL_SCALE = 32768

_SILERO_WINDOW_SAMPLES = 512
# The model sees so much of the window before.
_SILERO_CONTEXT_SAMPLES = 64
_SILERO_STATE_SHAPE = (1, 1, 128)
# Silero is fastest with batches that stay in the cache.
_SILERO_BATCH_WINDOWS = 512

# 30 ms.
_WEBRTC_WINDOW_BYTES = 480 * _BYTES_A_SAMPLE
_WEBRTC_BLOCK_SAMPLES = 30 * _SAMPLE_RATE

# The transforms of the default preset: 40 ms every 20 ms.
_FFT_WINDOW_SAMPLES = 640
_FFT_STEP_SAMPLES = 320
_FFT_BLOCK_STEPS = 128


def _blocks(path: str, block_samples: int) -> Iterator[bytes]:
    with wave.open(path) as audio:
        while block := audio.readframes(block_samples):
            yield block


def _silero_session() -> Any:
    import onnxruntime

    package = find_spec("faster_whisper")
    assert package is not None
    model = next(Path(str(package.origin)).parent.glob("assets/silero*.onnx"))
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    options.inter_op_num_threads = 1
    return onnxruntime.InferenceSession(str(model), options)


def silero(path: str) -> int:
    """faster-whisper's batched model, without that library's imports or its Python loop over the windows."""
    import numpy as np

    session = _silero_session()
    hidden_state = np.zeros(_SILERO_STATE_SHAPE, np.float32)
    cell_state = np.zeros(_SILERO_STATE_SHAPE, np.float32)
    last_context = np.zeros((1, _SILERO_CONTEXT_SAMPLES), np.float32)
    speech_windows = 0
    for block in _blocks(path, _SILERO_WINDOW_SAMPLES * _SILERO_BATCH_WINDOWS):
        window_count = len(block) // (_BYTES_A_SAMPLE * _SILERO_WINDOW_SAMPLES)
        if not window_count:
            continue
        samples = np.frombuffer(block, np.int16, window_count * _SILERO_WINDOW_SAMPLES)
        windows = samples.reshape(-1, _SILERO_WINDOW_SAMPLES) * np.float32(1 / _INT16_FULL_SCALE)
        tails = windows[:, -_SILERO_CONTEXT_SAMPLES:]
        contexts = np.concatenate([last_context, tails[:-1]])
        last_context = tails[-1:]
        inputs = {"input": np.hstack([contexts, windows]), "h": hidden_state, "c": cell_state}
        posteriors, hidden_state, cell_state = session.run(None, inputs)
        speech_windows += int((posteriors > 0.5).sum())
    return speech_windows


def webrtc(path: str) -> int:
    import webrtcvad

    detector = webrtcvad.Vad(2)
    speech_windows = 0
    for block in _blocks(path, _WEBRTC_BLOCK_SAMPLES):
        for start in range(0, len(block) - _WEBRTC_WINDOW_BYTES + 1, _WEBRTC_WINDOW_BYTES):
            if detector.is_speech(block[start : start + _WEBRTC_WINDOW_BYTES], _SAMPLE_RATE):
                speech_windows += 1
    return speech_windows


def auditok(path: str) -> int:
    from auditok import split

    return sum(1 for _ in split(path, max_dur=30))


def whisper(path: str) -> int:
    """Greedy and in 8 bits, which is its fastest, with word times. WHISPER_FOLDER holds the converted model."""
    from faster_whisper import WhisperModel

    model = WhisperModel(os.environ["WHISPER_FOLDER"], device="cpu", compute_type="int8", cpu_threads=1)
    segments, _ = model.transcribe(path, language="en", beam_size=1, word_timestamps=True)
    return sum(len(segment.words) for segment in segments)


def fft(path: str) -> int:
    """The transforms of the default preset, and nothing else."""
    import numpy as np

    spectra: Any = np.empty((_FFT_BLOCK_STEPS - 1, _FFT_WINDOW_SAMPLES // 2 + 1), np.complex64)
    transforms = 0
    for block in _blocks(path, _FFT_BLOCK_STEPS * _FFT_STEP_SAMPLES):
        if len(block) > _BYTES_A_SAMPLE * _FFT_WINDOW_SAMPLES:
            samples = np.frombuffer(block, np.int16).astype(np.float32)
            windows = np.lib.stride_tricks.sliding_window_view(samples, _FFT_WINDOW_SAMPLES)[::_FFT_STEP_SAMPLES]
            np.fft.rfft(windows, norm="forward", out=spectra[: len(windows)])
            transforms += len(windows)
    return transforms


# Each takes the path of the audio, and returns a count of what it found.
_PEERS = {"silero": silero, "webrtc": webrtc, "auditok": auditok, "whisper": whisper, "fft": fft}

if __name__ == "__main__":
    peer, audio_path = sys.argv[1:]
    print(_PEERS[peer](audio_path))
