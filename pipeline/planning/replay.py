"""One replicate of a study, drawn again, and the commands that fit it as the study did."""

import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline.analysis.chain import Analysis
from pipeline.config.entries import Entry
from pipeline.core.commands import as_setting
from pipeline.core.dataset import DataSet, Variable
from pipeline.core.errors import InputError, unknown
from pipeline.core.roles import ROLES
from pipeline.core.sample import Array
from pipeline.evaluation.conditions import show
from pipeline.evaluation.outline import Cell
from pipeline.evaluation.recording import data_for, with_truths
from pipeline.planning.project import Project
from pipeline.planning.study import StudyPlan
from pipeline.simulation.draws import SimulatedData
from pipeline.simulation.formula import quoted
from pipeline.simulation.settings import in_standard_form
from pipeline.simulation.simulator import Simulator
from pipeline.storage.paths import RESULTS

MISSING_WORDS = ("na", "n/a", "nan", "null", ".")
"""A level with one of these names would be read back as a missing value."""


def _find_cell(plan: StudyPlan, chosen: Mapping[str, Any]) -> Cell:
    cells = list(plan.cells)
    for name, level in chosen.items():
        if name not in cells[0].levels:
            raise InputError(unknown(f"factor of {plan.name}", name, cells[0].levels))
        kept = [cell for cell in cells if _is_level(level, cell.levels[name])]
        if not kept:
            raise InputError(f"{name} has no level {show(level)}. Choose from: {_levels(cells, name)}.")
        cells = kept
    undecided = [name for name, level in cells[0].levels.items() if any(cell.levels[name] != level for cell in cells)]
    if undecided:
        flags = " and ".join(f"--set {name}=LEVEL ({_levels(cells, name)})" for name in undecided)
        raise InputError(f"Choose the scenario with {flags}.")
    return cells[0]


def _is_level(typed: Any, level: Any) -> bool:
    return in_standard_form(typed) == in_standard_form(level) or str(typed) == str(level)


def _levels(cells: Sequence[Cell], name: str) -> str:
    return ", ".join(dict.fromkeys(show(cell.levels[name]) for cell in cells))


@dataclass(frozen=True)
class Replay:
    plan: StudyPlan
    cell: Cell
    replicate: int

    @classmethod
    def of(cls, project: Project, study: str, replicate: int, levels: Mapping[str, Any]) -> "Replay":
        if study not in project.studies:
            raise InputError(unknown("study", study, project.studies))
        plan = project.studies[study]
        cell = _find_cell(plan, levels)
        count = plan.counts()[cell.scenario.key]
        if not 0 <= replicate < count:
            raise InputError(f"The replicates of this scenario are numbered 0 to {count - 1}; there is no {replicate}.")
        if not all(Path(file).exists() for file in plan.inputs):
            raise InputError(f"{study} draws from a fit that has not been made yet. Run snakemake first.")
        return cls(plan, cell, replicate)

    @property
    def default_path(self) -> Path:
        return RESULTS / "replay" / f"{self.plan.name}-{self.cell.scenario.key[:8]}-{self.replicate}.csv"

    @cached_property
    def data(self) -> SimulatedData:
        data = Simulator(self.cell.scenario, self.plan.config.seed).draw(self.replicate, self.replicate + 1)
        if data.error is not None and data.error[0]:
            raise InputError(f"This replicate has no data: {data.error[0]}")
        return data

    def entries(self, labels: Sequence[str]) -> list[Entry]:
        """Those with these labels, or all."""
        by_label = {entry.label: entry for entry in self.plan.entries}
        for label in labels:
            if label not in by_label:
                raise InputError(unknown(f"method of {self.plan.name}", label, by_label))
        return [by_label[label] for label in labels or by_label]

    def csv(self, undamaged: bool = False) -> str:
        """Numbers are written in full, so they read back to the same bits."""
        data = self.data.undamaged if undamaged else self.data.observed
        table = pd.DataFrame({v.name: _shown(v, data.values[0, :, j]) for j, v in enumerate(data.variables)})
        table[self._column_of("y")] = data.response.values[0]
        for role, values in self._roles(data).items():
            table[self._column_of(role)] = values[0]
        return table.to_csv(index=False, lineterminator="\n")

    def command(self, entry: Entry, file: Path) -> str:
        analysis, data = entry.analysis, data_for(entry.analysis, self.data)
        words = ["stressfit", "fit", str(file), self._formula(data), "--method", entry.name]
        for role in self._roles(data):
            if role in analysis.method.reads or (analysis.imputes and ROLES[role].describes_response):
                words += [f"--{role}", self._column_of(role)]
        if "--event" in words and data.response.side == "left" and "censored" not in entry.options:
            words += ["--censored", "left"]
        for variable in data.variables:
            for level in variable.levels:
                if level.lower() in MISSING_WORDS:
                    words += ["--not-missing", f"{variable.name}={level}"]
        ((_, informed),) = with_truths(analysis, self.data)
        return shlex.join(words + _option_flags(informed, data))

    def _roles(self, data: DataSet) -> dict[str, Array]:
        """The true weights are written only if a method takes them."""
        roles = data.roles
        weights = roles.pop("weights", None)
        if weights is not None and any("weights" in entry.method.reads for entry in self.plan.entries):
            roles["weights"] = weights
        return roles

    def _column_of(self, role: str) -> str:
        name = role
        while name in [variable.name for variable in self.data.observed.variables]:
            name += "_"
        return name

    def _formula(self, data: DataSet) -> str:
        formula = self.cell.scenario.formula
        if formula is None:
            return "y ~ " + " + ".join(quoted(variable.name) for variable in data.variables)
        everything = " + ".join(quoted(variable.name) for variable in data.variables)
        text = re.sub(r"(?<![\w.`])\.(?![\w.`])", lambda _: f"({everything})", formula.text)
        for variable in data.variables:
            if variable.levels and _are_numbers(variable.levels):  # a file cannot show that these are levels
                text = re.sub(rf"(?<![\w.(]){re.escape(variable.name)}(?![\w.(])", f"C({variable.name})", text)
        return text


def _are_numbers(levels: Sequence[str]) -> bool:
    return bool(pd.to_numeric(pd.Series(levels), errors="coerce").notna().all())


def _shown(variable: Variable, values: Array) -> pd.Series:
    column = pd.Series(values)
    return column.map(dict(enumerate(variable.levels))) if variable.kind == "categorical" else column


def _option_flags(analysis: Analysis, data: DataSet) -> list[str]:
    options = dict(analysis.options)
    if analysis.before_damage:
        del options["before_damage"]
    if analysis.takes("prevalence") and data.prevalence is not None:
        options.setdefault("prevalence", float(data.prevalence[0]))
    if "seed" in analysis.method.options:
        options.setdefault("seed", analysis.method.options["seed"].default)
    words = []
    for name, value in options.items():
        words += ["--prevalence", repr(float(value))] if name == "prevalence" else as_setting(name, value)
    return words
