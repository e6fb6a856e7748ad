"""Fits the truth that a mimic study draws from."""

from pathlib import Path
from typing import Any

from pipeline.advice.mimic import learn
from pipeline.advice.survey import sample_to_mimic
from pipeline.formulas.design import Design
from pipeline.storage.arrays import write_arrays


def run(task: dict[str, Any], output: Path) -> None:
    sample = sample_to_mimic(Design.from_json(task["data"]), task["family"])
    write_arrays(output, learn(sample, task["family"], task["prevalence"]))
