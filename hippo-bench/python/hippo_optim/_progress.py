"""Says on standard error what a slow call is doing."""

import sys
import time

PATIENCE_SECONDS = 2.0
REFRESH_SECONDS = 0.25
LONGEST_SILENCE_SECONDS = 60.0


class Progress:
    """One line that is rewritten, in a terminal or a notebook. In a log, a line each time that the age has doubled."""

    def __init__(self, is_shown: bool) -> None:
        self._is_shown = is_shown and sys.stderr is not None
        self._began = time.monotonic()
        self._due = PATIENCE_SECONDS
        self._width = 0

    def show(self, phase: str, progress: str | None) -> None:
        age = time.monotonic() - self._began
        if not self._is_shown or age < self._due:
            return
        line = f"hippo: {phase} ({age:.0f} s)" + (f": {progress}" if progress else "")
        if sys.stderr.isatty() or "ipykernel" in sys.modules:
            self._rewrite(line)
            self._due = age + REFRESH_SECONDS
        else:
            print(line, file=sys.stderr, flush=True)
            self._due = age + min(age, LONGEST_SILENCE_SECONDS)

    def clear(self) -> None:
        if self._width:
            self._rewrite("")

    def _rewrite(self, line: str) -> None:
        print(f"\r{line:{self._width}}", end="" if line else "\r", file=sys.stderr, flush=True)
        self._width = len(line)
