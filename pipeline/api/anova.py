"""The analysis-of-variance tables of one fit."""

import math

import pandas as pd

from pipeline.core.results import Estimates, Result, Tests
from pipeline.numerics.tails import f_p_value


def corrected_table(fit: Estimates) -> pd.DataFrame | None:
    """The table that tests the slopes."""
    if fit.f is None:
        return None
    return _regression_table(fit, fit.coef.shape[1] - 1, _squares(fit, "ss_regression"), fit.f[0])


def uncorrected_table(fit: Estimates) -> pd.DataFrame | None:
    """The table that tests all coefficients, the intercept too."""
    if fit.f_uncorrected is None:
        return None
    return _regression_table(fit, fit.coef.shape[1], _squares(fit, "ss_uncorrected"), fit.f_uncorrected[0])


def lack_of_fit_table(test: Tests, n: int, slopes: int) -> pd.DataFrame | None:
    """The five-row table of a test that splits the residual sum of squares into lack of fit and pure error."""
    if "ss_regression" not in test.extras:
        return None
    regression, lack_of_fit, pure_error = (_squares(test, name) for name in ("ss_regression", "ss_num", "ss_den"))
    rows: dict[str, tuple[float, float]] = {
        "Regression": (slopes, regression),
        "Residual": (test.df_num[0] + test.df_den[0], lack_of_fit + pure_error),
        "Lack of fit": (test.df_num[0], lack_of_fit),
        "Pure error": (test.df_den[0], pure_error),
        "Total": (n - 1, regression + lack_of_fit + pure_error),
    }
    return _table(rows, "Lack of fit", test.statistic[0], test.p_value[0])


def _squares(result: Result, name: str) -> float:
    """A sum of squares. A Wald test has none."""
    return float(result.extras[name][0]) if name in result.extras else math.nan


def _regression_table(fit: Estimates, df_tested: int, explained: float, f: float) -> pd.DataFrame:
    df_residual, residual = float(fit.df[0]), _squares(fit, "sse")
    rows: dict[str, tuple[float, float]] = {
        "Regression": (df_tested, explained),
        "Residual": (df_residual, residual),
        "Total": (df_tested + df_residual, explained + residual),
    }
    return _table(rows, "Regression", f, float(f_p_value(f, df_tested, df_residual)))


def _table(rows: dict[str, tuple[float, float]], tested: str, f: float, p_value: float) -> pd.DataFrame:
    """From each source's degrees of freedom and sum of squares."""
    table = pd.DataFrame(rows.values(), index=pd.Index(rows, name="source"), columns=["df", "sum_sq"])
    table["mean_sq"] = (table["sum_sq"] / table["df"]).mask(table.index == "Total")
    table.loc[tested, ["f", "p_value"]] = f, p_value
    return table
