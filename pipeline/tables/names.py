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


def matches(cells: Iterable[str], wanted: Collection[str]) -> tuple[int, int]:
    """How many of the wanted names are among the cells: in any letter case, and exactly."""
    if not wanted:
        return 0, 0
    names = {tidy_name(cell) for cell in cells}
    in_any_case = {name.casefold() for name in names} & {name.casefold() for name in wanted}
    return len(in_any_case), len(names.intersection(wanted))
