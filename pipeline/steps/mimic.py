"""Learns the world that a mimic study draws from."""

from pathlib import Path

from pipeline.advice.subject import mimic_of
from pipeline.advice.tasks import MimicTask


def run(task: MimicTask, output: Path) -> None:
    mimic_of(task.data.design(), task.may_be_events, task.prevalence).write(output)
