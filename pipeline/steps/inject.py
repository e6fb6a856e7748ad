"""Damages a shard's clean data, and stores the arrays that changed."""

from pathlib import Path

from pipeline.storage.arrays import write_pieces
from pipeline.storage.shards import ShardData


def run(task: None, output: Path, clean: Path) -> None:
    data = ShardData(clean)
    pieces = (
        (piece.name, piece.simulator.damage(piece.start, piece.stop, data.clean(piece)))
        for piece in data.shard.pieces()
        if piece.scenario.defects
    )
    write_pieces(output, {}, pieces)
