"""Decides from the pilot how many replicates each scenario gets."""

from pathlib import Path
from typing import Any

import msgspec

from pipeline.evaluation.measures import Rules, evaluate
from pipeline.evaluation.outline import Outline
from pipeline.evaluation.precision import needed
from pipeline.simulation.scenario import Scenario
from pipeline.storage.files import write_json
from pipeline.storage.studies import StoredStudy


def run(task: dict[str, Any], output: Path) -> None:
    stored = StoredStudy(msgspec.convert(task["outline"], Outline))
    task = task | task["outline"]
    counts, capped, precision = {}, [], task["precision"]
    for cell in task["cells"]:
        scenario = msgspec.convert(cell["scenario"], Scenario)
        pilot = task["counts"][scenario.key]
        count = needed(evaluate(stored.chunks(scenario, pilot), Rules(**task["rules"])), precision["targets"], pilot)
        counts[scenario.key] = int(min(count, precision["cap"]))
        if count > precision["cap"]:
            capped.append(scenario.key)
    write_json(output, {"counts": counts, "capped": capped})
