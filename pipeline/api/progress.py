"""Shows on a terminal how far a long fit has come."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from pipeline.analysis.estimator import Progress, no_progress

INTERVAL = 1.0
"""The seconds between updates. A fit that is quicker shows nothing."""


@dataclass
class _Line:
    """One line of standard error, which is written over and over, and at last wiped."""

    title: str
    share: float | None = None
    """None while the work has not said how far it is. A method without imputation or resamples never does."""
    finished: threading.Event = field(default_factory=threading.Event)

    def update(self, share: float) -> None:
        self.share = share

    def show_until_finished(self) -> None:
        start, width = time.monotonic(), 0
        while not self.finished.wait(INTERVAL):
            text = f"{self.title}: {time.monotonic() - start:.0f} s"
            if self.share is not None:
                text += f", {self.share:.0%} done"
            width = max(width, len(text))
            print(f"\r{text}", end="", file=sys.stderr, flush=True)
        if width:
            print(f"\r{' ' * width}\r", end="", file=sys.stderr, flush=True)


@contextmanager
def progress_on_terminal(title: str) -> Iterator[Progress]:
    """A `Progress` for the work inside the block. Nothing is written unless standard error is a terminal."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield no_progress
        return
    line = _Line(title)
    writer = threading.Thread(target=line.show_until_finished, daemon=True)
    writer.start()
    try:
        yield line.update
    finally:
        line.finished.set()
        writer.join()
