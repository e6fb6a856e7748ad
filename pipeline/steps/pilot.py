"""Decides from the pilot how many replicates each scenario gets."""

from pathlib import Path
from typing import Any

from pipeline.evaluation.measures import Rules, evaluate
from pipeline.evaluation.precision import needed
from pipeline.simulation.scenario import Scenario
from pipeline.storage.files import write_json
from pipeline.storage.studies import StoredStudy


def run(task: dict[str, Any], output: Path) -> None:
    stored = StoredStudy(task)
    counts, capped, precision = {}, [], task["precision"]
    for cell in task["cells"]:
        scenario = Scenario(**cell["scenario"])
        pilot = task["counts"][scenario.key]
        count = needed(evaluate(stored.chunks(scenario, pilot), Rules(**task["rules"])), precision["targets"], pilot)
        counts[scenario.key] = int(min(count, precision["cap"]))
        if count > precision["cap"]:
            capped.append(scenario.key)
    write_json(output, {"counts": counts, "capped": capped})
