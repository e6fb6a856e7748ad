"""What a file declares about a variable, such as labels for its values, and codes for missing values."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from pipeline.tables.notes import Note, counted, listing
from pipeline.tables.reading import Code, flag_with


@dataclass(frozen=True)
class Declared:
    labels: Mapping[Code, str] = field(default_factory=dict)
    missing: tuple[tuple[Code, Code], ...] = ()
    """Ranges of missing codes, with both ends included. A single code is both ends."""
    words: Mapping[Code, str] = field(default_factory=dict)
    """The yes and no behind a column of 1 and 0 that `read_table` returned."""
    not_missing: tuple[str, ...] = ()
    """The spellings that `read_table` was told to keep."""
    counts_periods: bool = False
    """Whether its dates are stored as counts since an epoch, which the setting `codes` gives."""
    percent_rows: frozenset[int] = frozenset()
    """The rows whose cells a sheet shows as percentages."""

    def without_missing(self, cells: pd.Series, kept: tuple[str, ...], notes: list[Note]) -> pd.Series:
        """The cells, with the declared codes struck out, except those that the user has `kept`."""
        if not self.missing:
            return cells
        holds_numbers = cells.dtype.kind in "iuf"
        struck = pd.Series(False, cells.index)
        for low, high in self.missing:
            if isinstance(low, str):
                struck |= cells.isin([low])
            elif holds_numbers:
                struck |= cells.between(low, high)
        codes = [code for code in sorted(cells[struck].unique()) if code_text(code) not in kept]
        struck = cells.isin(codes)
        if codes:
            notes.append(
                Note(
                    f"The file declares {listing(map(code_text, codes))} as missing in {cells.name!r} "
                    f"({counted(struck.sum(), 'row')})."
                )
            )
        return cells.mask(struck)

    def covers(self, codes: pd.Series) -> bool:
        """Whether every value has a label."""
        return bool(self.labels) and codes.notna().any() and codes.dropna().isin(self.labels).all()

    def labelled(self, codes: pd.Series) -> pd.Series:
        """A category in the order of the codes. A code without a label, or with a shared one, stays in its name."""
        present = sorted(codes.dropna().unique())
        names = {code: self.labels.get(code, "").strip() or code_text(code) for code in present}
        uses = Counter(names.values())
        names = {code: name if uses[name] == 1 else f"{name} ({code_text(code)})" for code, name in names.items()}
        return codes.map(names).astype(pd.CategoricalDtype(list(names.values())))

    def note_on_labels(self, codes: pd.Series) -> Note:
        name = str(codes.name)
        return Note(
            f"{name!r} is a category under its value labels ({self._pairs(codes)}). For its codes, use "
            f"{flag_with('codes', name)}."
        )

    def note_on_codes(self, codes: pd.Series) -> Note:
        return Note(f"{codes.name!r} is read as its codes ({self._pairs(codes)}).")

    def notes_on_numbers(self, numbers: pd.Series) -> list[Note]:
        """A labelled value far from the others, such as 99 = refused, is a missing code that was never declared."""
        has_label = numbers.isin(self.labels)
        if not has_label.any():
            return []
        others = numbers[~has_label]
        apart = numbers[has_label & ((numbers < others.min() - 1) | (numbers > others.max() + 1))]
        if apart.empty:
            return [Note(f"{numbers.name!r} is read as numbers, with the labels {self._pairs(numbers[has_label])}.")]
        remedy = flag_with("missing", *(f"{numbers.name}={code_text(code)}" for code in sorted(apart.unique())))
        message = (
            f"{numbers.name!r} is read as numbers, including {self._pairs(apart)}, which the file does not declare "
            f"as missing. To leave such values out, use {remedy}."
        )
        return [Note(message, warning=True)]

    def _pairs(self, codes: pd.Series) -> str:
        present = sorted(codes.dropna().unique())
        return listing(f"{code_text(code)} = {self.labels[code]}" for code in present if code in self.labels)


def code_text(code: object) -> str:
    """A code as its author typed it: 99, not 99.0."""
    return str(code) if isinstance(code, str) else str(code).removesuffix(".0")
