"""Fits one analysis to every replicate of a shard."""

from collections.abc import Iterator
from pathlib import Path

from pipeline.analysis.chain import Analysis
from pipeline.evaluation.recording import fit_records
from pipeline.evaluation.records import Records
from pipeline.storage.estimates import Header, write_estimates
from pipeline.storage.shards import ShardData
from pipeline.storage.tasks import EstimateTask


def run(task: EstimateTask, output: Path, clean: Path, damaged: Path) -> None:
    data, analysis = ShardData(clean, damaged), Analysis.of(task.method, task.options)
    shard = data.shard

    def fitted_pieces() -> Iterator[tuple[str, Records]]:
        done, total = 0, len(shard.scenarios) * (shard.stop - shard.start)
        for piece in shard.pieces():
            yield piece.scenario.key, fit_records(analysis, data.simulated(piece), piece.start, task.alpha or 0.05)
            done += piece.stop - piece.start
            print(f"{done:,} of {total:,} fits", flush=True)

    scenarios = {scenario.key: scenario for scenario in shard.scenarios}
    header = Header(task.method, task.options, task.alpha, seed=shard.seed, scenarios=scenarios)
    write_estimates(output, header, fitted_pieces())
