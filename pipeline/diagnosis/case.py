"""What every check looks at: one data set, its complete rows, and the model of their response."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline.core.dataset import DataSet
from pipeline.core.sample import Array
from pipeline.diagnosis.defects import DefectPanel
from pipeline.diagnosis.lines import Line, spaced_rows
from pipeline.diagnosis.model import ResponseModel
from pipeline.diagnosis.outliers import outlier_limit

PICTURED_ROWS, MARKED_ROWS, CURVE_POINTS = 2000, 200, 50
MOST_PATTERNS = 30
"""Incomplete rows are checked for outliers in this many of the commonest patterns of missing values."""


@dataclass(frozen=True)
class Case:
    """`x`, `y`, `trials` and the model's arrays have a value for each of the `rows`."""

    data: DataSet
    rows: Array
    """The positions of the complete rows that carry weight."""
    model_if_any: ResponseModel | None = None

    @property
    def model(self) -> ResponseModel:
        assert self.model_if_any is not None
        return self.model_if_any

    @cached_property
    def x(self) -> Array:
        return self.data.x[0, self.rows]

    @property
    def y(self) -> Array:
        return self.data.response.values[0, self.rows]

    @property
    def trials(self) -> Array:
        trials = self.data.response.trials
        return np.ones(len(self.rows)) if trials is None else trials[0, self.rows]

    @property
    def standardised(self) -> Array:
        return self.model.errors / (self.model.sigma or 1.0)

    def column(self, name: str) -> Array:
        return self.x[:, self.data.terms.names.index(name) - 1]

    @cached_property
    def hidden_outliers(self) -> tuple[Array, Array]:
        """Rows that lack a covariate, and whose response the covariates that they have cannot account for.

        The complete rows do not show them, and yet imputation brings them into the fit. Returns their positions,
        and their errors in standard deviations.
        """
        found, errors = [np.empty(0, int)], [np.empty(0)]
        x, y, model = self.data.x[0], self.data.response.values[0], self.model_if_any
        incomplete = np.flatnonzero(np.isnan(x).any(axis=1) & ~np.isnan(y))
        if model is None or not model.sigma or self.data.response.kind != "continuous" or not len(incomplete):
            return found[0], errors[0]
        regular, lacks = self.rows[~model.outlying], np.isnan(x[incomplete])
        patterns, pattern_of, counts = np.unique(lacks, axis=0, return_inverse=True, return_counts=True)
        for i in np.argsort(-counts, kind="stable")[:MOST_PATTERNS]:
            members = incomplete[pattern_of.ravel() == i]
            both = np.concatenate([regular, members])
            line = Line.of(x[both][:, ~patterns[i]], y[both], 1.0 * (np.arange(len(both)) < len(regular)))
            studentised = np.abs(line.residuals) / (line.sigma * np.sqrt(1 + line.unit_variance))
            # The complete rows may be the calmer ones, and these residuals need not be normal: ask for a wide margin.
            limit = 1.5 * max(outlier_limit(self.data.n, line.df), studentised[: len(regular)].max())
            beyond = studentised[len(regular) :] > limit
            found.append(members[beyond])
            errors.append(line.residuals[len(regular) :][beyond] / line.sigma)
        return np.concatenate(found), np.concatenate(errors)

    def points(self, along: Array, height: Array) -> tuple[list[float], list[float]]:
        """For a picture, a sample of the rows that are not outlying."""
        rows = np.flatnonzero(~self.model.outlying)
        rows = rows[spaced_rows(len(rows), PICTURED_ROWS)]
        return along[rows].tolist(), height[rows].tolist()

    def residual_panel(self, title: str, caption: str, label: str, along: Array, rows: tuple[int, ...]) -> DefectPanel:
        """The standardised residuals `along` a number that has this `label`. The `rows` are numbered."""
        height, chosen = self.standardised, np.flatnonzero(np.isin(self.rows, rows))[:MARKED_ROWS]
        marked = [(int(self.rows[i]) + 1, float(along[i]), float(height[i])) for i in chosen]
        return DefectPanel(title, caption, label, "Standardised residual", *self.points(along, height), marked)


def curve_through(along: Array, height: Array) -> list[tuple[float, float]]:
    order = np.argsort(along)[np.linspace(0, len(along) - 1, CURVE_POINTS).astype(int)]
    return list(zip(along[order].tolist(), height[order].tolist(), strict=True))
