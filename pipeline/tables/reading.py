"""The settings that settle how an ambiguous file is read."""

from dataclasses import dataclass, field

from pipeline.core.errors import InputError


@dataclass(frozen=True)
class Reading:
    """Each is a keyword of `pipeline.fit`, a flag of the CLI, and a key of an analysis."""

    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    last_row: int | None = None
    missing: list[str | float] = field(default_factory=list)
    """Further codes for a missing value, such as -999."""

    def __post_init__(self) -> None:
        if not isinstance(self.missing, list):
            many = isinstance(self.missing, tuple | set)
            object.__setattr__(self, "missing", list(self.missing) if many else [self.missing])
        if self.delimiter in ("tab", "\\t"):
            object.__setattr__(self, "delimiter", "\t")
        if self.delimiter is not None and len(self.delimiter) != 1:
            raise InputError(f"delimiter must be one character or 'tab', not {self.delimiter!r}.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}.")
        for name in ("header_row", "last_row"):
            if (row := getattr(self, name)) is not None and not (isinstance(row, int) and row >= 1):
                raise InputError(f"{name} must be a row number from 1, not {row!r}.")


def flag(name: str, example: str = "") -> str:
    """How a message names one of these settings."""
    return f"--{name.replace('_', '-')} {example}".strip() + f" ({name} in Python and in the config)"
