"""Says which rows of a table are summaries, and how to leave them out."""

from collections.abc import Collection
from dataclasses import dataclass

import pandas as pd

from pipeline.tables.digits import DecimalMark
from pipeline.tables.notes import listing
from pipeline.tables.reading import flag_with
from pipeline.tables.summaries.columns import Columns
from pipeline.tables.summaries.footer import find_footer
from pipeline.tables.summaries.subtotals import find_subtotals


@dataclass(frozen=True)
class SummaryRows:
    finding: str
    remedy_in_file: str
    remedy_in_frame: str


def find_summary_rows(cells: pd.DataFrame, decimal: DecimalMark, wanted: Collection[str]) -> SummaryRows | None:
    columns = Columns(cells, decimal, wanted)
    footer = find_footer(columns)
    end = footer.start if footer else len(cells)
    if subtotals := find_subtotals(columns, end):
        rows = cells.index[[*subtotals, *range(end, len(cells))]]
        if len(rows) == 1:
            finding = f"Row {rows[0]} holds the total or the mean of other rows, so it is not an observation."
        else:
            finding = f"Rows {listing(rows)} hold totals or means of other rows, so they are not observations."
        return SummaryRows(finding, "Delete such rows from the file.", "Drop such rows.")
    if footer is None:
        return None
    return SummaryRows(
        f"Row {cells.index[end]} {footer.reason}, so it looks like a summary and not an observation.",
        f"Say where the data end with {flag_with('last_row', int(cells.index[end - 1]))}.",
        f"If it is one, fit only the first {end:,} rows.",
    )


def last_row_of_data(cells: pd.DataFrame, decimal: DecimalMark) -> int:
    """The number of the last row that is no part of a footer of summaries."""
    footer = find_footer(Columns(cells, decimal, ()))
    return int(cells.index[footer.start - 1 if footer else -1])
