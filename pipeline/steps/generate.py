"""Draws a shard's clean data."""

from pathlib import Path

from pipeline.storage.arrays import write_pieces
from pipeline.storage.files import write_json
from pipeline.storage.paths import LEDGER
from pipeline.storage.shards import Shard


def run(task: Shard, output: Path) -> None:
    # Not a declared output: Snakemake deletes those before a rerun, and the plan must not shift meanwhile.
    write_json(output.with_name(LEDGER), task)
    pieces = ((piece.name, piece.simulator.clean(piece.start, piece.stop).arrays()) for piece in task.pieces())
    write_pieces(output, task, pieces)
