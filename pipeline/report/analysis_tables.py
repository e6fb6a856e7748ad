"""The tables of an analysis of real data."""

from collections.abc import Iterator, Mapping
from typing import Any

from pipeline.core.results import Status
from pipeline.estimators.robust.losses import LOST_WEIGHT
from pipeline.report.tables import Cell, Table, number, with_error, word

CSV_COLUMNS = (
    "method",
    "status",
    "n",
    "term",
    "coef",
    "se",
    "low",
    "high",
    "statistic",
    "df",
    "df_num",
    "df_den",
    "p_value",
)
Stored = Mapping[str, Any]


def csv_rows(stored: Stored) -> Iterator[list[Any]]:
    for fit in stored["fits"]:
        for row in fit.get("tidy") or [{}]:
            yield [
                fit["label"],
                fit["status"],
                fit.get("n"),
                row.get("term", "all"),
                *(row.get(key) for key in CSV_COLUMNS[4:]),
            ]


def _status(fit: Stored) -> Cell:
    return Cell(fit["status"], tone="bad" * Status[fit["status"]].failed)


def _coefficients(stored: Stored) -> Table:
    fits, rows = [fit for fit in stored["fits"] if "statistic" not in fit], []
    terms = list(dict.fromkeys(term for fit in fits for term in fit.get("terms", [])))
    extras = [key for key in ("scale", "f") if any(fit.get(key) is not None for fit in fits)]
    for fit in fits:
        cells = {row["term"]: with_error(row["coef"], row["se"], digits=2) for row in fit.get("tidy", [])}
        row = [word(fit["label"]), _status(fit), number(fit.get("n")), *(cells.get(term, Cell("")) for term in terms)]
        rows.append(row + [number(fit.get(key), 3) for key in extras])
    return Table(
        "Coefficients",
        ["Method", "Status", "Rows", *terms, *(key.title() for key in extras)],
        rows,
        "Standard errors are in brackets.",
    )


def _tests(stored: Stored) -> Table:
    rows = [
        [
            word(fit["label"]),
            _status(fit),
            *(number(fit[key]) for key in ("statistic", "df_num", "df_den")),
            number(fit["p_value"], 2),
        ]
        for fit in stored["fits"]
        if "statistic" in fit
    ]
    note = "Choose one test before looking: the smallest of many p-values is not a p-value."
    return Table("Tests of fit", ["Method", "Status", "Statistic", "df above", "df below", "p-value"], rows, note)


def _lost_weight(stored: Stored) -> Table:
    rows = []
    for fit in (fit for fit in stored["fits"] if "lost" in fit):
        lost = fit["lost"]
        listed = ", ".join(f"{row} ({weight:.2f})" for row, weight in lost["rows"]) + ", …" * (
            lost["count"] > len(lost["rows"])
        )
        rows.append([word(fit["label"]), number(lost["count"]), Cell(listed or "none")])
    note = f"Rows with a final weight below {LOST_WEIGHT}, numbered from 1 at the first row of data."
    return Table("Rows that lost weight", ["Method", "How many", "Row (weight)"], rows, note)


def _anova(stored: Stored) -> Table:
    rows = [
        [
            word(fit["label"]),
            Cell(row["source"]),
            *(number(row[key], 5) for key in ("df", "sum_sq", "mean_sq")),
            number(row["f"]),
            number(row["p_value"], 2),
        ]
        for fit in stored["fits"]
        for row in fit.get("anova") or []
        if stored["family"] in ("missing", "lack_of_fit")
    ]
    return Table(
        "Analysis of variance", ["Method", "Source", "df", "Sum of squares", "Mean square", "F", "p-value"], rows
    )


def analysis_tables(stored: Stored) -> list[Table]:
    return [table for make in (_coefficients, _tests, _lost_weight, _anova) if (table := make(stored)).rows]
