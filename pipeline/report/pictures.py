"""A saved figure, as the page embeds it."""

import base64
from dataclasses import dataclass
from pathlib import Path

from pipeline.storage.files import read_json, reading
from pipeline.storage.paths import CAPTIONS


@dataclass(frozen=True)
class Picture:
    name: str
    title: str
    caption: str
    size: tuple[int, int]
    """Width and height in pixels."""
    data: str
    """The WebP file, in base 64."""


def read_pictures(folder: Path) -> list[Picture]:
    pictures = []
    for entry in read_json(folder / CAPTIONS)["figures"]:
        path = folder / f"{entry['name']}.webp"
        with reading(path):
            data = base64.b64encode(path.read_bytes()).decode()
        pictures.append(Picture(entry["name"], entry["title"], entry["caption"], tuple(entry["size"]), data))
    return pictures
