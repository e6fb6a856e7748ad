"""Per-replicate results as Parquet: a file per shard and method, a row group per piece of a scenario."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.core.results import STATUS_NAMES
from pipeline.evaluation.records import DAMAGE, LIMITS, OWN_INFERENCE, PER_FIT, PER_TERM, Records, distinct_remarks
from pipeline.simulation.scenario import Scenario
from pipeline.storage import checksums
from pipeline.storage.clock import FILE_TRAFFIC
from pipeline.storage.files import atomic, check_format, reading, versioned
from pipeline.storage.tasks import EstimateTask

_TEXT = pa.dictionary(pa.int8(), pa.string())


@dataclass(frozen=True, kw_only=True)
class Header(EstimateTask):
    seed: int
    scenarios: dict[str, Scenario]
    """By key."""
    pieces: list[tuple[str, int, int]] = field(default_factory=list)
    """The scenario's key and the range of replicates of each row group."""
    messages: dict[str, str] = field(default_factory=dict)
    """By scenario, the message of the first replicate with the status `error`."""
    is_test: bool | None = None
    """Format 1 does not say."""
    remarks: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """By scenario, what is not used of the answers of a user's function."""
    has_own_inference: bool = False
    """Whether it has columns for the limits and p-values that a user's function may give."""

    @property
    def terms(self) -> list[str]:
        """Those of all its scenarios. A scenario has NaN for a term that it lacks."""
        return list(dict.fromkeys(term for scenario in self.scenarios.values() for term in scenario.terms))

    @property
    def per_term(self) -> tuple[str, ...]:
        if self.has_own_inference:
            return (*PER_TERM, *OWN_INFERENCE)
        return PER_TERM if self.alpha is None else (*PER_TERM, *LIMITS)


def column_of(name: str, terms: Sequence[str]) -> str:
    """The column of a number in `PER_FIT`. A term named f has the column df_f, so the F test's then gives way."""
    return "f_df" if name == "df_f" and "f" in terms else name


def _numbers(values: np.ndarray, kind: pa.DataType) -> pa.Array:
    """From the buffer, since `pyarrow.array` imports pandas, which would double a job's start-up."""
    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(np.ascontiguousarray(values))])


def _words(codes: np.ndarray, words: Sequence[str]) -> pa.Array:
    encoded = [word.encode(errors="replace") for word in words]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    dictionary = pa.Array.from_buffers(pa.string(), len(words), buffers)
    return pa.DictionaryArray.from_arrays(_numbers(codes.astype(np.int8), pa.int8()), dictionary)


def _to_numpy(column: pa.ChunkedArray, kind: type) -> np.ndarray:
    return np.concatenate([np.from_dlpack(chunk) for chunk in column.chunks]).astype(kind, copy=False)


def _float_columns(records: Records, parts: Sequence[str], terms: Sequence[str]) -> dict[str, np.ndarray]:
    columns: dict[str, np.ndarray] = {}
    for part in parts:
        values = getattr(records, part)
        columns |= {f"{part}_{term}": values[:, j] for j, term in enumerate(records.terms)}
    columns |= {column_of(name, terms): getattr(records, name) for name in PER_FIT}
    return columns | records.damage


def write_estimates(path: Path, header: Header, pieces: Iterable[tuple[str, Records]]) -> None:
    """Write `(scenario key, records)` pieces, of which there is at least one."""
    pieces = iter(pieces)
    first = next(pieces)
    header, terms = replace(header, has_own_inference=first[1].p_values is not None), header.terms
    names = [f"{part}_{term}" for part in header.per_term for term in terms]
    names += [*(column_of(name, terms) for name in PER_FIT), *DAMAGE]
    first_fields = [("scenario", _TEXT), ("replicate", pa.int64()), ("status", _TEXT)]
    schema = pa.schema(first_fields + [(name, pa.float64()) for name in names])
    repetitive = ["scenario", "status", *(name for name in names if name.startswith(("df_", "true_", "share_")))]
    ranges, messages, is_test = [], dict[str, str](), False
    remarks: dict[str, tuple[str, ...]] = {}
    with atomic(path) as scratch:
        with pq.ParquetWriter(
            scratch,
            schema,
            use_dictionary=repetitive,
            write_statistics=False,
            write_page_checksum=True,
            store_schema=False,
        ) as writer:
            for key, records in chain([first], pieces):
                count = len(records.replicate)
                columns, blank = _float_columns(records, header.per_term, terms), np.full(count, np.nan)
                arrays = [
                    _words(np.zeros(count), [key]),
                    _numbers(records.replicate, pa.int64()),
                    _words(records.status, list(STATUS_NAMES)),
                    *(_numbers(columns.get(name, blank).astype(float, copy=False), pa.float64()) for name in names),
                ]
                with FILE_TRAFFIC.running():
                    writer.write_table(pa.Table.from_arrays(arrays, schema=schema), row_group_size=count)
                ranges.append((key, int(records.replicate[0]), int(records.replicate[-1]) + 1))
                is_test = is_test or records.is_test
                if records.message:
                    messages.setdefault(key, records.message)
                if records.remarks:
                    remarks[key] = distinct_remarks(remarks.get(key, ()), records.remarks)
            finished = replace(header, pieces=ranges, messages=messages, is_test=is_test, remarks=remarks)
            writer.add_key_value_metadata({"stressfit": versioned(finished), checksums.KEY: checksums.BLANK})
        with FILE_TRAFFIC.running():
            checksums.seal(scratch)


class EstimatesFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        with reading(path):
            is_sealed = checksums.verify(path)
            self._file = pq.ParquetFile(path, page_checksum_verification=True, read_dictionary=["status"])
            stored = json.loads(self._file.metadata.metadata[b"stressfit"])
            if not is_sealed and stored["format_version"] != 1:
                raise ValueError("its checksum is missing")
            self.header = msgspec.convert(check_format(path, stored), Header)
        self._terms = self.header.terms
        self._groups: dict[str, list[tuple[int, int, int]]] = defaultdict(list)
        for group, (key, start, stop) in enumerate(self.header.pieces):
            self._groups[key].append((group, start, stop))

    def read(self, scenario: Scenario, start: int, stop: int) -> Iterator[Records]:
        """The stored pieces of one scenario, cut to the replicates from `start` up to `stop`."""
        for group, low, high in self._groups[scenario.key]:
            if low < stop and start < high:
                with reading(self.path):
                    records = self._records(self._file.read_row_group(group, use_threads=False), scenario)
                    if not np.array_equal(records.replicate, np.arange(low, high)):
                        raise ValueError("it does not hold the replicates that it lists")
                yield records.take(slice(max(start - low, 0), stop - low))

    def _records(self, table: pa.Table, scenario: Scenario) -> Records:
        code_of = {name: code for code, name in enumerate(STATUS_NAMES)}
        statuses = []
        for chunk in table["status"].chunks:
            codes = np.array([code_of[name] for name in chunk.dictionary.to_pylist()], np.int8)
            statuses.append(codes[np.from_dlpack(chunk.indices).astype(int)])
        terms = tuple(scenario.terms)
        numbers: dict[str, Any] = {name: _to_numpy(table[column_of(name, self._terms)], float) for name in PER_FIT}
        for part in self.header.per_term:
            numbers[part] = np.column_stack([_to_numpy(table[f"{part}_{term}"], float) for term in terms])
        is_test = self.header.is_test
        if is_test is None:
            is_test = not np.isnan(numbers["p_value"]).all()
        return Records(
            terms=terms,
            is_test=is_test,
            replicate=_to_numpy(table["replicate"], int),
            status=np.concatenate(statuses),
            damage={name: _to_numpy(table[name], float) for name in DAMAGE if name in table.column_names},
            message=self.header.messages.get(scenario.key, ""),
            remarks=self.header.remarks.get(scenario.key, ()),
            **numbers,
        )
