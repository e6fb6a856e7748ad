"""Formulas, through formulaic. Column names are swapped for plain ones first, so that any header works."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from formulaic import Formula, ModelSpec

from pipeline.core.errors import InputError
from pipeline.tables.rows import tidy_name
from pipeline.tables.table import Table

_TOKEN = re.compile(
    r"""`(?P<quoted>[^`]*)`|"[^"]*"|'[^']*'|(?P<bare>[^\s~+\-*/:^()\[\]{},=<>!&|%"'`]+)(?P<call>\s*(\(|=(?!=)))?"""
)
_STAND_IN = re.compile(r"\bcolumn_(\d+)_\b")
_NOT_COLUMNS = re.compile(r"\.?\d[\d.]*([eE]\d*)?|True|False|None|and|or|not|in|np\.\w+|contr\.\w+")
_FUNCTIONS = {"np": np, "sqrt": np.sqrt, "sin": np.sin, "cos": np.cos, "abs": np.abs, "log1p": np.log1p}


def _name(token: re.Match[str]) -> str | None:
    if token["quoted"] is not None:
        return tidy_name(token["quoted"])
    if token["bare"] and not token["call"] and not _NOT_COLUMNS.fullmatch(token["bare"]):
        return tidy_name(token["bare"])
    return None


def mentioned(formula: str) -> list[str]:
    """The names in a formula that should be columns."""
    return [name for token in _TOKEN.finditer(formula) if (name := _name(token)) and name != "."]


@dataclass(frozen=True)
class ParsedFormula:
    text: str
    columns: dict[str, str]
    """Stand-in to column name."""
    response: Any
    covariates: Any
    plain_covariates: str
    """The right side as it was written, with the stand-ins."""

    @classmethod
    def of(cls, text: str, table: Table, reserved: list[str]) -> "ParsedFormula":
        """A `.` stands for every column that is neither the response nor `reserved`."""
        names: list[str] = []
        left, tilde, right = text.partition("~")

        def stand_in(name: str) -> str:
            if name not in table.names:
                for column in table.names:
                    if name in column and column in text and f"`{column}`" not in text and name != column:
                        raise InputError(f"Write the column {column!r} in backquotes: `{column}`.")
            if table.require(name) not in names:
                names.append(name)
            return f"column_{names.index(name)}_"

        def swap(token: re.Match[str]) -> str:
            if token["bare"] == ".":
                rest = [name for name in table.names if name not in (*mentioned(left), *reserved)]
                return "(" + " + ".join(map(stand_in, rest)) + ")"
            return stand_in(name) if (name := _name(token)) is not None else token[0]

        if not (tilde and left.strip() and right.strip()):
            raise InputError(f"The formula {text!r} needs a response and covariates, as in 'y ~ x1 + x2'.")
        plain = _TOKEN.sub(swap, text)
        try:
            parsed = Formula(plain)
            response, covariates = parsed.lhs, parsed.rhs
            has_intercept = any(str(term) == "1" for term in covariates)
        except Exception as error:
            reason = _STAND_IN.sub(lambda match: names[int(match[1])], str(error).splitlines()[0])
            raise InputError(f"The formula {text!r} cannot be read: {reason} Write it as in 'y ~ x1 + x2'.") from None
        if not has_intercept:
            raise InputError(f"Every method fits an intercept. Remove the '0' or '- 1' from {text!r}.")
        if len(covariates) < 2:
            raise InputError(f"The formula {text!r} has no covariate. Add one, as in 'y ~ x'.")
        return cls(
            text,
            {f"column_{i}_": name for i, name in enumerate(names)},
            response,
            covariates,
            plain.partition("~")[2].strip(),
        )

    def restore(self, text: str) -> str:
        return _STAND_IN.sub(lambda match: self.columns[match[0]], text)

    def used_by(self, part: Any) -> list[str]:
        """The stand-ins in a term or in one side of the formula."""
        return list(dict.fromkeys(match[0] for match in _STAND_IN.finditer(str(part))))

    def is_category(self, stand_in: str) -> bool:
        return bool(re.search(rf"\bC\(\s*{stand_in}\s*[,)]", str(self.covariates)))

    def matrix(self, part: Any, frame: pd.DataFrame, state: dict[str, Any] | None = None) -> pd.DataFrame:
        """The columns of one side, or of a fitted `ModelSpec`; `state` fixes transforms such as `scale`."""
        spec = (
            part
            if isinstance(part, ModelSpec)
            else ModelSpec(formula=part, na_action="ignore", transform_state=state or {})
        )
        with self._plain_errors():
            return spec.get_model_matrix(frame.reset_index(drop=True), context=_FUNCTIONS)

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("ignore")  # values that are not finite are refused later, with their row
                yield
        except Exception as error:
            reason = self.restore(str(error).splitlines()[0])
            raise InputError(f"The formula {self.text!r} cannot be computed: {reason}") from None
