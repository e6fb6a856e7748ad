"""The dates of SPSS, Stata and SAS that pyreadstat leaves as counts of seconds, days or periods since an epoch."""

import re

import numpy as np
import pandas as pd

from pipeline.core.sample import Array
from pipeline.tables.formats.detect import Format

_SPSS_DATE = re.compile(r"(MOYR|QYR|WKYR|[AEJS]?DATE|DATETIME|YMDHMS)[\d.]*")
_SPSS_DURATION = re.compile(r"[DM]?TIME[\d.]*")
_STATA = re.compile(r"%-?(?:t([cCdwmqh])|d).*")
"""%ty is the year itself, which is a number."""
_SAS_DAYS = re.compile(
    r"(DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MONYY|YYMON|(WEEK|WORD)DAT[EX]|JULIAN|[BE]8601DA)[\d.]*"
)
_SAS_SECONDS = re.compile(r"(DATETIME|DATEAMPM|DTDATE|DTMONYY|[BE]8601D[NTZ])[\d.]*")
_SPSS_EPOCH, _EPOCH = np.datetime64("1582-10-14", "s"), np.datetime64("1960-01-01", "s")
_DAY = 86_400
_MONTHS_IN = {"m": 1, "q": 3, "h": 6}
_WEEKS_IN_A_YEAR = 52
"""For Stata, whose last week takes the days that are left over."""


def as_dates(numbers: pd.Series, display: str, format_: Format) -> pd.Series | None:
    """The dates or times that a column stands for under its `display` format; None if it shows plain numbers."""
    counts = numbers.to_numpy(float)
    if format_ in (Format.sav, Format.por):
        dates = _from_spss(counts, display.upper())
    elif format_ is Format.dta:
        dates = _from_stata(counts, display)
    else:
        dates = _from_sas(counts, display.upper())
    return None if dates is None else pd.Series(dates, numbers.index, name=numbers.name)


def _seconds(counts: Array) -> Array:
    return counts.astype("timedelta64[s]")


def _from_spss(counts: Array, display: str) -> Array | None:
    if _SPSS_DATE.fullmatch(display):
        return _SPSS_EPOCH + _seconds(counts)
    return _seconds(counts) if _SPSS_DURATION.fullmatch(display) else None


def _from_sas(counts: Array, display: str) -> Array | None:
    if _SAS_DAYS.fullmatch(display):
        return _EPOCH + _seconds(counts * _DAY)
    return _EPOCH + _seconds(counts) if _SAS_SECONDS.fullmatch(display) else None


def _from_stata(counts: Array, display: str) -> Array | None:
    if (match := _STATA.fullmatch(display)) is None:
        return None
    unit = match[1] or "d"
    if unit in "cC":
        return _EPOCH + _seconds(counts / 1000)
    if unit == "d":
        return _EPOCH + _seconds(counts * _DAY)
    if unit == "w":
        years, weeks = np.divmod(counts, _WEEKS_IN_A_YEAR)
        return _after_months(12 * years) + _seconds(7 * weeks * _DAY)
    return _after_months(counts * _MONTHS_IN[unit])


def _after_months(months: Array) -> Array:
    return (_EPOCH.astype("datetime64[M]") + months.astype("timedelta64[M]")).astype("datetime64[s]")
