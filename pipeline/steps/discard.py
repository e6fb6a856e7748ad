"""Empties a shard's data files once every method has used them.

The files stay, with their header and their time. Were they deleted, Snakemake would generate them again for a
new method and then refit all the old ones too. As it is, a later job draws the same data in memory.
"""

import os
from pathlib import Path

from pipeline.storage.arrays import PieceFile, write_pieces
from pipeline.storage.files import write_json


def run(task: None, output: Path, *data: Path) -> None:
    for path in data:
        before = path.stat()
        write_pieces(path, PieceFile(path).header | {"discarded": True}, [])
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    write_json(output, {})
