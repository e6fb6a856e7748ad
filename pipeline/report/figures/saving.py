"""Saves figures for journals and for the page."""

import gc
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import FigureCanvasPdf
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from PIL import Image

from pipeline.report.figures.style import use_theme
from pipeline.report.pictures import Caption, Captions
from pipeline.storage.files import atomic, versioned
from pipeline.storage.paths import CAPTIONS

DPI = 200


class Drawing(NamedTuple):
    name: str
    figure: Figure
    title: str
    caption: str


def save_all(drawings: Iterable[Drawing], folder: Path, vector_format: str) -> None:
    """Each as PNG, which the page embeds too, and as a vector file; and their captions."""
    use_theme()
    with atomic(folder) as scratch, warnings.catch_warnings(), _rare_collections():
        warnings.filterwarnings("ignore", "Glyph")  # the page still shows a letter that no installed font has
        scratch.mkdir()
        captions = [_save(drawing, scratch, vector_format) for drawing in drawings]
        (scratch / CAPTIONS).write_text(versioned(Captions(captions)), encoding="utf-8")


def _save(drawing: Drawing, folder: Path, vector_format: str) -> Caption:
    name, figure = drawing.name, drawing.figure
    image = _image(figure)
    image.save(folder / f"{name}.png", dpi=(DPI, DPI))
    figure.set_layout_engine(None)  # any layout is done
    if vector_format == "pdf":
        FigureCanvasPdf(figure).print_pdf(folder / f"{name}.pdf", metadata={"CreationDate": None})
    else:
        FigureCanvasSVG(figure).print_svg(folder / f"{name}.svg", metadata={"Date": None})
    return Caption(name, drawing.title, drawing.caption, image.size)


def _image(figure: Figure) -> Image.Image:
    """In 256 colours, which makes the file a quarter of the size, and quick to compress."""
    figure.set_dpi(DPI)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    full = Image.frombytes("RGB", canvas.get_width_height(), bytes(canvas.buffer_rgba()), "raw", "RGBX")
    image = full.quantize(256, Image.Quantize.FASTOCTREE)
    # The background has been averaged with the palest edges, and must be white again.
    image.putpalette([255 if level >= 252 else level for level in image.getpalette() or ()])
    return image


@contextmanager
def _rare_collections() -> Iterator[None]:
    """Matplotlib makes so many small objects that Python's usual rate of collecting garbage slows it down."""
    usual = gc.get_threshold()
    gc.set_threshold(100_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)
