"""`fit`: one analysis of one table."""

import warnings
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Any

from pipeline.analysis.application import Application
from pipeline.analysis.chain import Analysis
from pipeline.analysis.imputed import pool_fits
from pipeline.analysis.options import belongs_to_method
from pipeline.api.account import notes_on_fit
from pipeline.api.checks import check_data, explain_failure
from pipeline.api.progress import progress_on_terminal
from pipeline.api.result import ALPHA, Fit
from pipeline.core.errors import FitWarning, InputError
from pipeline.core.results import Estimates, Result, Status
from pipeline.core.sample import Side
from pipeline.estimators.declaration import Method
from pipeline.estimators.own_method import find_method, method_name, receives
from pipeline.formulas.design import Design, Matrix
from pipeline.tables.names import name_key
from pipeline.tables.reading import Codes, Reading, flag
from pipeline.tables.table import Source

WITHOUT_RESULT = (Status.singular, Status.too_few, Status.error)


class NoFit(InputError):
    """The data suit the method, and yet it ends with a `status` that leaves no result."""

    def __init__(self, message: str, status: str = "error") -> None:
        super().__init__(message)
        self.status = status


def fit(
    formula: str,
    data: Source,
    method: str | Callable[..., Any] = "ols",
    *,
    event: str | None = None,
    censored: Side | None = None,
    trials: str | None = None,
    weights: str | None = None,
    groups: str | None = None,
    se: str | None = None,
    impute: str | None = None,
    auxiliary: str | Sequence[str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    last_row: int | None = None,
    missing: Codes = None,
    not_missing: Codes = None,
    codes: str | Collection[str] | None = None,
    **options: Any,
) -> Fit:
    """Fit one method to a data frame or a file.

    Parameters
    ----------
    formula : str
        The model as R writes it, such as ``"log(y) ~ x + I(x^2) + factor(dose)"``.
    data : DataFrame, str or path
        The table, or any file that `read_table` reads.
    method : str or function, default "ols"
        A built-in method, or your own: the function itself, or its name as ``"module:function"``.
    event : str, optional
        A column or an expression, such as ``"status == 2"``, that is 1 where the response was observed and 0 where it
        is censored.
    censored : {"right", "left"}, optional
        The side on which the response is censored; by default the right. Given without `event`, it takes cells such as
        ``<0.1`` as the censored ones.
    trials : str, optional
        A column or an expression: the trials in each row, when the response counts events.
    weights : str, optional
        A column or an expression: inverse variances, up to a factor, for ``wls`` and ``gls``.
    groups : str, optional
        A column or an expression: the groups of near replicates, for tests of fit.
    se : {"model", "hc0", "hc1", "hc2", "hc3", "hac", "bootstrap", "profile"}, optional
        The kind of standard errors and intervals; by default the method's own.
    impute : {"mean", "norm.predict", "norm.nob", "norm.boot", "norm", "pmm"}, optional
        How missing values are imputed before the fit. Without it, most methods drop the incomplete rows.
    auxiliary : str or list of str, optional
        With `impute`, columns that help to impute and are not in the formula.
    sheet, encoding, delimiter, decimal, header_row, last_row, missing, not_missing, codes : optional
        How the file is read, as in `read_table`.
    **options
        The method's own options; ``lags`` with ``se="hac"``; ``resamples`` and ``seed`` with ``se="bootstrap"``; and
        ``imputations``, ``cycles`` and ``seed`` with `impute`.

    Returns
    -------
    Fit

    Raises
    ------
    InputError
        If the data cannot be read or fitted, or the method cannot take an option.

    Warns
    -----
    FitWarning
        If rows were dropped, the fit is ``separated`` or ``not_converged``, or the file or the formula may not have
        been read as you meant it.

    Examples
    --------
    >>> import pandas as pd
    >>> data = pd.DataFrame({"x": range(1, 11), "y": [3, 5, 7, 9, 11, 13, 15, 17, 19, 100]})
    >>> fit("y ~ x", data, "tukey").coef.round(6).tolist()
    [1.0, 2.0]
    >>> fit("y ~ x", data, se="hc3")
    <Fit ols (hc3): y ~ x, ok, n = 10>
    """
    method = method_name(method)
    declared = find_method(method)
    stages = {"se": se, "impute": impute, "auxiliary": auxiliary, "censored": censored}
    options |= {name: value for name, value in stages.items() if value is not None}

    # A function of the user's that can be called with one of these keywords is given it.
    cell_settings: dict[str, Any] = {"not_missing": not_missing, "codes": codes}
    for name in list(cell_settings):
        if declared.own and receives(method, name) and cell_settings[name] is not None:
            options[name] = cell_settings.pop(name)

    analysis = Analysis.outside_study(method, options)
    roles = {"event": event, "trials": trials, "weights": weights, "groups": groups}
    reading = Reading(sheet, encoding, delimiter, decimal, header_row, last_row, missing, **cell_settings)
    side = None if belongs_to_method(declared, "censored") else censored
    result = fit_design(Design(formula, data, roles, reading, side, analysis.auxiliary), analysis)
    warn_of(result)
    return result


def warn_of(result: Fit) -> None:
    """Issue a fit's warnings, as coming from the line that called the caller."""
    for text in result.warnings:
        warnings.warn(text, FitWarning, stacklevel=3)


def prepare(design: Design, analysis: Analysis) -> tuple[Matrix, Application]:
    """The design's rows, and the analysis applied to them, after every check that needs no fitting."""
    method = analysis.method
    analysis = _with_headers(design, analysis)
    if design.other_tables:
        _refuse_for_stack(analysis)
    for role in method.needs:
        if role not in design.roles:
            raise InputError(f"{method.name} needs a column of {role}. Name it with {flag(role, 'COLUMN')}.")
    if "trials" in design.implied_roles and "trials" not in method.uses:
        raise InputError(f"{method.name} does not fit events out of trials, which cbind() gives. Use logistic_mle.")
    if method.fills_missing and (reason := design.unfillable()):
        raise InputError(
            f"{method.name} fills each column of the design as a free number, and {reason}. Use complete_case, or ols "
            "with impute: pmm."
        )
    keep_incomplete = analysis.imputes or method.fills_missing or method.own
    matrix = design.matrix(keep_incomplete, method.reads)
    analysis.validate(matrix.data)
    applied = analysis.on(matrix.data, keep_rows=True)
    check_data(design, matrix, analysis, applied)
    return matrix, applied


def fit_design(design: Design, analysis: Analysis, *, label: str | None = None, beside: Sequence[Method] = ()) -> Fit:
    """The fit, whose warnings are kept in it and not issued. Raises `NoFit` if the method ends without a result.

    `beside` are the other methods that were chosen for the same data.
    """
    label = label or analysis.label
    matrix, applied, result = _fit_table(design, analysis, label)
    if design.other_tables:
        results = [result]
        for table in design.other_tables:
            own_matrix, _, own_result = _fit_table(table, analysis, label)
            _require_same_terms(matrix, own_matrix)
            results.append(own_result)
        fits = [one for one in results if isinstance(one, Estimates)]
        if analysis.has_own_limits:  # of the bootstrap, only the covariance is pooled
            fits = [replace(one, low=None, high=None, p_values=None) for one in fits]
        result = pool_fits(fits, needs_se=not analysis.method.own)

    analysis = _with_headers(design, analysis)
    notes = notes_on_fit(design, matrix, applied, result, beside)
    warned = [note.text for note in notes if note.warning]
    return Fit(analysis, label, design, matrix, result, [note.text for note in notes], warned)


def _fit_table(design: Design, analysis: Analysis, label: str) -> tuple[Matrix, Application, Result]:
    matrix, applied = prepare(design, analysis)
    with progress_on_terminal(f"Fitting {label}") as progress:
        result = applied.fit(ALPHA, progress)
    status = Status(result.status[0])
    if status in WITHOUT_RESULT:
        raise NoFit(explain_failure(design, matrix, applied, result), status.name)
    if design.other_tables and not isinstance(result, Estimates):  # a function of the user's turned out to be a test
        raise InputError(_cannot_be_pooled(f"{analysis.method.name} is a test of fit"))
    return matrix, applied, result


def _cannot_be_pooled(reason: str) -> str:
    return (
        f"{reason}, which Rubin's rules cannot pool over the completed tables of a multiple imputation. Choose another "
        "analysis, or keep only one table."
    )


def _refuse_for_stack(analysis: Analysis) -> None:
    if analysis.imputes:
        raise InputError(
            "The data are the completed tables of a multiple imputation already. Leave impute out, or give the "
            "incomplete original."
        )
    if analysis.method.kind == "test":
        raise InputError(_cannot_be_pooled(f"{analysis.method.name} is a test of fit"))
    if analysis.se == "profile":
        raise InputError(_cannot_be_pooled("se: profile gives limits without a covariance"))


def _require_same_terms(first: Matrix, other: Matrix) -> None:
    if first.terms != other.terms or first.baselines != other.baselines:
        raise InputError(
            "The completed tables cannot be pooled, since a level of a category is in only some of them: one has the "
            f"terms {', '.join(first.terms)}, and another {', '.join(other.terms)}. Merge that level with another."
        )


def _with_headers(design: Design, analysis: Analysis) -> Analysis:
    """The analysis with its auxiliary columns spelt as the header spells them."""
    if not analysis.auxiliary:
        return analysis
    headers = {name_key(header): header for header in design.auxiliary}
    names = [name if name in design.auxiliary else headers.get(name_key(name), name) for name in analysis.auxiliary]
    return analysis.with_options(auxiliary=names)
