"""Fits one method to every replicate of a shard."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pipeline.estimators.own_method import find_method
from pipeline.evaluation.records import Records, fit_records
from pipeline.storage.estimates import write_estimates
from pipeline.storage.shards import ShardData


def run(task: dict[str, Any], output: Path, clean: Path, damaged: Path) -> None:
    data, method = ShardData(clean, damaged), find_method(task["name"])
    shard = data.shard

    def pieces() -> Iterator[tuple[str, Records]]:
        done, total = 0, len(shard.scenarios) * (shard.stop - shard.start)
        for scenario, start, stop in shard.pieces():
            yield (scenario.key, fit_records(method, task["options"], data.damaged(scenario, start, stop), start))
            done += stop - start
            print(f"{done:,} of {total:,} fits", flush=True)

    scenarios = {scenario.key: scenario.to_json() for scenario in shard.scenarios}
    header = {"method": method.name, "options": task["options"], "seed": shard.seed, "scenarios": scenarios}
    write_estimates(output, header, max(scenario.p for scenario in shard.scenarios), pieces())
