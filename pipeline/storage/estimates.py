"""Per-replicate results as Parquet: a file per shard and method, a row group per piece of a scenario."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.core.results import STATUS_NAMES
from pipeline.evaluation.records import NUMBERS, PER_TERM, Records, terms
from pipeline.storage.clock import FILE_TRAFFIC
from pipeline.storage.files import atomic, check_format, reading, versioned

_TEXT = pa.dictionary(pa.int8(), pa.string())


def _numbers(values: np.ndarray, kind: pa.DataType) -> pa.Array:
    """From the buffer, since `pyarrow.array` imports pandas, which would double a job's start-up."""
    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(np.ascontiguousarray(values))])


def _words(codes: np.ndarray, words: Sequence[str]) -> pa.Array:
    encoded = [word.encode(errors="replace") for word in words]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    dictionary = pa.Array.from_buffers(
        pa.string(), len(words), [None, *map(pa.py_buffer, (offsets, b"".join(encoded)))]
    )
    return pa.DictionaryArray.from_arrays(_numbers(codes.astype(np.int8), pa.int8()), dictionary)


def _to_numpy(column: pa.ChunkedArray, kind: type) -> np.ndarray:
    return np.concatenate([np.from_dlpack(chunk) for chunk in column.chunks]).astype(kind, copy=False)


def write_estimates(path: Path, header: dict[str, Any], p: int, pieces: Iterable[tuple[str, Records]]) -> None:
    """Write `(scenario key, records)` pieces. A scenario with fewer than p covariates has NaN for the rest."""
    names = [f"{part}_{term}" for part in PER_TERM for term in terms(p)] + list(NUMBERS)
    fields = [("scenario", _TEXT), ("replicate", pa.int64()), ("status", _TEXT)]
    schema = pa.schema(fields + [(name, pa.float64()) for name in names])
    repetitive = ["scenario", "status", *(name for name in names if name.startswith(("df_", "true_", "share_")))]
    index, messages = [], dict[str, str]()
    with (
        atomic(path) as scratch,
        pq.ParquetWriter(
            scratch,
            schema,
            use_dictionary=repetitive,
            write_statistics=False,
            write_page_checksum=True,
            store_schema=False,
        ) as writer,
    ):
        for key, records in pieces:
            count = len(records.replicate)
            blank = np.full(count, np.nan)
            per_term = [getattr(records, part) for part in PER_TERM]
            columns = [values[:, j] if j < values.shape[1] else blank for values in per_term for j in range(p + 1)]
            columns += [records.numbers.get(name, blank) for name in NUMBERS]
            arrays = [_words(np.zeros(count), [key]), _numbers(records.replicate, pa.int64())]
            arrays += [_words(records.status, list(STATUS_NAMES)), *(_numbers(c, pa.float64()) for c in columns)]
            with FILE_TRAFFIC.running():
                writer.write_table(pa.Table.from_arrays(arrays, schema=schema), row_group_size=count)
            index.append([key, int(records.replicate[0]), int(records.replicate[-1]) + 1])
            if records.message:
                messages.setdefault(key, records.message)
        writer.add_key_value_metadata({"stressfit": versioned({**header, "pieces": index, "messages": messages})})


class EstimatesFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._groups: dict[str, list[tuple[int, int, int]]] = defaultdict(list)
        with reading(path):
            self._file = pq.ParquetFile(path, page_checksum_verification=True, read_dictionary=["status"])
            self.header = check_format(path, json.loads(self._file.metadata.metadata[b"stressfit"]))
        for group, (key, start, stop) in enumerate(self.header["pieces"]):
            self._groups[key].append((group, start, stop))

    def read(self, key: str, p: int, start: int, stop: int) -> Iterator[Records]:
        """The stored pieces of one scenario, cut to the replicates from `start` up to `stop`."""
        for group, low, high in self._groups[key]:
            if low < stop and start < high:
                with reading(self.path):
                    table = self._file.read_row_group(group, use_threads=False)
                yield self._records(table, key, p).take(slice(max(start - low, 0), stop - low))

    def _records(self, table: pa.Table, key: str, p: int) -> Records:
        codes = {name: code for code, name in enumerate(STATUS_NAMES)}
        status = [
            np.array([codes[name] for name in chunk.dictionary.to_pylist()], np.int8)[
                np.from_dlpack(chunk.indices).astype(int)
            ]
            for chunk in table["status"].chunks
        ]
        per_term = {
            part: np.column_stack([_to_numpy(table[f"{part}_{term}"], float) for term in terms(p)]) for part in PER_TERM
        }
        numbers = {name: _to_numpy(table[name], float) for name in NUMBERS}
        message = self.header["messages"].get(key, "")
        return Records(
            _to_numpy(table["replicate"], int), np.concatenate(status), **per_term, numbers=numbers, message=message
        )
