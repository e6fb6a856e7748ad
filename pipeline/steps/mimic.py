"""Fits the truth that a mimic study draws from."""

from pathlib import Path
from typing import Any

from pipeline.api.survey import sample_to_mimic
from pipeline.disk.arrays import write_arrays
from pipeline.inputs.design import Design
from pipeline.simulation.mimic import learn


def run(task: dict[str, Any], output: Path) -> None:
    sample = sample_to_mimic(Design.from_json(task["data"]), task["family"])
    write_arrays(output, learn(sample, task["family"], task["prevalence"]))
