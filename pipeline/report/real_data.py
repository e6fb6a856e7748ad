"""What the report keeps of an analysis. Pictures get a sample of the rows; numbers use them all."""

from typing import Any

import numpy as np
import pandas as pd

from pipeline.api.result import Fit
from pipeline.core.sample import Array
from pipeline.estimators.censored.kaplan_meier import KaplanMeier
from pipeline.estimators.lack_of_fit.methods import labels
from pipeline.estimators.least_squares.linear import least_squares
from pipeline.estimators.robust.losses import LOST_WEIGHT
from pipeline.formulas.design import Design

PICTURED_ROWS, LISTED_ROWS = 2000, 50


def _pictured(count: int) -> Array:
    if count <= PICTURED_ROWS:
        return np.arange(count)
    return np.sort(np.random.default_rng(0).choice(count, PICTURED_ROWS, replace=False))


def _records(table: pd.DataFrame | None) -> list[dict[str, Any]] | None:
    return None if table is None else table.reset_index().to_dict("records")


def describe_data(design: Design, family: str) -> dict[str, Any]:
    matrix = design.with_gaps if family == "missing" and not design.unfillable() else design.complete
    sample, shown = matrix.sample, _pictured(matrix.sample.n)
    rows = {
        name: values[0, shown].tolist()
        for name, values in sample.by_row.items()
        if name in ("x", "y", "event", "trials")
    }
    about: dict[str, Any] = {
        "formula": design.formula.text,
        "response": design.response,
        "terms": matrix.terms,
        "roles": design.roles,
    }
    about |= {"n": sample.n, "row_numbers": (shown + 1).tolist(), "rows": rows}
    complete = sample.rows(np.flatnonzero(sample.complete()[0])[None])
    if complete.event is not None:
        curve = KaplanMeier.of(complete.y[0], complete.event[0])
        steps = _pictured(len(curve.time))
        about["curve"] = {name: getattr(curve, name)[steps].tolist() for name in ("time", "survival", "se")}
    if family == "lack_of_fit":
        with np.errstate(all="ignore"):
            residuals = least_squares(complete.x, complete.y).residuals[0]
            columns = {"residual": residuals, "fitted": complete.y[0] - residuals, "group": labels(complete, None)[0]}
        if complete.p == 1:
            columns["x"] = complete.x[0, :, 0]
        about["residuals"] = {name: values[_pictured(complete.n)].tolist() for name, values in columns.items()}
    return about


def describe_fit(fit: Fit, alpha: float) -> dict[str, Any]:
    shown = _pictured(fit.matrix.sample.n)
    about = fit.to_dict() | {"tidy": _records(fit.tidy(alpha)), "anova": _records(fit.anova)}
    about["rows"] = {
        name: values[0, shown].tolist()
        for name, values in fit.result.rows.items()
        if name in ("weights", "leverage", "filled")
    }
    if fit.declared.family == "outliers":
        weights = fit.result.rows["weights"][0]
        lost = np.flatnonzero(weights < LOST_WEIGHT)
        worst = lost[np.argsort(weights[lost], kind="stable")[:LISTED_ROWS]]
        about["lost"] = {
            "count": len(lost),
            "rows": sorted(zip((worst + 1).tolist(), weights[worst].tolist(), strict=True)),
        }
    return about
