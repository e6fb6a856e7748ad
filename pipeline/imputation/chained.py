"""Chained equations: each incomplete variable is drawn in turn from its regression on the others and the response."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from pipeline.core.dataset import DataSet, Variable
from pipeline.core.results import Status
from pipeline.core.sample import Array
from pipeline.core.streams import Stage, canonical_order, fingerprints, stream
from pipeline.imputation.discrete import LARGEST
from pipeline.imputation.methods import IMPUTERS, MEAN, Imputer
from pipeline.imputation.outliers import Outliers
from pipeline.imputation.predictors import Predictors, on_imputation_scale, taking_part
from pipeline.imputation.problem import Noise, Problem
from pipeline.imputation.targets import Target, active_rows, targets_of
from pipeline.numerics.linalg import Basis

MOST_COEFFICIENTS = 1_000
"""Of one imputation model, which is fitted hundreds of times."""
PART_CELLS = 500_000
PART_TABLES = 50
"""A data set's tables are made in parts of at most so many numbers and so many tables. Each part has a stream of its
own, so these two are a part of what a seed means."""


@dataclass(frozen=True)
class Imputation:
    """The settings of the stage."""

    method: str
    imputations: int
    cycles: int
    seed: int
    auxiliary: tuple[str, ...]

    cite: ClassVar[str] = (
        "van Buuren, S. and Groothuis-Oudshoorn, K. (2011). mice: Multivariate imputation by chained equations in R. "
        "Journal of Statistical Software 45(3), 1–67."
    )

    @property
    def imputer(self) -> Imputer:
        return IMPUTERS[self.method]

    @property
    def tables(self) -> int:
        """How many different tables there are."""
        return self.imputations if self.imputer.random else 1

    def objection(self, data: DataSet) -> str | None:
        """Why the imputation models of these data are too large to fit, with the remedy; None if they are not."""
        variables = taking_part(data, self.auxiliary)
        if not self.imputer.has_model:
            return None
        predictors = Predictors.of(data, variables)
        if len(predictors) > MOST_COEFFICIENTS:
            return (
                f"The imputation models would have {len(predictors):,} predictors, and the limit is "
                f"{MOST_COEFFICIENTS:,}. Use fewer auxiliary columns, or ones with fewer levels."
            )
        for j in variables:
            variable = data.variables[j]
            coefficients = (len(variable.levels) - 1) * (len(predictors) - len(predictors.made_from(j)) + 2)
            if coefficients > MOST_COEFFICIENTS and np.isnan(data.values[:, :, j]).any():
                return (
                    f"Imputing {variable.name!r}, with its {len(variable.levels)} levels, takes a model of "
                    f"{coefficients:,} coefficients, and the limit is {MOST_COEFFICIENTS:,}. Merge its rare levels, or "
                    "leave impute out."
                )
        return None

    def table_cells(self, data: DataSet) -> int:
        """Roughly the numbers in the largest working array of one table."""
        variables = [data.variables[j] for j in taking_part(data, self.auxiliary)]
        columns = len(data.terms.columns) + sum(max(len(variable.levels), 1) for variable in variables) + 2
        levels = max((len(variable.levels) for variable in variables), default=0)
        return data.n * columns * max(levels - 1, 1)

    def part_size(self, data: DataSet) -> int:
        """The tables of one data set that are made together."""
        return max(1, min(self.tables, PART_TABLES, PART_CELLS // self.table_cells(data)))


@dataclass
class _Tables:
    """m tables of each of R data sets, as they are filled so far."""

    values: Array
    """(R, m, v + 1, n) the variables, and last the response."""
    columns: Array
    """(R, m, d, n) the predictors that follow from the variables, and then those that stand for the response."""
    streams: list[np.random.Generator]


class ChainedEquations:
    """The imputation of R data sets. It works on their rows in canonical order.

    Attributes
    ----------
    status, message : (R,) arrays
        Why a data set cannot be imputed; `ok` and None for the others.
    """

    def __init__(self, imputation: Imputation, data: DataSet, outliers: Outliers | None = None) -> None:
        self.imputation = imputation
        self.original, self.ranges = on_imputation_scale(data)
        variables = taking_part(data, imputation.auxiliary)
        self.predictors = Predictors.of(self.original, variables)
        self.response = len(data.variables)
        self.status = np.zeros(data.replicates, np.int8)
        self.message = np.full(data.replicates, None)

        self.order = canonical_order(self.original, variables)
        ordered = self.original.rows(self.order)
        self.fingerprints = fingerprints(ordered, variables)
        values = np.concatenate([ordered.values.mT, ordered.response.values[:, None]], axis=1)
        taking = [*variables, self.response]
        active = active_rows(ordered)
        weights = np.where(active, 1.0 if ordered.weights is None else ordered.weights, 0.0)
        overflows = (np.abs(values[:, taking]) > LARGEST).any(axis=(1, 2)) | (weights > LARGEST).any(axis=1)
        self._fail(overflows, Status.singular, "A value is too large to compute with. Correct it, or change its units.")

        response = ordered.response.values
        if outliers is not None:
            flagged = np.take_along_axis(outliers.flagged, self.order, axis=1)
            weights[flagged] = 0
            response = np.where(flagged, np.take_along_axis(outliers.typical_response, self.order, axis=1), response)

        columns = [self.predictors.column(c, ordered.values) for c in range(len(self.predictors))]
        columns += _response_columns(ordered.with_response(response), active)
        missing = np.isnan(values) & active[:, None]
        self.start = _Tables(_finite(values)[:, None], _finite(np.stack(columns, axis=1))[:, None], [])
        self.targets = self._find_targets(ordered, taking, missing, weights)
        for target in self.targets:
            self._update(self.start, target, MEAN)

    def _fail(self, failed: Array, status: Status, message: str) -> None:
        failed = failed & (self.status == Status.ok)
        self.status[failed], self.message[failed] = status, message

    def _predictors_of(self, position: int) -> Array:
        """The columns that a variable is regressed on."""
        if position == self.response:
            return np.arange(len(self.predictors))
        return np.delete(np.arange(self.start.columns.shape[2]), self.predictors.made_from(position))

    def _find_targets(self, data: DataSet, positions: list[int], missing: Array, weights: Array) -> list[Target]:
        """The steps of a cycle. A data set with too few observed values of a variable fails, and gets none."""
        variables = [*data.variables, Variable(data.response.name)]
        for j in positions:
            name, fewest = variables[j].name, 1
            if self.imputation.imputer.has_model:
                fewest = len(self._predictors_of(j)) + 2
            observed = np.count_nonzero((weights > 0) & ~missing[:, j], axis=1)
            self._fail(
                missing[:, j].any(axis=1) & (observed < fewest),
                Status.too_few,
                f"{name!r} has too few observed values to be imputed: it needs {fewest}. Use fewer variables, or "
                "leave that one out.",
            )
        missing = missing & (self.status == Status.ok)[:, None, None]
        targets: list[Target] = []
        for j in positions:
            precision = data.weights if j == self.response else None
            targets += targets_of(variables[j], j, self.start.values[:, 0, j], missing[:, j], weights, precision)
        return targets

    def parts(self) -> Iterator[DataSet]:
        """The completed tables, m at a time: R·m replicates, of which a data set's m are neighbours.

        The rows are in the order of the data, and a variable is on the scale on which it was imputed.
        """
        imputation, size = self.imputation, self.imputation.part_size(self.original)
        # With one incomplete variable the predictors never change, and a second cycle would only draw it afresh.
        incomplete = np.zeros(len(self.status), int)
        for target in self.targets:
            incomplete[target.replicates] += 1
        later_cycle = []
        for target in self.targets:
            if len(chained := np.flatnonzero(incomplete[target.replicates] > 1)):
                later_cycle.append(target.take(chained))
        steps = self.targets + later_cycle * (imputation.cycles - 1)

        for part, first in enumerate(range(0, imputation.tables, size)):
            m = min(size, imputation.tables - first)
            streams = [stream(imputation.seed, Stage.imputation, own, part) for own in self.fingerprints]
            tables = _Tables(self.start.values.repeat(m, axis=1), self.start.columns.repeat(m, axis=1), streams)
            if imputation.imputer.has_model:
                for target in steps:
                    self._update(tables, target, imputation.imputer)
                self._check_identified(tables)
            yield self._completed(tables)

    def _update(self, tables: _Tables, target: Target, imputer: Imputer) -> None:
        """Draw the missing values of one variable, and recompute the columns that are made from it."""
        count, m, _, n = tables.values.shape
        chosen = slice(None) if len(target.replicates) == count else target.replicates
        j = target.position

        def per_table(values: Array) -> Array:
            return values.repeat(m, axis=0)

        values = tables.values[chosen].reshape(-1, self.response + 1, n)
        problem = Problem(
            x=tables.columns[chosen].take(self._predictors_of(j), axis=2).reshape(len(values), -1, n).mT,
            y=values[:, j].copy(),
            weights=per_table(target.weights),
            missing=per_table(target.missing),
            relative_sd=1.0 if target.relative_sd is None else per_table(target.relative_sd),
        )
        noise = Noise([tables.streams[r] for r in target.replicates] if tables.streams else [], m)
        if target.levels is None:
            draws = imputer.continuous(problem, noise)
            np.copyto(values[:, j], draws, where=problem.missing)
            if imputer.has_model:
                self._keep_valid(values, j, problem, draws)
        else:
            levels = per_table(target.levels)
            codes = (problem.y[:, None] > levels[:, :-1, None]).sum(axis=1)
            drawn = imputer.discrete(replace(problem, y=codes), levels.shape[1], noise)
            np.copyto(values[:, j], np.take_along_axis(levels, drawn, axis=1), where=problem.missing)
        tables.values[chosen, :, j] = values[:, j].reshape(-1, m, n)

        if j == self.response:
            changed = {len(self.predictors): values[:, j]}
        else:
            changed = {c: self.predictors.column(c, values[:, :-1].mT) for c in self.predictors.made_from(j)}
        for c, column in changed.items():
            before = tables.columns[chosen, :, c].reshape(-1, n)
            after = np.where(problem.missing & np.isfinite(column), column, before)
            tables.columns[chosen, :, c] = after.reshape(-1, m, n)

    def _keep_valid(self, values: Array, j: int, problem: Problem, draws: Array) -> None:
        """Mend, in `values` (T, v + 1, n), the draws that the variable cannot take.

        A draw that a transform has no value for, such as a negative x beside log(x), moves to the nearer end of the
        observed values. If that does not help either, the row keeps the value that it had.
        """
        transforms = self.predictors.transforms_of(j)
        if not transforms and j not in self.ranges:
            return
        low = np.where(problem.observed, problem.y, np.inf).min(axis=1, keepdims=True)
        high = np.where(problem.observed, problem.y, -np.inf).max(axis=1, keepdims=True)
        if j in self.ranges:
            lowest, highest = self.ranges[j]
            in_range = draws.clip(np.minimum(lowest, low), np.maximum(highest, high))
            np.copyto(values[:, j], in_range, where=problem.missing)
        for fallback in (draws.clip(low, high), problem.y):
            valid = np.ones(problem.y.shape, bool)
            for feature in transforms:
                valid &= np.isfinite(feature.evaluate(values[:, :-1].mT))
            np.copyto(values[:, j], fallback, where=problem.missing & ~valid)

    def _check_identified(self, tables: _Tables) -> None:
        """Imputed responses must not pass for evidence on a coefficient about which the observed ones say nothing."""
        p = len(self.original.terms.columns)
        for target in self.targets:
            if target.position == self.response:
                singular = np.zeros(len(self.status), bool)
                design = tables.columns[target.replicates, 0, :p].mT
                singular[target.replicates] = Basis.of(design, target.weights).singular
                self._fail(
                    singular,
                    Status.singular,
                    f"In the rows where {target.name!r} is observed, a term is constant or follows from the others, so "
                    "its coefficient cannot be estimated. Leave that term out, or merge the rare levels of a category.",
                )

    def _completed(self, tables: _Tables) -> DataSet:
        count, m, _, n = tables.values.shape
        filled = np.zeros((count, 1, self.response + 1, n), bool)
        for target in self.targets:
            filled[target.replicates, 0, target.position] = target.missing
        back = np.argsort(self.order, axis=1)[:, None, None]
        values = np.take_along_axis(np.where(filled, tables.values, np.nan), back, axis=3).reshape(count * m, -1, n)

        data = self.original.repeated(m)
        variables = np.where(np.isnan(data.values), values[:, :-1].mT, data.values)
        response = np.where(np.isnan(data.response.values), values[:, -1], data.response.values)
        return data.with_values(np.ascontiguousarray(variables)).with_response(response)


def _finite(values: Array) -> Array:
    """0 in place of what is missing. Such a cell is either filled before it is read, or has the weight 0."""
    return np.where(np.isfinite(values), values, 0.0)


def _response_columns(data: DataSet, active: Array) -> list[Array]:
    """The (R, n) columns by which the response enters the covariates' models."""
    response = data.response
    if response.event is not None:
        return [response.values, response.event]
    if response.trials is None:
        return [response.values]
    # The share of events ignores that a row of many trials says more. The excess over the overall rate does not.
    events, trials = np.where(active, response.values, 0.0), np.where(active, response.trials, 0.0)
    rate = events.sum(axis=1, keepdims=True) / trials.sum(axis=1, keepdims=True)
    return [events / trials, events - rate * trials]
