"""Damages a shard's clean data, and stores the arrays that changed."""

from pathlib import Path
from typing import Any

from pipeline.storage.arrays import write_pieces
from pipeline.storage.shards import ShardData, piece_name


def run(task: dict[str, Any], output: Path, clean: Path) -> None:
    data = ShardData(clean)
    pieces = (
        (piece_name(s, start), s.damage(data.shard.seed, start, stop, data.clean(s, start, stop)))
        for s, start, stop in data.shard.pieces()
        if s.inject
    )
    write_pieces(output, {}, pieces)
