"""Turns a column of text into numbers or categories, or says which cell is in the way."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from pipeline.core.errors import InputError
from pipeline.tables.reading import flag

MISSING = ("", "na", "n/a", "nan", "null", ".", "#n/a", "<na>")
TRUTH = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}
SPACES = " \t\r\n\u00a0\u202f\u2009\u200b\ufeff"
_GROUPERS = " '’\u00a0\u202f\u2009"
_EITHER_WAY = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"
"""1,234 or 1.234: a fraction, or a thousand and more."""
_DECORATED = r"[<>≤≥=~$€£¥฿(\-+ ]*[\d.,][\d.,' \-+]*[%)$€£ ]*"
_DATE = r"\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}([ T].*)?|\d{1,2}:\d\d(:\d\d.*)?"


def _number(decimal: str) -> str:
    other, mark = "," if decimal == "." else ".", re.escape(decimal)
    whole = rf"(\d+|[1-9]\d{{0,2}}([{other}{_GROUPERS}]\d{{3}})+)"
    return rf"[-+]?(({whole}({mark}\d*)?|{mark}\d+)([eE][-+]?\d+)?|[iI]nf(inity)?|INF)"


def text_of(column: pd.Series, missing: list[str | float]) -> pd.Series:
    """The trimmed text of the cells that are not missing, on their own index."""
    text = column.dropna().astype("string[pyarrow]").str.strip(SPACES)
    return text[~text.str.lower().isin([*MISSING, *(str(code).strip().lower() for code in missing)])]


def decimal_marks(column: pd.Series) -> set[str]:
    """The decimal marks with which every cell of a column of text is a number."""
    text = text_of(column, []).str.replace("−", "-")
    return {mark for mark in ".," if text.str.fullmatch(_number(mark)).all()}


def typed(
    column: pd.Series, missing: list[str | float], decimal: str | None, likely: str | None, category: bool = False
) -> pd.Series:
    """Floats with NaN for gaps, or a categorical. The index holds the row numbers that messages give.

    `decimal` is the mark that the user named and `likely` the one that the rest of the file suggests.
    With `category`, text that only partly looks like numbers is allowed.
    """
    if (
        isinstance(column.dtype, pd.CategoricalDtype)
        and not column.cat.categories.astype(str).str.lower().isin(TRUTH).all()
    ):
        return column.where(~column.isin(missing)).cat.remove_unused_categories()
    if column.dtype.kind in "mMc":
        raise InputError(f"Column {column.name!r} holds dates or other non-numbers. Turn them into numbers first.")
    if column.dtype.kind in "biuf":
        numbers = pd.Series(column.to_numpy(float, na_value=np.nan), column.index, name=column.name)
    else:
        text = text_of(column, missing)
        try:
            numbers = _numbers(text.str.replace("−", "-"), decimal, likely)
        except InputError:
            if not category:
                raise
            numbers = None
        if numbers is None:
            return text.str.normalize("NFC").astype(object).reindex(column.index).astype("category")
        numbers = numbers.reindex(column.index)
    for code in missing:
        with suppress(ValueError):
            numbers = numbers.mask(numbers == float(str(code).replace(",", ".")))
    return numbers


def _numbers(text: pd.Series, decimal: str | None, likely: str | None) -> pd.Series | None:
    """None for a column of words."""
    if decimal != "," and (likely == "." or decimal) and not text.str.contains("[nN]").any():
        with suppress(ValueError):  # the common case, at a fraction of the cost
            return text.astype("float64[pyarrow]").astype(float)
    lower = text.str.lower()
    if lower.isin(TRUTH).any() and lower.isin([*TRUTH, "0", "1"]).all():
        return lower.map(TRUTH | {"0": 0.0, "1": 1.0}).astype(float)
    reads = {mark: text.str.fullmatch(_number(mark)).astype(bool) for mark in decimal or ".,"}
    mark = max(reads, key=lambda mark: (reads[mark].sum(), mark == (likely or ".")))
    if not reads[mark].all():
        _refuse_if_numeric(text, reads[mark])
        return None
    other = "," if mark == "." else "."
    if not decimal and (unsure := text.str.fullmatch(_EITHER_WAY)).any():
        as_thousands = unsure & text.str.contains(other, regex=False)
        grouped_for_sure = (~unsure & text.str.contains(other, regex=False)).any()
        no_evidence = all(read.all() for read in reads.values()) and likely is None
        if no_evidence or (as_thousands.any() and not grouped_for_sure):
            row = (unsure if no_evidence else as_thousands).idxmax()
            raise InputError(
                f"Column {text.name!r}, row {row}: {text[row]!r} could be a fraction or have a thousands "
                f"separator. Name the decimal mark with {flag('decimal', '. or --decimal ,')}."
            )
    plain = text.str.replace(f"[{other}{_GROUPERS}]", "", regex=True).str.replace(",", ".")
    return pd.Series(plain.to_numpy(object).astype(float), text.index, name=text.name)


def _refuse_if_numeric(text: pd.Series, reads: pd.Series) -> None:
    """A column that is mostly or partly numbers never turns into a category by itself."""
    row = (~reads).idxmax()
    with_units = text.str.match(r"[-+]?\d").all() and text.nunique() > 12
    if reads.any() or with_units or text.str.fullmatch(f"{_DECORATED}|{_DATE}").mean() > 0.5:
        raise InputError(
            f"Column {text.name!r}, row {row}: {text[row]!r} is not a number. Correct the cell; if it means "
            f"'missing', name it with {flag('missing', 'CODE')}; if the column is a category, write C(…) "
            "around it in the formula."
        )
