"""`simulate`: one study in the calling process, without Snakemake and without files."""

import json
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline.config.yaml_file import Document
from pipeline.core.code.loading import without_users_bytecode
from pipeline.core.errors import FitWarning, InputError
from pipeline.core.own_code import name_of
from pipeline.evaluation.measures.precision import needed
from pipeline.evaluation.measures.rows import measure_columns, measure_rows
from pipeline.evaluation.measures.summary import Summary
from pipeline.evaluation.measures.tally import summarise
from pipeline.evaluation.outline import Cell
from pipeline.evaluation.recording import fit_records
from pipeline.evaluation.records import Records
from pipeline.evaluation.sampling import chunk_ranges
from pipeline.planning.project import Project
from pipeline.planning.study import StudyPlan
from pipeline.simulation.simulator import Simulator

NAME = "study"


def simulate(study: Mapping[str, Any], replications: int | None = None, seed: int = 2026) -> pd.DataFrame:
    """Run one study, and return its table of measures.

    The table and its numbers are those that the workflow writes to `reports/tables/STUDY.csv`. Nothing is stored,
    and the fits are not cross-checked.

    Parameters
    ----------
    study : dict
        The keys of one study of the config: `generate` and `methods`, and any of `inject`, `vary`, `formula`,
        `estimands` and the rest. A method or a generator of your own can be the function itself.
    replications : int, optional
        Data sets per scenario. The default is the study's own `replications` or `precision`, or else 1000.
    seed : int, default 2026
        All simulated data follow from it.

    Returns
    -------
    pandas.DataFrame
        A row per scenario, method, term and measure. The columns are the varied factors, then `method`, `term`,
        `measure`, `value`, its Monte Carlo standard error `mcse`, and `used`, the number of replicates behind it.

    Raises
    ------
    InputError
        If the study has mistakes. The message lists them all.

    Examples
    --------
    >>> study = {
    ...     "generate": {"model": "linear", "n": 50},
    ...     "inject": {"defect": "outliers"},
    ...     "vary": {"fraction": [0, 0.1]},
    ...     "methods": ["ols", "huber"],
    ... }
    >>> table = simulate(study, replications=500)
    >>> table.query("term == 'Intercept' and measure == 'bias' and fraction == 0.1").value.round(1).tolist()
    [1.0, 0.2]
    """
    plan = _plan(study, replications, seed)
    for warning in plan.warnings:
        warnings.warn(warning, FitWarning, stacklevel=2)
    with without_users_bytecode():  # a function may import a module only when it is called
        summaries = [_summary(plan, cell) for cell in plan.cells]
    for m, remark in dict.fromkeys(remark for summary in summaries for remark in summary.remarks):
        warnings.warn(f"{plan.entries[m].label}: {remark}", FitWarning, stacklevel=2)
    return pd.DataFrame(measure_rows(plan.outline, summaries), columns=measure_columns(plan.outline))


def _plan(study: Mapping[str, Any], replications: int | None, seed: int) -> StudyPlan:
    if not isinstance(study, Mapping):
        raise InputError(f"The study must be a dict with the keys generate and methods, not a {type(study).__name__}.")
    given = dict(study) if replications is None else {**study, "replications": replications}
    content = json.loads(json.dumps({"seed": seed, "studies": {NAME: given}}, default=_as_in_yaml))
    try:
        return Project.of(Document(Path(NAME), "", content, {}), {}).studies[NAME]
    except InputError as error:
        raise InputError(str(error).replace(f"{NAME}, studies.{NAME}.", "").replace(f"{NAME}, ", "")) from None


def _as_in_yaml(value: Any) -> Any:
    """What a notebook may hold, and a config cannot."""
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, range):
        return list(value)
    if isinstance(value, Path):
        return str(value)
    if callable(value):
        return name_of(value)
    raise InputError(
        f"A study cannot hold {value!r}. Use numbers, text, lists and dicts, and functions that are defined with `def` "
        "at the top level."
    )


def _summary(plan: StudyPlan, cell: Cell) -> Summary:
    outline, simulator = plan.outline, Simulator(cell.scenario, plan.config.seed)
    count = outline.counts[cell.scenario.key]
    summary = summarise(_chunks(plan, simulator, count), outline.rules, outline.estimands_of(cell), cell.truth)
    if goal := outline.precision:
        final = int(min(needed(summary, goal.targets, count), goal.cap))
        if final > count:
            return summarise(_chunks(plan, simulator, final), outline.rules, outline.estimands_of(cell), cell.truth)
    return summary


def _chunks(plan: StudyPlan, simulator: Simulator, count: int) -> Iterator[list[Records]]:
    """Every method's records, in the chunks in which the workflow sums them."""
    for chunk in chunk_ranges(simulator.scenario.k, count):
        by_piece = []
        for start, stop in simulator.scenario.pieces(*chunk):
            data = simulator.draw(start, stop)
            by_piece.append([fit_records(entry.analysis, data, start, plan.alpha) for entry in plan.entries])
        yield [Records.join(parts) for parts in zip(*by_piece, strict=True)]
