"""Messages and progress on standard error."""

from __future__ import annotations

import logging
import sys
import time

log = logging.getLogger("breaksmooth")
# The least time between two reports.
_TERMINAL_INTERVAL_SECONDS = 1.0
_LOG_INTERVAL_SECONDS = 10.0


class Progress:
    """Says how far long work has got. Short work prints nothing; a log file gets a line now and then."""

    def __init__(self, label: str, total: int, unit: str = "") -> None:
        self._label = label
        self._total = f"{total} {unit}".strip()
        # A program with windows and no console has no standard error.
        self._is_terminal = sys.stderr is not None and sys.stderr.isatty()
        self._width = 0
        self._interval = _TERMINAL_INTERVAL_SECONDS if self._is_terminal else _LOG_INTERVAL_SECONDS
        self._began = time.monotonic()
        self._last_shown = self._began

    def update(self, done: int) -> None:
        """``done`` counts from the start, and not from the last call."""
        now = time.monotonic()
        if now - self._last_shown < self._interval or not log.isEnabledFor(logging.INFO):
            return
        self._last_shown = now
        line = f"{self._label}: {done} of {self._total} done after {now - self._began:.0f} s"
        if self._is_terminal:
            self._overwrite(line)
        else:
            print(line, file=sys.stderr, flush=True)

    def _overwrite(self, line: str) -> None:
        """With spaces, since Windows's older console prints escape codes as they are."""
        self._width = max(self._width, len(line))
        # The cursor goes back to the margin, so that a warning overwrites this line.
        print(line.ljust(self._width), end="\r", file=sys.stderr, flush=True)

    def close(self) -> None:
        """Clears the line on a terminal."""
        if self._width:
            self._overwrite("")
