"""A sheet's column in which only some cells have the format of a percentage. A cell that shows 26% holds 0.26."""

from collections.abc import Collection

import pandas as pd

from pipeline.core.errors import InputError
from pipeline.tables.notes import Note, listing

HALFWAY = 10
"""A plain number over this many times the typical percentage is nearer to a hundred times it than to it."""


def check_percentages(numbers: pd.Series, percent_rows: Collection[int]) -> list[Note]:
    """Refuse a column in which 26 stands beside 26%, and warn where the plain numbers may be fractions too."""
    numbers = numbers[numbers.notna() & (numbers != 0)]
    is_percentage = numbers.index.isin(percent_rows)
    percentages, plain = numbers[is_percentage], numbers[~is_percentage]
    if percentages.empty or plain.empty:
        return []
    far = plain[plain.abs() > max(percentages.abs().max(), HALFWAY * percentages.abs().median())]
    fraction, number = percentages.iloc[0], (plain if far.empty else far).iloc[0]
    finding = (
        f"Column {numbers.name!r} has percentages (row {listing(percentages.index)}) and plain numbers (row "
        f"{listing(plain.index)}). The cell that shows {100 * fraction:g}% holds {fraction:g}, and the one that shows "
        f"{number:g} holds {number:g}."
    )
    if not far.empty:
        raise InputError(f"{finding} Write every value in one unit, and give all the cells one format.")
    return [Note(f"{finding} If that one means {number:g}%, correct it.", warning=True)]


def with_percent_signs(cells: pd.Series, percent_rows: Collection[int]) -> pd.Series:
    """The cells as the sheet shows them."""
    if not percent_rows:
        return cells
    fractions = pd.to_numeric(cells[cells.index.isin(percent_rows)].str.replace(",", "."), errors="coerce").dropna()
    return cells.mask(cells.index.isin(fractions.index), fractions.map(lambda fraction: f"{100 * fraction:.12g}%"))
