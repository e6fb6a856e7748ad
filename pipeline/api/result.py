"""`Fit`: one analysis of one data set."""

import warnings
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from pipeline.api.attributes import FitAttributes
from pipeline.api.presentation import as_dict, results_text, section
from pipeline.api.progress import progress_on_terminal
from pipeline.core.errors import FitWarning, InputError
from pipeline.core.results import Estimates, Result, Tests, given_or
from pipeline.core.sample import Array
from pipeline.numerics.tails import t_p_value, t_quantile
from pipeline.tables.table import Source

ALPHA = 0.05
"""`low` and `high` are the 95% limits."""


@dataclass(frozen=True, repr=False, eq=False)
class Fit(FitAttributes):
    """The result of `fit`. Attributes that do not apply to the method are None. It can be pickled.

    Attributes
    ----------
    method, label : str
        The method's name, and that name with its stages, such as ``"ols (hc3)"``.
    formula : str
        As it was given.
    options : dict
        The options in use, defaults included.
    status : str
        How the fit ended, such as ``"ok"`` or ``"separated"``.
    usable, is_test : bool
        Whether that status leaves a result, and whether the method is a test of fit.
    n, dropped : int
        The rows that were used, and those that were not.
    terms : list of str
        The names of the k coefficients, the intercept first.
    coef, se, low, high : (k,) arrays
        The coefficients, their standard errors and their 95% limits.
    cov : (k, k) array
        The covariance of the coefficients.
    df : float
        The degrees of freedom of t; infinite for the normal distribution. `tidy` gives each coefficient's own.
    scale, r_squared : float
        σ̂ and R².
    f, f_uncorrected : float
        The F statistics of the slopes, and of all coefficients.
    anova, anova_uncorrected : DataFrame
        The tables of those two tests. For ``pure_error``, `anova` is the table of its lack-of-fit test.
    statistic, df_num, df_den, p_value : float
        The results of a test of fit.
    fitted, residuals : Series
        The fitted means or probabilities, and the response (as a share of the trials) less those. Like all results by
        row they have the index of the data, and NaN where there is none. At a censored row the residual is a bound.
    weights, leverage, dffits : Series
        A robust method's final weights and its measures of influence. ``miller`` has weights too.
    completed : Series
        The response of ``buckley_james``, with its expected values in place of the censored ones.
    filled : DataFrame
        The rows that a method for missing values fitted, with its values in the missing cells.
    period : float
        The length of the cycle in which an iteration ended.
    group, group_size, within_groups : Series, float, float
        Each row's group in a test of fit; the size at which ``miller_neill`` found most evidence, and 1 if that lay
        within the groups.
    read : list of str
        What went into the fit: the rows used and dropped, and the categories with their baselines.
    defects : dict
        What is wrong with the data, as `advise` finds it: each defect's name, with the evidence in a sentence. It is
        worked out when it is first asked for.
    notes, warnings : list of str
        All that was guessed or should be known, and those notes that were issued as a `FitWarning`.

    Examples
    --------
    >>> from pipeline import fit
    >>> data = pd.DataFrame({"dose": [1, 2, 3, 4, 5, 6], "y": [1.0, 3.5, 4.0, 7.5, 8.0, 11.0]})
    >>> result = fit("y ~ dose", data)
    >>> result.conf_int(alpha=0.1).round(2)
                low  high
    term
    Intercept -2.34  0.61
    dose       1.54  2.29
    >>> result.predict(pd.DataFrame({"dose": [7]})).round(2).tolist()
    [12.53]
    """

    _by_alpha: dict[float, Result] = field(default_factory=dict)
    """The fits that gave limits at other levels."""

    @property
    def low(self) -> Array | None:
        return None if self.is_test else self._limits(ALPHA)[0]

    @property
    def high(self) -> Array | None:
        return None if self.is_test else self._limits(ALPHA)[1]

    @property
    def fitted(self) -> pd.Series | None:
        if self.is_test:
            return None
        return pd.Series(self.predict(), self.design.labels, name="fitted")

    @property
    def residuals(self) -> pd.Series | None:
        if self.is_test:
            return None
        observed, trials = self.data.response.values[0], self.data.response.trials
        if "trials" in self.declared.uses and trials is not None:
            observed = observed / np.where(trials[0] > 0, trials[0], np.nan)
        return pd.Series(observed - self.predict(), self.design.labels, name="residuals")

    def tidy(self, alpha: float = ALPHA) -> pd.DataFrame:
        """The coefficients with their tests and intervals, or the result of a test of fit.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals have the level 1 − alpha.

        Returns
        -------
        DataFrame
            A row per term, with ``term``, ``coef``, ``se``, ``statistic``, ``df``, ``p_value``, ``low`` and ``high``.
            Percentile and profile intervals come with their own p-values, which do not follow from ``statistic``,
            and so may a function of your own.
            A test of fit has one row, with ``statistic``, ``df_num``, ``df_den`` and ``p_value``.
        """
        _check_alpha(alpha)
        result = self.result
        if isinstance(result, Tests):
            return pd.DataFrame([{name: self._number(name) for name in ("statistic", "df_num", "df_den", "p_value")}])
        coef, se, df = result.coef[0], result.se[0], result.term_df[0]
        with np.errstate(all="ignore"):  # an exact fit has standard errors of 0
            t = coef / se
        p_value = t_p_value(t, df)
        if result.p_values is not None:
            p_value = result.p_values[0] if self.analysis.has_own_limits else given_or(result.p_values[0], p_value)
        low, high = self._limits(alpha)
        columns = {"term": self.terms, "coef": coef, "se": se, "statistic": t, "df": df, "p_value": p_value}
        return pd.DataFrame(columns | {"low": low, "high": high})

    def conf_int(self, alpha: float = ALPHA) -> pd.DataFrame:
        """Confidence intervals of the coefficients, of the kind that `se` chose.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals have the level 1 − alpha. Percentile and profile limits at a new level take another fit,
            which draws the same resamples. The limits of your own function are taken as 95% limits; at another level
            you get coef ± t × se, with a warning.

        Returns
        -------
        DataFrame
            ``low`` and ``high``, indexed by term.
        """
        _check_alpha(alpha)
        low, high = self._limits(alpha)
        return pd.DataFrame({"low": low, "high": high}, pd.Index(self.terms, name="term"))

    def predict(self, new: Source | None = None) -> Array:
        """The fitted mean, or the probability of an event, on the scale of the formula's left side.

        Parameters
        ----------
        new : DataFrame, str or path, optional
            The rows to predict for; by default those of the data. Their levels and transforms are those of the fit.

        Returns
        -------
        array
            A value for each row; NaN where a covariate is missing, and without `new` in the rows that were dropped.
        """
        coef = self._estimates("predictions").coef[0]
        x = self.data.x[0] if new is None else self.matrix.new_x(new)
        return self.declared.family.mean(coef[0] + x @ coef[1:])

    def completed_tables(self) -> list[pd.DataFrame]:
        """The tables that `impute` made, and that the estimator was fitted to.

        Returns
        -------
        list of DataFrame
            Each has the index of the data, and the response, the covariates and the auxiliary columns. A variable that
            was imputed on the scale of a transform is given on that scale, under a name such as ``log(x)``.
        """
        if not self.analysis.imputes:
            remedy = "Give impute, as in impute='pmm'."
            if self.declared.fills_missing:
                remedy = "Its own table is the attribute filled; for imputed tables, fit ols with impute='pmm'."
            raise InputError(f"{self.label} was fitted without impute, so it has no completed tables. {remedy}")
        return [self.matrix.table(table) for table in self.analysis.on(self.data).completed_tables()]

    def to_dict(self) -> dict[str, Any]:
        """The results as plain JSON, which is what ``stressfit fit --json`` prints.

        Returns
        -------
        dict
            The attributes that apply to the method, less ``cov``, the tables and the results by row. NaN and the
            infinite df of the normal distribution are None.
        """
        return as_dict(self)

    def summary(self, alpha: float = ALPHA) -> str:
        """The results as text, with what was read, the defects of the data and the notes.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals have the level 1 − alpha.
        """
        read = self.read
        notes = [note for note in self.notes if not note.endswith(read[0])]
        warned = [note for note in notes if note in self.warnings]
        plain = [note for note in notes if note not in self.warnings]
        noticed = section("Noticed", list(self.defects.values()))
        return results_text(self, alpha, warned) + section("Read", read) + noticed + section("Notes", plain)

    def __repr__(self) -> str:
        return f"<Fit {self.label}: {self.formula}, {self.status}, n = {self.n}>"

    def _estimates(self, wanted: str) -> Estimates:
        if isinstance(self.result, Tests):
            raise InputError(f"{self.method} is a test, and gives no {wanted}. Fit ols for those.")
        return self.result

    def _limits(self, alpha: float) -> tuple[Array, Array]:
        result = self._estimates("intervals")
        if result.low is None or result.high is None:
            return self._wald_limits(result, alpha)
        if not self.analysis.has_own_limits:
            return self._limits_of_own_function(result, alpha)
        if alpha == ALPHA:
            return result.low[0], result.high[0]
        if alpha not in self._by_alpha:
            with progress_on_terminal(f"Fitting {self.label}") as progress:
                self._by_alpha[alpha] = self.analysis.fit(self.data, alpha, keep_rows=False, progress=progress)
        arrays = self._by_alpha[alpha].arrays()
        return arrays["low"][0], arrays["high"][0]

    @staticmethod
    def _wald_limits(result: Estimates, alpha: float) -> tuple[Array, Array]:
        half_width = result.se[0] * t_quantile(result.term_df[0], alpha)
        return result.coef[0] - half_width, result.coef[0] + half_width

    def _limits_of_own_function(self, result: Estimates, alpha: float) -> tuple[Array, Array]:
        """It is not told the level, so it cannot be asked for another."""
        low, high = self._wald_limits(result, alpha)
        if alpha == ALPHA:
            return given_or(result.low, low[None])[0], given_or(result.high, high[None])[0]
        text = f"{self.label}: Its own limits are taken as 95% limits. Those at alpha = {alpha:g} are coef ± t × se."
        warnings.warn(text, FitWarning, stacklevel=4)
        return low, high


def _check_alpha(alpha: float) -> None:
    if not isinstance(alpha, Real) or not 0 < float(alpha) < 1:
        raise InputError(f"alpha must be above 0 and below 1, not {alpha!r}.")
