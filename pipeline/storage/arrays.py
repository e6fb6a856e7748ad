"""Simulated data as .npz files, written and read one piece at a time. Every member has a checksum."""

import json
import zipfile
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from pipeline.storage.clock import FILE_TRAFFIC
from pipeline.storage.files import atomic, check_format, reading, versioned

Arrays = dict[str, np.ndarray]
HEADER = "header.json"


def write_pieces(path: Path, header: object, pieces: Iterable[tuple[str, Arrays]]) -> None:
    with atomic(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        archive.writestr(zipfile.ZipInfo(HEADER), versioned(header))
        for piece, arrays in pieces:
            for name, values in arrays.items():
                entry = zipfile.ZipInfo(f"{piece}/{name}.npy")
                with FILE_TRAFFIC.running(), archive.open(entry, "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, np.ascontiguousarray(values), allow_pickle=False)


class PieceFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._members: dict[str, list[str]] = defaultdict(list)
        with reading(path):
            self._archive = zipfile.ZipFile(path)
            self.header = check_format(path, json.loads(self._archive.read(HEADER)))
        for member in self._archive.namelist():
            self._members[member.rpartition("/")[0]].append(member)

    @property
    def is_discarded(self) -> bool:
        """Whether the arrays have been removed to save space, leaving only the header."""
        return bool(self.header.get("discarded"))

    def read(self, piece: str) -> Arrays:
        arrays = {}
        with reading(self.path):
            for name in self._members[piece]:
                with self._archive.open(name) as member:
                    arrays[Path(name).stem] = np.lib.format.read_array(member, allow_pickle=False)
        return arrays


def write_arrays(path: Path, arrays: Arrays) -> None:
    write_pieces(path, {}, [("all", arrays)])


def read_arrays(path: Path) -> Arrays:
    return PieceFile(path).read("all")
