"""Crosses a study's factors into scenarios, and checks that its methods can take every one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from pipeline.config.entries import Entry
from pipeline.config.models import Study, at
from pipeline.config.yaml_file import Document, Place
from pipeline.core import limits
from pipeline.core.errors import InputError, unknown
from pipeline.core.options import settle
from pipeline.core.own_code import check_arguments, is_own
from pipeline.core.results import Status
from pipeline.evaluation.records import fit_records, wanted_truths
from pipeline.simulation.declaration import Defect, Model, Shape
from pipeline.simulation.defects import DEFECTS, lost_rows
from pipeline.simulation.scenario import Scenario, find_model, provided

TABLE_COLUMNS = ("method", "term", "measure", "value", "mcse", "used", "status", "replicate", "scenario")


@dataclass(frozen=True)
class Cell:
    """A scenario, with the levels of the factors that make it."""

    levels: dict[str, Any]
    scenario: Scenario


def cells_of(study: Study, entries: Sequence[Entry], document: Document, place: Place) -> list[Cell]:
    generate, inject, vary = dict(study.generate), dict(study.inject or {}), study.vary or {}
    with at(document, *place, "generate", "model"):
        model = find_model(_kind(generate, "model", "linear, logistic or module:function"))
    defect = None
    if inject:
        with at(document, *place, "inject", "defect"):
            if (name := _kind(inject, "defect", ", ".join(DEFECTS))) not in DEFECTS:
                raise InputError(unknown("defect", name, DEFECTS))
            defect = DEFECTS[name]
    of_defect = defect.options if defect else {}

    def check(owner: Model | Defect, name: str, value: Any, also: Sequence[str] = ()) -> Any:
        if is_own(owner.name):
            return value
        if name not in owner.options:
            raise InputError(unknown("parameter", name, [*owner.options, *also]))
        return owner.options[name].check(name, value)

    for section, owner, given in (("generate", model, generate), ("inject", defect, inject)):
        for name, value in given.items():
            with at(document, *place, section, name):
                check(owner or model, name, value)
    for name, listed in vary.items():
        with at(document, *place, "vary", name):
            if name in ("model", "defect", *TABLE_COLUMNS):
                raise InputError(f"{name!r} cannot be varied. Write a study for each, or rename the parameter.")
            checked = [
                check(defect if defect and name in of_defect else model, name, level, list(of_defect))
                for level in listed
            ]
            if any(level in checked[:i] for i, level in enumerate(checked)):
                raise InputError("A level is listed twice. Remove one.")
    with at(document, *place, "vary"):
        limits.check(
            math.prod(map(len, vary.values())), limits.SCENARIOS, "scenarios", "Use fewer levels, or split the study."
        )

    cells, checked_shapes = [], set()
    for combination in product(*vary.values()):
        levels = dict(zip(vary, combination, strict=True))
        with at(document, *place, "generate"):
            given = generate | {name: level for name, level in levels.items() if name not in of_defect}
            parameters = {"model": model.name} | (
                given if is_own(model.name) else settle(model.options, given, model.name)
            )
            shape = model.shape(parameters)
        with at(document, *place, "inject"):
            given = inject | {name: level for name, level in levels.items() if name in of_defect}
            damage = _damage(defect, given, shape) if defect else {}
        cells.append(Cell(levels, Scenario(parameters, damage, shape.n, shape.p)))
        if shape not in checked_shapes:
            checked_shapes.add(shape)
            for i, entry in enumerate(entries):
                with at(document, *place, "methods", i):
                    _check_method(entry, shape, provided(shape, damage))
    _refuse_idle(cells, document, place)
    return cells


def _kind(section: dict[str, Any], key: str, choices: str) -> str:
    """Take `model` or `defect` out of its section."""
    if not isinstance(section.get(key), str):
        raise InputError(f"The key {key!r} is needed here, with one of: {choices}.")
    return section.pop(key)


def _damage(defect: Defect, given: dict[str, Any], shape: Shape) -> dict[str, Any]:
    if defect.binary != shape.binary:
        raise InputError(
            f"{defect.name} needs `model: {'logistic' if defect.binary else 'linear'}`. Change the model or the defect."
        )
    damage = {"defect": defect.name, **settle(defect.options, given, defect.name)}
    if defect.name == "missing" and sum(lost_rows(shape.n, damage)) > shape.n:
        raise InputError(
            "y_fraction and x_fraction strike different rows, so they cannot add up to more than 1. Lower one."
        )
    return damage


def _check_method(entry: Entry, shape: Shape, provides: frozenset[str]) -> None:
    method = entry.method
    if method.family == "own":
        check_arguments(entry.name, 2, entry.options, provides | {"seed"})
        return
    if (method.family == "logistic") != shape.binary:
        takes, remedy = (
            ("a continuous response", "logistic_mle or firth") if shape.binary else ("counts of events", "ols or huber")
        )
        raise InputError(
            f"{entry.name} takes {takes}, which this study's model does not give. Change the model, or use {remedy}."
        )
    for role in set(method.needs) - provides:
        remedy = (
            "Add `inject: {defect: censoring, fraction: 0.3}`" if role == "event" else "Have the generator return it"
        )
        raise InputError(
            f"{entry.name} needs a column of {role}, which this study's data lack. {remedy}, or remove the method."
        )
    truths = {name: 0.5 for name in wanted_truths(method, entry.options) if name in provides}
    if refusal := method.refusal(shape.n, shape.p, method.settle(entry.options | truths)):
        raise InputError(refusal)


def _refuse_idle(cells: Sequence[Cell], document: Document, place: Place) -> None:
    """An amplitude without a departure would silently give a study of nothing."""
    linear = [cell.scenario.generate for cell in cells if cell.scenario.generate["model"] == "linear"]
    if any(given["amplitude"] for given in linear) and all(given["departure"] == "none" for given in linear):
        raise document.error(
            (*place, "generate"), "amplitude has no effect without a departure. Add `departure: sine` or `quadratic`."
        )


def try_tests(cells: Sequence[Cell], entries: Sequence[Entry], document: Document, place: Place) -> None:
    """Whether a test has degrees of freedom depends on the design, so try each on one data set per design."""
    tests = [(i, entry) for i, entry in enumerate(entries) if entry.method.kind == "test"]
    designs = {
        (cell.scenario.n, cell.scenario.p, cell.scenario.generate["covariates"]): cell.scenario
        for cell in cells
        if tests and cell.scenario.generate["model"] == "linear"
    }
    for (n, p, covariates), scenario in designs.items():
        data = Scenario(scenario.generate, {}, n, p).draw(0, 0, 1)
        for i, entry in tests:
            few_draws = {entry.method.shared_draws: 19} if entry.method.shared_draws else {}
            if fit_records(entry.method, entry.options | few_draws, data, 0).status[0] == Status.too_few:
                raise document.error(
                    (*place, "methods", i),
                    f"{entry.name} cannot take this study's data (n = {n}, p = {p}, {covariates} covariates). "
                    + entry.method.remedies.get(Status.too_few, ""),
                )
