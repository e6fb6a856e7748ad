"""Tables as a Word document on upright A4 pages, ruled as journals rule them."""

import io
import re
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from xml.sax.saxutils import escape

import docx
from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Mm, Pt, RGBColor

from pipeline.report.tables.a4 import FONT_SIZE, PADDING, TEXT_WIDTH, Column, Part, parts
from pipeline.report.tables.table import Cell, Table

TWIPS = 20
"""Word's unit of length, per point."""
_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_FONTS = {"good": "<w:b/><w:bCs/>", "odd": "<w:i/><w:iCs/>"}
_RULE = 'w:val="single" w:sz="6" w:color="000000"'


def _printable(text: str) -> str:
    return _NOT_IN_XML.sub(" ", text)


def _new_document(title: str) -> Document:
    document = docx.Document()
    about = document.core_properties
    about.title, about.author, about.comments = _printable(title)[:255], "stressfit", ""
    page = document.sections[0]
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = Pt((Mm(210).pt - TEXT_WIDTH) / 2)
    document.styles["Normal"].font.name = "Times New Roman"

    caption = document.styles["Caption"]
    caption.font.color.rgb = RGBColor(0, 0, 0)
    caption.paragraph_format.keep_with_next = True
    caption.paragraph_format.space_before, caption.paragraph_format.space_after = Pt(14), Pt(4)

    small = document.styles.add_style("Table Text", WD_STYLE_TYPE.PARAGRAPH)
    small.base_style = document.styles["Normal"]
    small.font.size = Pt(FONT_SIZE + 1)  # Times at this size is as wide as the layout allows for
    small.paragraph_format.space_before = small.paragraph_format.space_after = Pt(1)
    small.paragraph_format.line_spacing = 1
    # Thai and other complex scripts take their size from a setting of their own.
    small.element.rPr.append(parse_xml(f'<w:szCs {nsdecls("w")} w:val="{2 * (FONT_SIZE + 1)}"/>'))
    return document


def _cell(cell: Cell, column: Column, width: int, heading: bool) -> str:
    properties = f'<w:tcW w:w="{width}" w:type="dxa"/>'
    if heading:
        properties += f'<w:tcBorders><w:bottom {_RULE}/></w:tcBorders><w:vAlign w:val="bottom"/>'
    side = "right" if column.numeric else "left"
    text = f'<w:t xml:space="preserve">{escape(_printable(cell.marked))}</w:t>'
    return (
        f'<w:tc><w:tcPr>{properties}</w:tcPr><w:p><w:pPr><w:pStyle w:val="TableText"/><w:jc w:val="{side}"/></w:pPr>'
        f"<w:r><w:rPr>{_FONTS.get(cell.tone, '')}</w:rPr>{text}</w:r></w:p></w:tc>"
    )


def _row(cells: Sequence[Cell], part: Part, widths: Sequence[int], heading: bool = False) -> str:
    repeated = "<w:tblHeader/>" if heading else ""
    content = [_cell(cells[c.index], c, width, heading) for c, width in zip(part.columns, widths, strict=True)]
    return f"<w:tr><w:trPr><w:cantSplit/>{repeated}</w:trPr>{''.join(content)}</w:tr>"


def _table(table: Table, part: Part) -> str:
    """The table's XML, written whole: python-docx fills cells one by one, far too slowly for a large study."""
    needed = [column.width + 2 * PADDING for column in part.columns]
    widths = [int(TWIPS * TEXT_WIDTH * width / sum(needed)) for width in needed]
    padding = f'w:w="{round(TWIPS * PADDING)}" w:type="dxa"'
    properties = (
        f'<w:tblW w:w="{sum(widths)}" w:type="dxa"/><w:tblBorders><w:top {_RULE}/><w:bottom {_RULE}/></w:tblBorders>'
        f'<w:tblLayout w:type="fixed"/><w:tblCellMar><w:left {padding}/><w:right {padding}/></w:tblCellMar>'
    )
    grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
    rows = [_row([Cell(name) for name in table.columns], part, widths, heading=True)]
    rows += [_row(row, part, widths) for row in table.rows]
    return f"<w:tbl {nsdecls('w')}><w:tblPr>{properties}</w:tblPr><w:tblGrid>{grid}</w:tblGrid>{''.join(rows)}</w:tbl>"


def _paragraph(text: str, style: str) -> str:
    run = f'<w:r><w:t xml:space="preserve">{escape(_printable(text))}</w:t></w:r>'
    return f'<w:p {nsdecls("w")}><w:pPr><w:pStyle w:val="{style}"/></w:pPr>{run}</w:p>'


def _save_undated(document: Document, path: Path) -> None:
    """The same tables then give the same bytes."""
    dated = io.BytesIO()
    document.save(dated)
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(dated) as source, zipfile.ZipFile(path, "w") as target:
        for name in source.namelist():
            target.writestr(zipfile.ZipInfo(name), source.read(name), zipfile.ZIP_DEFLATED)


def write_word(path: Path, title: str, tables: Iterable[Table]) -> None:
    document = _new_document(title)
    document.add_paragraph().add_run(_printable(title)).bold = True
    page_settings = document.element.body[-1]  # they must stay last
    for table in tables:
        for part in parts(table):
            for xml in (_paragraph(part.title, "Caption"), _table(table, part), _paragraph(table.note, "TableText")):
                page_settings.addprevious(parse_xml(xml))
    _save_undated(document, path)
