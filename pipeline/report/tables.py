"""A table for the page, and the same as CSV and LaTeX. Users' text stays text in all three."""

import csv
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from pipeline.evaluation.conditions import show
from pipeline.evaluation.moments import Value

_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}", "\n": " "},
    **{"−": "$-$", "–": "--", "†": r"\dag{}", "α": r"$\alpha$", "σ": r"$\sigma$", "²": "$^2$", "∞": r"$\infty$"},
}


class Cell(NamedTuple):
    text: str
    number: float | None = None
    """What it sorts by, if it is a number."""
    tone: str = ""
    code: bool = False


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""

    @property
    def wide(self) -> bool:
        """On paper it wants small type and a landscape page."""
        return len(self.columns) > 10

    @property
    def numeric(self) -> list[bool]:
        return [any(row[j].number is not None for row in self.rows) for j in range(len(self.columns))]


def word(value: Any, tone: str = "") -> Cell:
    """A label or a factor's level."""
    return Cell(show(value), float(value) if isinstance(value, int | float) else None, tone)


def number(value: float | None, digits: int = 4) -> Cell:
    if value is None or math.isnan(value):
        return Cell("")
    text = f"{value:,}" if isinstance(value, int) else "∞" if math.isinf(value) else f"{value:.{digits}g}"
    return Cell(text.replace("-", "−", text.startswith("-")), value if math.isfinite(value) else None)


def with_error(value: float, error: float, digits: int = 1) -> Cell:
    """`0.123 (0.004)`: both rounded to `digits` of the error, or to one more when it begins with a 1."""
    if not math.isfinite(value) or not 1e-12 * abs(value) < error < math.inf:
        return number(value)
    place = (
        math.floor(math.log10(error / 1.95)) + 1 - digits if digits == 1 else math.floor(math.log10(error)) + 1 - digits
    )
    if not -7 <= place <= 5:
        text = f"{value:.{max(math.floor(math.log10(abs(value) or error)) - place, 0)}e} ({error:.0e})"
    else:
        text = f"{round(value, -place) + 0.0:,.{max(-place, 0)}f} ({round(error, -place):,.{max(-place, 0)}f})"
    return Cell(text.replace("-", "−", text.startswith("-")), value)


def estimate(value: Value, scale: float = 1.0, tone: str = "") -> Cell:
    return with_error(scale * value.value, scale * value.mcse)._replace(tone=tone)


def _for_spreadsheet(value: Any) -> Any:
    """A spreadsheet would run text that begins like a formula; an apostrophe keeps it text."""
    if isinstance(value, list | dict):
        value = show(value)
    if isinstance(value, str):
        return f"'{value}" if re.match(r"\s*[=+\-@]|[\t\r]", value) else value
    return "" if value is None or value != value else value


def write_csv(path: Path, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_for_spreadsheet, columns))
        writer.writerows(map(_for_spreadsheet, row) for row in rows)


def _latex(text: str) -> str:
    return "".join(_LATEX.get(letter, letter) for letter in text)


def write_latex(path: Path, tables: Iterable[Table]) -> None:
    lines = [r"% Needs \usepackage{booktabs, longtable}; a wide table also wants a landscape page."]
    for table in tables:
        lines += [r"\begingroup" + r"\scriptsize\setlength{\tabcolsep}{2pt}" * table.wide]
        lines += [r"\begin{longtable}{" + "".join("r" if numeric else "l" for numeric in table.numeric) + "}"]
        lines += [rf"\caption{{{_latex(f'{table.title}. {table.note}'.strip())}}}\\", r"\toprule"]
        head = " & ".join(map(_latex, table.columns)) + r" \\"
        lines += [head, r"\midrule", r"\endfirsthead", r"\toprule", head, r"\midrule", r"\endhead"]
        lines += [" & ".join(_latex(cell.text) for cell in row) + r" \\" for row in table.rows]
        lines += [r"\bottomrule", r"\end{longtable}", r"\endgroup", ""]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(lines), encoding="utf-8")
