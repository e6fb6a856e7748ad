"""Refuses values that no method should see, and explains a data set that one cannot fit."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from pipeline.analysis.application import Application
from pipeline.analysis.chain import Analysis
from pipeline.core.errors import InputError
from pipeline.core.results import Result, Status
from pipeline.core.roles import EVENT_CODING, ROLES
from pipeline.core.sample import Array, Sample
from pipeline.estimators.declaration import Method
from pipeline.numerics.linalg import Basis

if TYPE_CHECKING:  # `fit_batch` uses this module, and needs no pandas
    from pipeline.formulas.design import Design, Matrix


def check_values(method: Method, sample: Sample, where: Callable[[str, int, int], str]) -> None:
    """`where(array name, replicate, row)` says where a value is, in the caller's words."""

    def refuse(name: str, bad: Array, rule: str) -> None:
        values = np.broadcast_to(getattr(sample, name), bad.shape)
        bad = bad & ~np.isnan(values)
        if bad.any():
            at = np.unravel_index(bad.argmax(), bad.shape)
            raise InputError(f"{where(name, int(at[0]), int(at[1]))} holds {values[at]:g}. {rule}")

    for name, role in ROLES.items():
        if role.is_fault is not None and (values := getattr(sample, name)) is not None:
            refuse(name, role.is_fault(values), role.rule)
    if not method.own:
        for bad, rule in method.family.faults(sample.y, sample.trials):
            refuse("y", bad, rule)


def check_data(design: "Design", matrix: "Matrix", analysis: Analysis, applied: Application) -> None:
    """Raise `InputError` if the analysis cannot be given these data."""
    sample, names = matrix.sample, {"y": design.response, **design.roles}
    variables = None if sample.variables is None else sample.variables.shape[2]
    complete = int(applied.complete_rows().sum())
    if refusal := analysis.refusal(sample.n, sample.p, variables, complete):
        if complete < sample.n and design.missing:
            counts = ", ".join(f"{count:,} in {name}" for name, count in design.missing.items())
            refusal += f" Missing values: {counts}."
        raise InputError(refusal)

    def where(name: str, replicate: int, row: int) -> str:
        return f"Column {names[name]!r}, row {design.rows[row]}"

    logistic = analysis.method.fits_events
    if logistic and sample.trials is None and design.as_binary:
        y = sample.y[0]
        row = int((~np.isin(y, (0, 1)) & ~np.isnan(y)).argmax())
        raise InputError(
            f"{where('y', 0, row)} holds {y[row]:g}, and the outcome must be coded 0/1.{design.labelling} Write "
            f"{design.as_binary} on the left of the formula; or, if it counts events, name the column of trials."
        )
    check_values(analysis.method, sample, where)
    if logistic:
        _check_both_outcomes(design, matrix)


def _check_both_outcomes(design: "Design", matrix: "Matrix") -> None:
    y, trials = matrix.sample.y[0, matrix.kept], matrix.sample.trials
    events = np.nansum(y)
    non_events = np.nansum((1 if trials is None else trials[0, matrix.kept]) - y)
    remedy = "A logistic model needs both events and non-events. Check how the outcome is coded, or use more rows."
    if events == 0:
        raise InputError(f"There are no events: {design.response} is 0 in every row that is used. {remedy}")
    if non_events == 0:
        raise InputError(f"There are no non-events: {design.response} has only events in the rows used. {remedy}")


def collinearity(x: Array, terms: list[str]) -> str | None:
    """Name the first column of x (n, p) that the earlier ones determine, and those columns."""
    with np.errstate(all="ignore"):
        dependent = Basis.of(x[None]).dependent[0]
    if not dependent.any():
        return None
    j = max(int(dependent.argmax()), 1)
    centred = x[:, :j] - x[:, :j].mean(axis=0)
    size = np.linalg.norm(centred, axis=0)
    if size[-1] <= 1e-14 * np.linalg.norm(x[:, j - 1]) or j == 1:
        return f"Column {terms[j]!r} is constant in the rows that are used. Leave it out of the formula."
    shares = np.linalg.lstsq(centred[:, :-1] / size[:-1], centred[:, -1] / size[-1])[0]
    sources = ", ".join(repr(terms[i + 1]) for i in np.flatnonzero(np.abs(shares) > 1e-7))
    return f"Column {terms[j]!r} is a linear combination of {sources}. Leave one of them out of the formula."


def explain_failure(design: "Design", matrix: "Matrix", applied: Application, result: Result) -> str:
    """Why one data set ended as `singular`, `too_few` or `error`."""
    method, sample, status = applied.estimator.method, matrix.sample, Status(result.status[0])
    message = None if result.message is None else result.message[0]
    if status == Status.error:
        return f"{method.name} raised {message or 'an error'}"
    if message is not None:
        if result.bad_row is not None and not np.isnan(result.bad_row[0]):
            return f"{applied.label}, row {design.rows[int(result.bad_row[0])]}: {message}"
        return f"{applied.label}: {message}"

    rows = applied.complete_rows()
    for role in ("weights", "trials", "event"):
        values = getattr(sample, role)
        if role in method.reads and values is not None and rows.any():
            rows = rows & (values[0] > 0)
            if not rows.any():
                return _nothing_to_fit(method, role, design.roles[role])

    remedy = method.remedies.get(status, "")
    if status == Status.too_few:
        return (
            f"{method.name} cannot be computed from {rows.sum()} usable rows with {sample.k} coefficients. "
            f"{remedy or 'It needs more rows than coefficients.'}"
        )
    reason = collinearity(sample.x[0, rows], matrix.terms) if rows.sum() > 1 else None
    if reason is None:
        return f"{method.name} has no unique solution on these data. {remedy or 'Use another method.'}"
    if "event" in method.needs:  # the reason holds in the uncensored rows only, as its remedy says
        return f"{reason} {remedy}"
    return reason


def _nothing_to_fit(method: Method, role: str, column: str) -> str:
    message = f"Column {column!r} is 0 in every row, so {method.name} has nothing to fit."
    if role == "event":
        message += f" Every row is censored; the coding is {EVENT_CODING}."
    return message
