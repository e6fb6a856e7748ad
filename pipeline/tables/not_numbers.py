"""Why a column that looks like numbers cannot be read as numbers, and what to do about it."""

import re

import pandas as pd

from pipeline.core import limits
from pipeline.core.errors import InputError
from pipeline.tables.digits import DecimalMark, are_numbers, possible_marks
from pipeline.tables.notes import LISTED, Note, listing
from pipeline.tables.reading import flag_with
from pipeline.tables.units import MONTHS, distinct_units, split_units

LIMIT_SIGNS = {"left": r"(?:<=?|≤)\s*", "right": r"(?:>=?|≥)\s*"}
"""How a value beyond a limit of detection begins, by the side on which it is censored."""
ERROR_CELL = r"#(?:DIV/0!|VALUE!|REF!|NAME\?|NUM!|SPILL!|CALC!|WERT!|BEZUG!|ZAHL!|VALEUR!|¡[A-Z/0]+!|#+)|Err:\d+"
"""What a spreadsheet shows when a formula fails."""
RECALCULATE = "Open the file in a spreadsheet, recalculate it and save it."
FEW_LEVELS = 12
"""With no more distinct values than this, text that starts with digits, such as "1st class", is a category."""
_DECORATED = r"[<>≤≥=~$€£¥฿(\-+ ]*[\d.,][\d.,' \-+]*[%)$€£ ]*"
_BOUND = r"[$€£¥฿]?-?(?:\d[\d.,]*|Inf)[k%]?"
_BAND = (
    rf"(?:{_BOUND} ?(?:[-–—~]|to) ?{_BOUND}|(?:[<>]=?|[≤≥]) ?{_BOUND}|{_BOUND} ?\+"
    rf"|[(\[]{_BOUND}[,;] ?{_BOUND}[)\]])\D*"
)
"""A range such as 20-39 or (0,10], or an open end such as <20 or 60+."""
_IN_WORDS = r"\D+|\D+ \d[\d.,]*\D*|\d[\d.,]* \D+"
"""What stands beside bands: "unknown", "under 20", "65 or older"."""
_LIMIT_IN_WORDS = r"(?i)[<>≤≥]=? ?[^\W\d]\D*|b?lo[dq]|bdl|blq|bql|below \D+"
_FORMULA = r"=.*[A-Z]\$?\d.*"
_DATE = (
    r"\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}(?:[ T].*)?|\d{1,2}:\d\d(?::\d\d.*)?|-?\d+ days?,? \d+:\d\d.*"
    rf"|(?i:\d{{1,2}} {MONTHS}\.?,? \d{{4}}|{MONTHS}\.? \d{{1,2}},? \d{{4}})"
)


def refuse_error_cells(text: pd.Series) -> None:
    """#DIV/0! is never a level."""
    errors = text[text.str.fullmatch(ERROR_CELL).astype(bool)].drop_duplicates()
    if len(errors):
        raise InputError(
            f"{_place(errors)} is the error of a spreadsheet formula. Correct the formula, or leave such cells out "
            f"with {_missing_flags(errors)}."
        )


def refuse_dates(cells: pd.Series, counts_periods: bool = False) -> InputError:
    """The refusal of dates and times, whose unit and origin only the user can choose."""
    message = f"{_place(cells)} is a date or a time. Turn the column into numbers first, such as days since the start"
    if counts_periods:
        message += f", or take the numbers that the file stores with {flag_with('codes', str(cells.name))}"
    if cells.nunique() <= min(limits.COEFFICIENTS, len(cells) / 2):
        return InputError(f"{message}; or, if it is a category, write C(…) around it in the formula.")
    return InputError(f"{message}, or leave it out of the formula.")


def refuse_if_numeric(text: pd.Series, rows: pd.Index, mark: DecimalMark, notes: list[Note]) -> None:
    """A column that is mostly or partly numbers never turns into a category by itself.

    `rows` are the numbers of all rows of the table, of which `text` has those that are not missing.
    """
    if text.str.fullmatch(_DATE).mean() > 0.5:
        raise refuse_dates(text)
    if text.str.fullmatch(_FORMULA).mean() > 0.5 and text.nunique() > len(text) / 2:
        raise _not_a_number(text, are_numbers(text, mark), rows, mark)
    distinct = text.drop_duplicates()
    if _are_bands(distinct) and len(distinct) <= max(FEW_LEVELS, len(text) / 2):
        return
    has_many_levels = len(distinct) > FEW_LEVELS
    is_partly_numbers = are_numbers(distinct, mark).any()
    is_decorated = text.str.fullmatch(_DECORATED).mean() > 0.5
    starts_with_digits = distinct.str.match(r"[-+<>≤≥]? ?\d").all()

    quantities = split_units(distinct)
    if quantities is not None and not is_partly_numbers and len(units := distinct_units(quantities)) > 1:
        message = f"Column {text.name!r}, row {units.index[1]}: the column mixes the units {listing(units)}."
        if has_many_levels or is_decorated or len(distinct) > len(text) / 2:
            raise InputError(f"{message} Write every value in one unit.{_category_advice(text)}")
        notes.append(Note(f"{message} It was read as a category; for numbers, write all in one unit.", warning=True))
    elif is_partly_numbers or is_decorated or (starts_with_digits and has_many_levels):
        raise _not_a_number(text, are_numbers(text, mark), rows, mark)
    elif has_many_levels and (fits := _share_one_unit(text)).mean() > 0.5:
        raise _not_a_number(text, fits, rows, mark)


def _are_bands(distinct: pd.Series) -> bool:
    """Whether the cells name classes, such as <20, 20-39 and 60+ years. Limits alone, such as <0.1 and <0.2, do not."""
    is_band = distinct.str.fullmatch(_BAND).astype(bool)
    is_one_sided = any(distinct.str.match(sign).all() for sign in LIMIT_SIGNS.values())
    return bool(is_band.any() and distinct[~is_band].str.fullmatch(_IN_WORDS).all()) and not is_one_sided


def _share_one_unit(text: pd.Series) -> pd.Series:
    """Which cells are amounts in the unit of most cells."""
    shapes = text.str.replace(r"[-+]?\d(?:[\d.,]*\d)?", "0", n=1, regex=True)
    commonest = shapes.mode().iloc[:1]
    if split_units(commonest) is None:
        return pd.Series(False, text.index)
    return (shapes == commonest.iloc[0]).astype(bool)


def _not_a_number(text: pd.Series, readable: pd.Series, rows: pd.Index, mark: DecimalMark) -> InputError:
    if readable.mean() < 0.5 and (fits := _share_one_unit(text)).mean() > 0.5 and not fits.all():
        readable = fits
    bad = text[~readable].drop_duplicates()
    for side, sign in LIMIT_SIGNS.items():
        limits_only = bad[bad.str.match(sign + r"\W{0,2}\d").astype(bool)]
        if len(limits_only):
            advice = _category_advice(text) if text.nunique() <= FEW_LEVELS else ""
            return InputError(
                f"{_place(limits_only)} is a limit, not a measured value. If the column is the response, use "
                f"{flag_with('censored', side)}. A covariate needs a number in every cell.{advice}"
            )
    if len(in_words := bad[bad.str.fullmatch(_LIMIT_IN_WORDS).astype(bool)]):
        side, sign = ("right", ">") if re.match(LIMIT_SIGNS["right"], in_words.iloc[0]) else ("left", "<")
        return InputError(
            f"{_place(in_words)} is a limit, and does not say which. Write it with its number, as in {sign}0.1; if the "
            f"column is the response, then use {flag_with('censored', side)}."
        )
    message = f"{_place(bad)} is not a number."
    if re.fullmatch(_FORMULA, bad.iloc[0]):
        return InputError(f"{_place(bad)} is a formula without its value. {RECALCULATE}")
    if mark.named and possible_marks(text):
        return InputError(f"{message} The column is written for {flag_with('decimal', possible_marks(text).pop())}.")
    if are_numbers(bad, DecimalMark()).all():
        if not are_numbers(text[readable], DecimalMark()).any():
            example = text[readable].iloc[0]
            return InputError(f"{_place(bad)} has no unit, unlike {example!r}. Write every value in one unit.")
        return InputError(f"{message} The column mixes decimal marks; write the same one in every cell.")
    if not readable.any():
        return InputError(f"{message} Write plain numbers in the column.{_category_advice(text)}")
    above = rows[rows < bad.index[0]]
    if len(above) > 1 and above[-1] < bad.index[0] - 1 and above[-1] - above[0] == len(above) - 1:
        remedy = flag_with("last_row", int(above[-1]))
        return InputError(f"{message} It follows a blank row; if the data end there, use {remedy}. If not, correct it.")
    message += " Correct the cell"
    if len(bad) <= LISTED:
        message += f"; if it means 'missing', name it with {_missing_flags(bad)}"
    last_number = text.index[readable][-1]
    if bad.index[0] > last_number:
        message += f"; if the data end above it, use {flag_with('last_row', int(bad.index[0]) - 1)}"
    return InputError(f"{message}.{_category_advice(text)}")


def _place(cells: pd.Series) -> str:
    return f"Column {cells.name!r}, row {cells.index[0]}: {cells.iloc[0]!r}"


def _missing_flags(cells: pd.Series) -> str:
    return flag_with("missing", *(f"{cells.name}={cell}" for cell in cells))


def _category_advice(text: pd.Series) -> str:
    """Only where the values repeat enough for a category to be fitted."""
    if text.nunique() <= min(limits.COEFFICIENTS, 0.6 * len(text)):
        return " If the column is a category, write C(…) around it in the formula."
    return ""
