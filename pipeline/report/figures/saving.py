"""Saves figures for journals and for the page."""

import gc
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from fontTools import subset  # type: ignore[import-untyped]
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from pipeline.report.figures.style import use_theme
from pipeline.report.pictures import Caption, Captions
from pipeline.storage.files import atomic, versioned
from pipeline.storage.paths import CAPTIONS

DPI, PAGE_WIDTH = 200, 1200
LAYOUT_TABLES = ["GSUB", "GPOS", "GDEF", "MATH", "kern"]
"""The parts of a font that choose and place its glyphs."""


class Drawing(NamedTuple):
    name: str
    figure: Figure
    title: str
    caption: str


def save_all(drawings: Iterable[Drawing], folder: Path, vector_format: str) -> None:
    """Each as PNG, as a vector file, and as a small WebP that the page embeds; and their captions."""
    use_theme()
    with atomic(folder) as scratch, warnings.catch_warnings(), _rare_collections(), _glyphs_only():
        warnings.filterwarnings("ignore", "Glyph")  # the page still shows a letter that no installed font has
        scratch.mkdir()
        captions = [_save(drawing, scratch, vector_format) for drawing in drawings]
        (scratch / CAPTIONS).write_text(versioned(Captions(captions)), encoding="utf-8")


def _save(drawing: Drawing, folder: Path, vector_format: str) -> Caption:
    name, figure = drawing.name, drawing.figure
    figure.set_dpi(DPI)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    image = Image.frombuffer("RGBA", canvas.get_width_height(), bytes(canvas.buffer_rgba())).convert("RGB")
    image.save(folder / f"{name}.png", dpi=(DPI, DPI), compress_level=3)
    small = image.resize((PAGE_WIDTH, round(image.height * PAGE_WIDTH / image.width)), Image.Resampling.BOX)
    small.quantize(96, Image.Quantize.FASTOCTREE).save(folder / f"{name}.webp", lossless=True, quality=30, method=2)
    figure.set_layout_engine(None)  # the layout is done; with any engine, savefig would draw twice
    undated = {"CreationDate" if vector_format == "pdf" else "Date": None}
    figure.savefig(folder / f"{name}.{vector_format}", metadata=undated)
    return Caption(name, drawing.title, drawing.caption, small.size)


@contextmanager
def _rare_collections() -> Iterator[None]:
    """Matplotlib makes so many small objects that Python's usual rate of collecting garbage slows it down."""
    usual = gc.get_threshold()
    gc.set_threshold(100_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@contextmanager
def _glyphs_only() -> Iterator[None]:
    """Embed fonts without their layout tables. A PDF's glyphs are already placed, and those tables are slow to cut.

    Matplotlib has no setting for this, so it is added to the defaults of fontTools, which Matplotlib starts from.
    """
    dropped = getattr(subset.Options, "_drop_tables_default", [])
    usual = len(dropped)
    dropped.extend(LAYOUT_TABLES)
    try:
        yield
    finally:
        del dropped[usual:]
