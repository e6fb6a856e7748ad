"""The fonts of the figures."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

import matplotlib
from fontTools import subset  # type: ignore[import-untyped]
from matplotlib import font_manager

FULL, TRIMMED = "DejaVu Sans", "Stressfit Sans"
FALLBACKS = ("Noto Sans Thai", "Loma", "Garuda", "Noto Sans CJK JP", "Arial Unicode MS", "Tahoma")
"""For the letters that DejaVu Sans lacks, as far as they are installed."""
COMMON = frozenset([*map(chr, range(0x20, 0x7F)), *"\n\xa0·×−–…≈≤≥⁰¹²³⁴⁵⁶⁷⁸⁹⁻αβγρσ"])
"""The letters of the trimmed font. Its file is named after how many they are."""
FAMILY_NAMES, POSTSCRIPT_NAME = (1, 4, 16), 6
"""Entries of a font's table of names."""


def _write_trimmed(path: Path) -> None:
    options = subset.Options(glyph_names=True, notdef_outline=True, legacy_kern=True, name_IDs=["*"])
    options.drop_tables += ["GSUB", "GPOS", "GDEF", "MATH", "FFTM"]
    with subset.load_font(Path(matplotlib.get_data_path(), "fonts/ttf/DejaVuSans.ttf"), options) as font:
        trimmer = subset.Subsetter(options)
        trimmer.populate(text="".join(COMMON))
        trimmer.subset(font)
        for entry in font["name"].names:
            if entry.nameID in FAMILY_NAMES:
                entry.string = TRIMMED
            elif entry.nameID == POSTSCRIPT_NAME:
                entry.string = TRIMMED.replace(" ", "")
        scratch = path.with_suffix(f".{os.getpid()}.partial")
        font.save(scratch)
    scratch.replace(path)


@cache
def _common_family() -> str:
    """DejaVu Sans with only the common letters, kept in Matplotlib's cache.

    Each PDF file embeds the part of a font that it uses. To cut that from the full font takes longer than to draw.
    """
    path = Path(matplotlib.get_cachedir(), f"stressfit-sans-{len(COMMON)}.ttf")
    with suppress(OSError, RuntimeError):  # the cache cannot be written, or its file is damaged
        if not path.exists():
            _write_trimmed(path)
        font_manager.fontManager.addfont(path)
        return TRIMMED
    return FULL


@cache
def all_families() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return list(dict.fromkeys([_common_family(), FULL, *(name for name in FALLBACKS if name in installed)]))
