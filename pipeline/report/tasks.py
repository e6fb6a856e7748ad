"""What the planner tells the steps that draw, write and publish the report."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class FiguresTask:
    summary: str
    """The folder of the study's summary."""
    band: str
    vector_format: str


@dataclass(frozen=True)
class MethodDescription:
    summary: str
    cite: str
    yardstick: bool
    defaults: dict[str, Any]
    """The default of each option that has one."""


@dataclass(frozen=True)
class StudyInputs:
    title: str | None
    aim: str | None
    summary: str
    figures: str
    methods: list[MethodDescription]


@dataclass(frozen=True)
class AnalysisInputs:
    title: str | None
    credit: str | None
    file: str
    fits: str
    figures: str
    mimic: str | None
    """The name of the study that mimics these data."""
    methods: list[MethodDescription]


@dataclass(frozen=True)
class ReportTask:
    title: str
    seed: int
    band: str
    version: str
    config_text: str
    config_flag: str | None
    """The `--configfile` that a command needs in order to find this config, if it needs one."""
    overrides: list[str]
    studies: dict[str, StudyInputs]
    analyses: dict[str, AnalysisInputs]
    measures: list[str] = field(default_factory=list)
    """The measures of the tables for papers. Empty means the defaults."""
    estimands: list[str] = field(default_factory=list)
    """The terms of the tables for papers. Empty means each study's own."""


@dataclass(frozen=True)
class PublishTask:
    report: str
    """The folder of the finished report."""
    figures: dict[str, str]
    """Each folder of figures, by the prefix that its files get."""
    summaries: dict[str, str]
    stamp: str
    """The file that marks this report as the published one."""
