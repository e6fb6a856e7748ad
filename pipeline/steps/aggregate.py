"""Turns a study's per-replicate records into its measures, one scenario at a time."""

from pathlib import Path
from typing import Any

import msgspec

from pipeline.evaluation.measures import Rules, evaluate
from pipeline.evaluation.outline import Outline
from pipeline.evaluation.precision import missed
from pipeline.simulation.scenario import Scenario
from pipeline.storage.files import read_json
from pipeline.storage.studies import StoredStudy
from pipeline.storage.summaries import writing_summary


def run(task: dict[str, Any], output: Path) -> None:
    stored = StoredStudy(msgspec.convert(task["outline"], Outline))
    task = task | task["outline"]
    decided = read_json(Path(task["pilot"])) if task["pilot"] else {"counts": task["counts"], "capped": []}
    counts = decided["counts"]
    with writing_summary(output) as summary:
        for cell in task["cells"]:
            scenario = msgspec.convert(cell["scenario"], Scenario)
            performance = evaluate(stored.chunks(scenario, counts[scenario.key]), Rules(**task["rules"]))
            facts = performance.facts | {
                "replicates": counts[scenario.key],
                "capped": scenario.key in decided["capped"],
            }
            facts["missed"] = missed(performance, task["precision"]["targets"]) if task["precision"] else {}
            summary.add_scenario(vars(performance) | {"facts": facts})
        kept = ("study", "seed", "cells", "methods", "precision", "rules", "shards", "response")
        summary.finish(
            {name: task[name] for name in kept} | {"counts": counts, "crosscheck": _crosscheck(task, counts)}
        )


def _crosscheck(task: dict[str, Any], counts: dict[str, int]) -> dict[str, Any]:
    """Per method's stem: what it was refitted with, how often, in how many scenarios, and the largest difference."""
    files = [read_json(Path(path)) for path in task["crosschecks"]]
    checks = [check for file in files for check in file["checks"] if check[2] < counts.get(check[1], 0)]
    found = {}
    for stem, (against, allowed) in (files[0]["against"] if files else {}).items():
        own = [check for check in checks if check[0] == stem]
        found[stem] = {
            "against": against,
            "allowed": allowed,
            "refits": len(own),
            "scenarios": len({check[1] for check in own}),
            "largest": max((check[3] for check in own), default=None),
        }
    return found
