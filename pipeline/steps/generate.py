"""Draws a shard's clean data."""

from pathlib import Path
from typing import Any

from pipeline.storage.arrays import write_pieces
from pipeline.storage.files import write_json
from pipeline.storage.paths import LEDGER
from pipeline.storage.shards import Shard, piece_name


def run(task: dict[str, Any], output: Path) -> None:
    shard = Shard.from_json(task)
    # Not a declared output: Snakemake deletes those before a rerun, and the plan must not shift meanwhile.
    write_json(output.with_name(LEDGER), task)
    pieces = ((piece_name(s, start), s.clean(shard.seed, start, stop)) for s, start, stop in shard.pieces())
    write_pieces(output, task, pieces)
