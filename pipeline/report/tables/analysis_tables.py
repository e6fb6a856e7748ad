"""The tables of an analysis of real data."""

from collections.abc import Iterator

from pipeline.core.results import Status
from pipeline.estimators.robust.losses import LOST_WEIGHT
from pipeline.report.stored_analysis import StoredAnalysis, StoredFit, TidyRow
from pipeline.report.tables.table import Cell, Table, number, with_error, word

NUMBERS = ("coef", "se", "low", "high", "statistic", "df", "df_num", "df_den", "p_value")
CSV_COLUMNS = ("method", "status", "n", "term", *NUMBERS)


def csv_rows(stored: StoredAnalysis) -> Iterator[list[str | float | None]]:
    for fit in stored.fits:
        for row in fit.tidy or [TidyRow()]:
            yield [fit.label, fit.status, fit.n, row.term, *(getattr(row, name) for name in NUMBERS)]


def _status(fit: StoredFit) -> Cell:
    return Cell(fit.status, tone="bad" if Status[fit.status].failed else "")


def _degrees(df: float | None) -> Cell:
    return number(int(df) if df is not None and df.is_integer() else df)


def _coefficient(row: TidyRow) -> Cell:
    if row.coef is None or row.se is None:
        return number(row.coef)
    return with_error(row.coef, row.se, digits=2)


def _coefficients(stored: StoredAnalysis) -> Table:
    fits = [fit for fit in stored.fits if fit.test is None]
    terms = list(dict.fromkeys(term for fit in fits for term in fit.terms))
    further = {"Scale": [fit.scale for fit in fits], "F": [fit.f for fit in fits]}
    further = {name: values for name, values in further.items() if any(value is not None for value in values)}
    rows = []
    for i, fit in enumerate(fits):
        cells = {row.term: _coefficient(row) for row in fit.tidy}
        row = [word(fit.label), _status(fit), number(fit.n), *(cells.get(term, Cell("")) for term in terms)]
        rows.append(row + [number(values[i], 3) for values in further.values()])
    columns = ["Method", "Status", "Rows", *terms, *further]
    return Table("Coefficients", columns, rows, "Standard errors are in brackets.")


def _tests(stored: StoredAnalysis) -> Table:
    rows = []
    for fit in stored.fits:
        if (test := fit.test) is not None:
            numbers = [number(test.statistic), _degrees(test.df_num), _degrees(test.df_den), number(test.p_value, 2)]
            rows.append([word(fit.label), _status(fit), *numbers])
    note = "Choose one test before looking: the smallest of many p-values is not a p-value."
    return Table("Tests of fit", ["Method", "Status", "Statistic", "df above", "df below", "p-value"], rows, note)


def _lost_weight(stored: StoredAnalysis) -> Table:
    rows = []
    for fit in stored.fits:
        if fit.lost is not None:
            listed = [f"{row} ({weight:.2f})" for row, weight in fit.lost.rows]
            if fit.lost.count > len(listed):
                listed.append("…")
            rows.append([word(fit.label), number(fit.lost.count), Cell(", ".join(listed) or "none")])
    note = f"Rows with a final weight below {LOST_WEIGHT}, numbered from 1 at the first row of data."
    return Table("Rows that lost weight", ["Method", "How many", "Row (weight)"], rows, note)


def _anova(stored: StoredAnalysis) -> Table:
    """It is shown where the sums of squares are at issue: beside tests of fit, and where values were filled."""
    rows = []
    if any(fit.test is not None or fit.rows.filled is not None for fit in stored.fits):
        for fit in stored.fits:
            for row in fit.anova or []:
                squares = [number(value, 5) for value in (row.df, row.sum_sq, row.mean_sq)]
                rows.append([word(fit.label), Cell(row.source), *squares, number(row.f), number(row.p_value, 2)])
    columns = ["Method", "Source", "df", "Sum of squares", "Mean square", "F", "p-value"]
    return Table("Analysis of variance", columns, rows)


def _candidates(stored: StoredAnalysis) -> Table:
    rows = []
    if stored.advice is not None:
        for score in stored.advice.scores:
            chosen = score.label == stored.advice.recommended
            shares = [None if share is None else round(100 * share) for share in (score.coverage, score.failures)]
            remark = "recommended" if chosen else score.objection or ""
            label = word(score.label, "good" if chosen else "")
            rows.append([label, number(score.error, 2), *map(number, shares), Cell(remark)])
    note = (
        "The error is the mean squared error of the estimands over that of the recommended analysis. Coverage is that "
        "of the worst estimand. Both are rough, since the simulated data rest on one file."
    )
    return Table(
        "The analyses on data like these", ["Method", "Error", "Coverage (%)", "Failed (%)", "Remark"], rows, note
    )


def analysis_tables(stored: StoredAnalysis) -> list[Table]:
    tables = [make(stored) for make in (_coefficients, _tests, _candidates, _lost_weight, _anova)]
    return [table for table in tables if table.rows]
