"""Numbers that carry a unit or a currency, such as 12%, $10.00 and 10 kg."""

import re

import pandas as pd

_CURRENCY_SIGN = "[$¢£¤¥฿৳៛\u20a0-\u20c0﷼＄￡￥￦]"
_CURRENCY_WORDS = (
    "USD|EUR|GBP|JPY|CNY|RMB|THB|INR|IDR|MYR|SGD|HKD|TWD|KRW|VND|PHP|PKR|BDT|LKR|AUD|NZD|CAD|MXN|BRL|ARS|CLP|COP|CHF"
    "|SEK|NOK|DKK|PLN|CZK|HUF|RON|TRY|RUB|UAH|ILS|AED|SAR|EGP|ZAR|NGN|KES|Rs|Rp|RM|kr|Kr|Fr|Ksh|KSh|zł"
)
_PREFIX = rf"[A-Z]{{0,3}}{_CURRENCY_SIGN}|(?:{_CURRENCY_WORDS})\.?|%"
"""Other letters before a number make a label, as in S1 and Group 2."""
_SPACE = "[ \u00a0\u202f\u2009]"
_AMOUNT = r"[-+]?[.,]?\d(?:[\d.,'’ " + "\u00a0\u202f\u2009" + r"]*\d)?(?:[eE][-+]?\d+)?"
_SUFFIX = r"[^\d\s.,:+<>=?*\-–()\[\]][^\d]{0,23}(?:[23]|-[123]|/ ?10+ ?[^\d]{1,4})?"
"""Digits occur in a unit only as a power, as in kg/m2, or as in mg/100 ml."""
_QUANTITY = (
    rf"^(?P<sign>[-+]?)(?P<prefix>{_PREFIX}|){_SPACE}*(?P<amount>{_AMOUNT})"
    rf"(?P<space>{_SPACE}*)(?P<suffix>{_SUFFIX}|)$"
)
MONTHS = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?"
_NOT_A_UNIT = re.compile(rf"(?i:(?:st|nd|rd|th|[ap]\.?m\.?|{MONTHS})(?:\W.*)?|/.*\d.*)|[A-Fa-f]")
"""1st, 9 am, 5 Jan and 2b are labels or dates."""


def split_units(text: pd.Series) -> pd.DataFrame | None:
    """The text of each cell's `amount` and its `unit`, or None unless every cell is an amount and some have a unit.

    >>> split_units(pd.Series(["-$1.50", "3 kg", "4"])).to_dict("list")
    {'amount': ['-1.50', '3', '4'], 'unit': ['$', 'kg', '']}
    """
    if not text.str.fullmatch(_QUANTITY).all():
        return None
    parts = text.str.extract(_QUANTITY)
    if any(_NOT_A_UNIT.fullmatch(suffix) for suffix in parts["suffix"][parts["space"] == ""].unique()):
        return None
    if any(len(suffix) > 1 and _NOT_A_UNIT.fullmatch(suffix) for suffix in parts["suffix"].unique()):
        return None
    units = (parts["prefix"] + " " + parts["suffix"]).str.strip()
    if (units == "").all():
        return None
    return pd.DataFrame({"amount": parts["sign"] + parts["amount"], "unit": units})


def distinct_units(quantities: pd.DataFrame) -> pd.Series:
    """Each unit, indexed by the row where it first occurs. A bare 0 needs no unit, and "years" is "year"."""
    bare_zero = (quantities["unit"] == "") & quantities["amount"].str.fullmatch(r"0(?:[.,]0+)?")
    units = quantities["unit"][~bare_zero].drop_duplicates()
    return units[~units.map(_singular).duplicated()]


def _singular(unit: str) -> str:
    """Letter case tells mg from Mg and the s tells ms from m, so only longer words are simplified."""
    if len(unit) > 2 and unit.isalpha() and unit[1:].islower():
        return unit.lower().removesuffix("s")
    return unit
