"""`fit`: one method on one table."""

import warnings
from typing import Any

from pipeline.analysis.runner import run
from pipeline.api.batch import settle_options
from pipeline.api.checks import check_values, explain_failure
from pipeline.api.result import Fit
from pipeline.core.errors import FitWarning, InputError
from pipeline.core.results import Status
from pipeline.core.sample import ROLES
from pipeline.estimators.declaration import Method, Options
from pipeline.estimators.own_method import find_method
from pipeline.formulas.design import Design, Matrix
from pipeline.tables.reading import Reading
from pipeline.tables.table import Source


class NoFit(InputError):
    """The data suit the method, and yet it ends with a `status` that leaves no result."""

    def __init__(self, message: str, status: str = "error") -> None:
        super().__init__(message)
        self.status = status


def fit(formula: str, data: Source, method: str = "ols", **options: Any) -> Fit:
    """Fit one method to a data frame, or to a CSV, TSV or .xlsx file.

    event=, trials=, weights= and groups= name columns. sheet=, encoding=, delimiter=, decimal=, header_row=,
    last_row= and missing= settle how a file is read. All other keywords are the method's options.

    Raises `InputError` for input that cannot be fitted. A fit that is `separated` or `not_converged`, or that
    dropped rows, comes back with a `FitWarning`.

    >>> import pandas as pd
    >>> data = pd.DataFrame({"x": range(1, 11), "y": [3, 5, 7, 9, 11, 13, 15, 17, 19, 100]})
    >>> fit("y ~ x", data, method="tukey").coef.round(6).tolist()
    [1.0, 2.0]
    """
    declared = find_method(method)
    roles = {role: options.pop(role, None) for role in ROLES}
    reading = Reading(**{name: options.pop(name) for name in vars(Reading()) if name in options})
    result, cautions = fit_design(Design(formula, data, roles, reading), declared, options)
    for caution in cautions:
        warnings.warn(caution, FitWarning, stacklevel=2)
    return result


def prepare(design: Design, method: Method, options: Options) -> tuple[Matrix, dict[str, Any]]:
    """The arrays and settled options of a fit, after every check that needs no fitting."""
    fills = method.takes_gaps and method.name != "complete_case"
    if fills and method.family != "own" and (reason := design.unfillable()):
        raise InputError(
            f"{method.name} fills each column of the design as a free number, and {reason}. Use complete_case, "
            "or simplify the formula."
        )
    matrix = design.with_gaps if fills else design.complete
    sample = matrix.sample
    settled = settle_options(method, options, sample)
    for role in method.needs:
        if role not in design.roles:
            raise InputError(
                f"{method.name} needs a column of {role}. Name it with --{role} COLUMN ({role} in Python and in the"
                " config)."
            )
    variables = None if sample.variables is None else sample.variables.shape[2]
    if refusal := method.refusal(sample.n, sample.p, settled, variables, complete=int(sample.complete().sum())):
        raise InputError(refusal)
    names = {"y": design.response, **design.roles}
    check_values(method, sample, lambda name, _, row: f"Column {names[name]!r}, row {design.rows[row]}")
    return matrix, settled


def fit_design(design: Design, method: Method, options: Options) -> tuple[Fit, list[str]]:
    """The fit, and those of its notes that deserve a warning."""
    matrix, settled = prepare(design, method, options)
    result = run(method, matrix.sample, settled)
    status = Status(result.status[0])
    if status == Status.error:
        raise NoFit(f"{method.name} raised {result.extras.get('message', ['an error'])[0]}")
    if status in (Status.singular, Status.too_few):
        raise NoFit(explain_failure(method, status, matrix.sample, matrix.terms, design.roles), status.name)

    fitted = Fit(method, settled, result, design, matrix)
    cautions, shown = list(design.notes), (*method.needs, *method.uses)
    if status in (Status.separated, Status.not_converged):
        cautions.append(f"{method.name}: {status.name}. {method.remedies.get(status, '')}".strip())
    if fitted.dropped and not method.takes_gaps:
        reason = "have a gap or a weight of 0" if "weights" in shown and "weights" in design.roles else "have gaps"
        cautions.append(f"{method.name}: {fitted.dropped} of {matrix.sample.n} rows {reason}, and were dropped.")
    cautions += [
        f"{method.name} does not use the {role}."
        for role in ("weights", "trials")
        if role in design.roles and role not in shown
    ]
    fitted.notes.extend(cautions)
    if "event" in design.roles and "event" not in shown:
        fitted.notes.append(f"{method.name} takes censored values as observed.")
    if status == Status.exact_fit:
        fitted.notes.append(
            f"{method.name}: the rows that it rests on are fitted exactly, so there is no error to estimate."
        )
    if fitted.within_groups is not None:
        groups = f"groups of {fitted.group_size:g}" if fitted.group_size > 0 else "the groups"
        fitted.notes.append(
            f"{method.name}: the evidence is strongest {'within' if fitted.within_groups else 'between'} {groups}."
        )
    return fitted, cautions
