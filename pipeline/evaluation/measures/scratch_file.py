"""Keeps the values that have to be read twice, in bounded memory."""

import tempfile
from collections.abc import Iterator
from typing import IO

import numpy as np

from pipeline.core.sample import Array


class Spool:
    """A scratch file that many columns share. It is made only when a column gets a second chunk."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None

    def _opened(self) -> IO[bytes]:
        if self._file is None:
            try:
                self._file = tempfile.TemporaryFile(dir=".")  # noqa: SIM115 (a cluster's /tmp is often memory)
            except OSError:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115
        return self._file

    def write(self, values: Array) -> int:
        """Returns where they are."""
        file = self._opened()
        offset = file.seek(0, 2)
        file.write(values.astype(float).tobytes())
        return offset

    def read(self, offset: int, count: int) -> Array:
        file = self._opened()
        file.seek(offset)
        return np.frombuffer(file.read(8 * count))

    def close(self) -> None:
        if self._file is not None:
            self._file.close()


class Column:
    """A value per replicate, which arrives a chunk at a time. The first chunk stays in memory."""

    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        self._first: Array | None = None
        self._rest: list[tuple[int, int]] = []

    def add(self, values: Array) -> None:
        if self._first is None:
            self._first = values
        else:
            self._rest.append((self._spool.write(values), len(values)))

    def chunks(self) -> Iterator[Array]:
        if self._first is not None:
            yield self._first
        for offset, count in self._rest:
            yield self._spool.read(offset, count)
