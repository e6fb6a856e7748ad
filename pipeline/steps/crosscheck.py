"""The gate: statsmodels refits a sample of a shard's replicates, and a disagreement fails the run."""

from pathlib import Path
from typing import Any

from pipeline.core.errors import InputError
from pipeline.estimators.own_method import find_method
from pipeline.evaluation.commands import replay_command
from pipeline.evaluation.crosscheck import CHECKS, difference, tolerance
from pipeline.evaluation.records import with_truth
from pipeline.evaluation.sampling import checked_replicates
from pipeline.simulation.declaration import sample_of
from pipeline.simulation.scenario import take
from pipeline.storage.estimates import EstimatesFile
from pipeline.storage.files import write_json
from pipeline.storage.shards import ShardData


def run(task: dict[str, Any], output: Path, clean: Path, damaged: Path, *estimates: Path) -> None:
    data, files, checks = ShardData(clean, damaged), [EstimatesFile(path) for path in estimates], []
    for scenario, start, stop in data.shard.pieces():
        if not (replicates := checked_replicates(start, stop)):
            continue
        piece, levels = data.damaged(scenario, start, stop), task["levels"].get(scenario.key, {})
        for file in files:
            method = find_method(file.header["method"])
            (records,) = file.read(scenario.key, scenario.p, start, stop)
            for replicate in replicates:
                one = slice(replicate - start, replicate - start + 1)
                options = with_truth(method, file.header["options"], take(piece, one))
                gap = difference(method, options, sample_of(take(piece, one)), records.take(one))
                if gap is not None and not gap <= tolerance(method):
                    raise InputError(
                        f"Cross-check failed: {method.name} and statsmodels differ by {gap:.3g} standard errors "
                        f"(allowed: {tolerance(method):g}) on replicate {replicate} of study {task['study']}. No "
                        f"report is made from it. To see the data: {replay_command(task['study'], replicate, levels)}"
                    )
                if gap is not None:
                    checks.append([file.path.stem, scenario.key, replicate, gap])
    declared = {file.path.stem: find_method(file.header["method"]) for file in files}
    against = {stem: [CHECKS[method.crosscheck or ""][0], tolerance(method)] for stem, method in declared.items()}
    write_json(output, {"against": against, "checks": checks})
