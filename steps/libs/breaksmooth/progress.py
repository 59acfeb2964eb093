"""Messages and progress on standard error."""

from __future__ import annotations

import logging
import sys
import time

log = logging.getLogger("breaksmooth")


class Progress:
    """Says how far long work has got. Short work prints nothing; a log file gets a line now and then."""

    def __init__(self, label: str, total: int, unit: str = "") -> None:
        self._label = label
        self._total = f"{total} {unit}".strip()
        self._terminal = sys.stderr.isatty()
        self._interval = 1.0 if self._terminal else 10.0
        self._began = self._shown = time.monotonic()

    def update(self, done: int) -> None:
        now = time.monotonic()
        if now - self._shown < self._interval or not log.isEnabledFor(logging.INFO):
            return
        self._shown = now
        line = f"{self._label}: {done} of {self._total} done after {now - self._began:.0f} s"
        # The cursor goes back to the margin, so that a warning overwrites this line.
        print(f"{line}\x1b[K\r" if self._terminal else f"{line}\n", end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._terminal and self._shown > self._began:
            print("\x1b[K", end="", file=sys.stderr, flush=True)
