"""One replicate of a study, drawn again, and the commands that fit it as the study did."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pipeline.config.scenarios import Cell
from pipeline.core.errors import InputError, unknown
from pipeline.core.sample import ROLES
from pipeline.evaluation.commands import as_setting
from pipeline.evaluation.conditions import show
from pipeline.evaluation.records import terms, with_truth
from pipeline.planning.project import Project
from pipeline.planning.study import StudyPlan
from pipeline.simulation.declaration import Data
from pipeline.storage.paths import RESULTS

if TYPE_CHECKING:
    from pipeline.formulas.design import Design


def _find_cell(plan: StudyPlan, chosen: Mapping[str, Any]) -> Cell:
    cells = list(plan.cells)
    for name, level in chosen.items():
        if name not in cells[0].levels:
            raise InputError(unknown(f"factor of {plan.name}", name, cells[0].levels))
        if not (kept := [cell for cell in cells if cell.levels[name] == level or str(cell.levels[name]) == str(level)]):
            raise InputError(f"{name} has no level {show(level)}. Choose from: {_levels(cells, name)}.")
        cells = kept
    if len(cells) > 1:
        open_ = [name for name, level in cells[0].levels.items() if any(cell.levels[name] != level for cell in cells)]
        raise InputError(
            "Choose the scenario with "
            + " and ".join(f"--set {name}=LEVEL ({_levels(cells, name)})" for name in open_)
            + "."
        )
    return cells[0]


def _levels(cells: Sequence[Cell], name: str) -> str:
    return ", ".join(dict.fromkeys(show(cell.levels[name]) for cell in cells))


@dataclass(frozen=True)
class Replay:
    plan: StudyPlan
    cell: Cell
    replicate: int
    design: "Design | None"
    """Of a mimic whose tests group by the variables behind its terms, which the file must then hold."""

    @classmethod
    def of(cls, project: Project, study: str, replicate: int, levels: Mapping[str, Any]) -> "Replay":
        if study not in project.studies:
            raise InputError(unknown("study", study, project.studies))
        plan = project.studies[study]
        cell = _find_cell(plan, levels)
        if not 0 <= replicate < (count := plan.counts()[cell.scenario.key]):
            raise InputError(f"The replicates of this scenario are numbered 0 to {count - 1}; there is no {replicate}.")
        if plan.truth_file and not Path(plan.truth_file).exists():
            raise InputError(f"{study} draws from a fit that has not been made yet. Run snakemake first.")
        designs = (a.design for a in project.analyses.values() if a.mimic is plan and a.family == "lack_of_fit")
        return cls(plan, cell, replicate, next((d for d in designs if d.complete.sample.variables is not None), None))

    @property
    def default_path(self) -> Path:
        return RESULTS / "replay" / f"{self.plan.name}-{self.cell.scenario.key[:8]}-{self.replicate}.csv"

    @cached_property
    def data(self) -> Data:
        data = self.cell.scenario.draw(self.plan.config.seed, self.replicate, self.replicate + 1)
        if "error" in data and data["error"][0]:
            raise InputError(f"This replicate has no data: {data['error'][0]}")
        return data

    @cached_property
    def _roles(self) -> list[str]:
        used = {name for entry in self.plan.entries for name in (*entry.method.needs, *entry.method.uses)}
        return [name for name in ROLES if name in self.data and (name in used or name != "weights")]

    @cached_property
    def csv(self) -> str:
        """Numbers are written in full, so they read back to the same bits."""
        import pandas as pd

        if self.design:
            keys = self.design.formula.used_by(self.design.formula.covariates)
            table = self.design.frame[self.design.complete.sample.complete()[0]][keys].copy()
        else:
            table = pd.DataFrame(self.data["x"][0], columns=terms(self.cell.scenario.p)[1:])
        for name in ("y", *self._roles):
            table[name] = self.data[name][0]
        return table.to_csv(index=False, lineterminator="\n")

    def commands(self, file: Path, labels: Sequence[str]) -> list[str]:
        entries = {entry.label: entry for entry in self.plan.entries}
        right = self.design.formula.plain_covariates if self.design else " + ".join(terms(self.cell.scenario.p)[1:])
        commands = []
        for label in labels or entries:
            if label not in entries:
                raise InputError(unknown(f"method of {self.plan.name}", label, entries))
            entry = entries[label]
            method = entry.method
            words = ["stressfit", "fit", str(file), f"y ~ {right}", "--method", entry.name]
            words += [
                word for name in self._roles if name in (*method.needs, *method.uses) for word in (f"--{name}", name)
            ]
            options = with_truth(method, entry.options, self.data)
            if "prevalence" in method.uses and "prevalence" in self.data:
                options.setdefault("prevalence", self.data["prevalence"])
            for name, value in options.items():
                if name == "prevalence" and value is not None:
                    words += ["--prevalence", repr(float(np.ravel(value)[0]))]
                elif name in entry.options:
                    words += as_setting(name, entry.options[name])
                elif name == "seed" or (value is not None and name in ("rho", "sigma")):
                    words += as_setting(name, value)
            commands.append(shlex.join(words))
        return commands
