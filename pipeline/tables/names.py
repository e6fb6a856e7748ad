"""Column names as their authors see them."""

import re
import unicodedata
from collections.abc import Collection, Iterable


def tidy_name(cell: str) -> str:
    """A header without marks of zero width, and with plain single spaces."""
    return " ".join(re.sub("[\ufeff\u200b]", "", unicodedata.normalize("NFC", cell)).split())


def name_key(name: str) -> str:
    """What is left of a name when letter case is ignored."""
    return tidy_name(name).casefold()


def matches(cells: Iterable[str], wanted: Collection[str]) -> int:
    """How many of the wanted names are among the cells, in any letter case."""
    return len({name_key(cell) for cell in cells} & {name_key(name) for name in wanted})
