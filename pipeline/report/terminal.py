"""The recommendations as a few lines for the terminal."""

import textwrap
from pathlib import Path

from pipeline.report.verdicts_file import Verdicts
from pipeline.storage.files import read_typed
from pipeline.storage.paths import REPORTS, VERDICTS


def recommendations(path: Path = REPORTS / VERDICTS, width: int = 100) -> list[str]:
    """Each study's name and headline, and the warnings that only the run could find, wrapped to `width`."""
    lines = []
    for name, study in read_typed(path, Verdicts).studies.items():
        for paragraph in (f"{name}: {study.headline}", *(f"warning: {name}: {text}" for text in study.remarks)):
            text = "".join(letter if letter.isprintable() else " " for letter in paragraph)
            lines += textwrap.wrap(text, width, subsequent_indent="    ", break_on_hyphens=False)
    return lines
