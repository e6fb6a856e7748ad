"""Tables as LaTeX that fits an upright A4 page. Users' text stays text."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from pipeline.report.tables.a4 import FONT_SIZE, PADDING, Column, Part, parts, wrap
from pipeline.report.tables.latex_text import escaped
from pipeline.report.tables.table import Cell, Table

PREAMBLE = (
    r"% Needs \usepackage{booktabs, longtable}. Each table fits an upright A4 page.",
    "% Text in another script, such as Thai, needs XeLaTeX or LuaLaTeX and a font that has it.",
)
_FONTS = {"good": "textbf", "odd": "textit"}


def _stacked(lines: list[str], column: Column, position: str) -> str:
    """Several lines in one cell, level with its neighbours at the top (t) or the bottom (b)."""
    if len(lines) == 1:
        return lines[0]
    rows = r"\\".join(lines)
    return rf"\begin{{tabular}}[{position}]{{@{{}}{_alignment(column)}@{{}}}}{rows}\end{{tabular}}"


def _alignment(column: Column) -> str:
    return "r" if column.numeric else "l"


def _cell(cell: Cell, column: Column) -> str:
    lines = [cell.marked]
    if column.wrapped:
        lines = wrap(cell.marked, column.width, bold=cell.tone == "good")
    lines = [escaped(line) for line in lines]
    if cell.tone in _FONTS:
        lines = [rf"\{_FONTS[cell.tone]}{{{line}}}" for line in lines]
    return _stacked(lines, column, "t")


def _longtable(table: Table, part: Part) -> Iterator[str]:
    headings = [_stacked([escaped(line) for line in column.heading], column, "b") for column in part.columns]
    head = [r"\toprule", " & ".join(headings) + r" \\", r"\midrule"]
    caption = escaped(f"{part.title}. {table.note}".strip())
    yield rf"\begingroup\fontsize{{{FONT_SIZE}}}{{{FONT_SIZE + 2}}}\selectfont\setlength{{\tabcolsep}}{{{PADDING:g}pt}}"
    # Where the text block is narrower than the table, the table reaches equally into both margins.
    yield r"\setlength{\LTleft}{0pt plus 1fill minus 1in}\setlength{\LTright}{\LTleft}"
    yield r"\setlength{\LTcapwidth}{\linewidth}"
    yield r"\begin{longtable}{" + "".join(map(_alignment, part.columns)) + "}"
    yield rf"\caption[{{{escaped(part.title)}}}]{{{caption}}}\\"
    yield from (*head, r"\endfirsthead", *head, r"\endhead")
    for row in table.rows:
        yield " & ".join(_cell(row[column.index], column) for column in part.columns) + r" \\"
    yield from (r"\bottomrule", r"\end{longtable}", r"\endgroup", "")


def write_latex(path: Path, tables: Iterable[Table]) -> None:
    lines = list(PREAMBLE)
    for table in tables:
        for part in parts(table):
            lines.extend(_longtable(table, part))
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(lines), encoding="utf-8")
