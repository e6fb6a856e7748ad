"""A folder of saved figures, and a figure as the page embeds it."""

import base64
from dataclasses import dataclass
from pathlib import Path

from pipeline.storage.files import read_typed, reading
from pipeline.storage.paths import CAPTIONS


@dataclass(frozen=True)
class Caption:
    name: str
    title: str
    caption: str
    size: tuple[int, int]
    """Width and height in pixels."""


@dataclass(frozen=True)
class Captions:
    """Lists the figures of a folder."""

    figures: list[Caption]


@dataclass(frozen=True)
class Picture(Caption):
    data: str
    """The PNG file, in base 64."""


def read_pictures(folder: Path) -> list[Picture]:
    pictures = []
    for entry in read_typed(folder / CAPTIONS, Captions).figures:
        path = folder / f"{entry.name}.png"
        with reading(path):
            data = base64.b64encode(path.read_bytes()).decode()
        pictures.append(Picture(entry.name, entry.title, entry.caption, entry.size, data))
    return pictures
