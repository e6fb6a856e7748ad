"""Saves figures for journals and for the page."""

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from pipeline.report.figures.style import use_theme
from pipeline.storage.files import atomic, versioned
from pipeline.storage.paths import CAPTIONS

DPI, PAGE_WIDTH = 200, 1200


class Drawing(NamedTuple):
    name: str
    figure: Figure
    title: str
    caption: str


def save_all(drawings: Iterable[Drawing], folder: Path, vector_format: str) -> None:
    """Each as PNG, as a vector file, and as a small WebP that the page embeds; and their captions."""
    use_theme()
    captions = []
    with atomic(folder) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the page still shows a letter that no installed font has
        scratch.mkdir()
        for name, figure, title, caption in drawings:
            figure.set_dpi(DPI)
            canvas = FigureCanvasAgg(figure)
            canvas.draw()
            image = Image.frombuffer("RGBA", canvas.get_width_height(), bytes(canvas.buffer_rgba())).convert("RGB")
            image.save(scratch / f"{name}.png", dpi=(DPI, DPI), compress_level=3)
            small = image.resize((PAGE_WIDTH, round(image.height * PAGE_WIDTH / image.width)), Image.Resampling.BOX)
            small.quantize(96, Image.Quantize.FASTOCTREE).save(
                scratch / f"{name}.webp", lossless=True, quality=30, method=2
            )
            figure.set_layout_engine("none")  # laying out is half the work, and is done
            undated = {"CreationDate" if vector_format == "pdf" else "Date": None}
            figure.savefig(scratch / f"{name}.{vector_format}", metadata=undated)
            captions.append({"name": name, "title": title, "caption": caption, "size": small.size})
        (scratch / CAPTIONS).write_text(versioned({"figures": captions}), encoding="utf-8")
