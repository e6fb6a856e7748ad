"""Refuses values that no method should see, and explains a data set that one cannot fit."""

from collections.abc import Callable, Mapping

import numpy as np

from pipeline.core.errors import InputError
from pipeline.core.results import Status
from pipeline.core.sample import Array, Sample
from pipeline.estimators.declaration import Method
from pipeline.numerics.linalg import Basis

EVENT_CODING = "1 (or TRUE, yes) where the response was observed and 0 (or FALSE, no) where it is censored"


def check_values(method: Method, sample: Sample, where: Callable[[str, int, int], str]) -> None:
    """`where(array name, replicate, row)` says where a value is, in the caller's words."""

    def refuse(name: str, bad: Array, rule: str) -> None:
        values = np.broadcast_to(getattr(sample, name), bad.shape)
        if (bad := bad & ~np.isnan(values)).any():
            at = np.unravel_index(bad.argmax(), bad.shape)
            raise InputError(f"{where(name, int(at[0]), int(at[1]))} holds {values[at]:g}. {rule}")

    if sample.weights is not None:
        refuse("weights", sample.weights < 0, "Weights cannot be negative.")
    if sample.event is not None:
        refuse(
            "event", (sample.event != 0) & (sample.event != 1), f"The event column must be coded 0/1: {EVENT_CODING}."
        )
    if sample.trials is not None:
        refuse(
            "trials",
            (sample.trials < 0) | (sample.trials != np.rint(sample.trials)),
            "Trials must be whole numbers from 0.",
        )
    if method.family == "logistic" and sample.trials is None:
        rule = "The outcome must be coded 0/1, TRUE/FALSE or yes/no; for counts of events, name the column of trials."
        refuse("y", (sample.y != 0) & (sample.y != 1), rule)
    elif method.family == "logistic":
        refuse("y", (sample.y < 0) | (sample.y != np.rint(sample.y)), "Events must be whole numbers from 0.")
        refuse("y", sample.y > sample.trials, "That is more events than trials in this row.")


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


def explain_failure(method: Method, status: Status, sample: Sample, terms: list[str], names: Mapping[str, str]) -> str:
    """Why one data set ended as `singular` or `too_few`."""
    remedy, rows = method.remedies.get(status, ""), sample.complete()[0]
    for name in ("weights", "trials", "event"):
        if name in (*method.needs, *method.uses) and (values := getattr(sample, name)) is not None:
            rows = rows & (values[0] > 0)
            if not rows.any():
                coding = f" Every row is censored; the coding is {EVENT_CODING}." if name == "event" else ""
                return f"Column {names[name]!r} is 0 in every row, so {method.name} has nothing to fit.{coding}"
    if status == Status.singular and (reason := collinearity(sample.x[0, rows], terms)):
        return reason + (f" {remedy}" if method.family == "censoring" else "")
    if status == Status.singular:
        return f"{method.name} has no unique solution on these data. {remedy or 'Use another method.'}"
    return f"{method.name} cannot be computed from {rows.sum()} usable rows with {sample.k} coefficients. " + (
        remedy or "It needs more rows than coefficients."
    )
