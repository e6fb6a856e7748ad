"""Counts the time that a job spends reading and writing, for the last line of its log."""

import time
from collections.abc import Iterator
from contextlib import contextmanager


class _Clock:
    seconds = 0.0

    @contextmanager
    def running(self) -> Iterator[None]:
        start = time.perf_counter()
        try:
            yield
        finally:
            self.seconds += time.perf_counter() - start


FILE_TRAFFIC = _Clock()
