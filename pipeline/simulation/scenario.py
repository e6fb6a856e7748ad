"""One cell of a study, as plain settings that can be stored and handed to a job."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pipeline.core.code.digests import digest
from pipeline.core.terms import INTERCEPT
from pipeline.simulation.formula import StudyFormula

BLOCK_REPLICATES, BLOCK_CELLS = 250, 500_000
"""The size of a block of replicates. Changing either changes every simulated number."""
PIECE_CELLS, PIECE_REPLICATES = 2_000_000, 20_000
"""The most that is stored and fitted at a time."""


@dataclass(frozen=True)
class Scenario:
    generate: dict[str, Any]
    """`model` and its settings, defaults included."""
    inject: dict[str, Any] | list[dict[str, Any]]
    """As in the config: nothing, one defect with its settings, or a list of several."""
    n: int
    p: int
    """The number of covariates."""
    formula: StudyFormula | None = None
    """None for y ~ x1 + x2 + …"""

    @cached_property
    def key(self) -> str:
        if self.formula is None:
            return digest(self.generate, self.inject)
        # A digest ignores the order of keys, and the order of the covariates matters.
        order = list(self.generate.get("covariates") or "")
        columns = [(column.name, column.features) for column in self.formula.columns]
        return digest(self.generate, self.inject, order, self.formula.features, columns)

    @property
    def defects(self) -> list[dict[str, Any]]:
        """The settings of each defect, in order."""
        if isinstance(self.inject, list):
            return self.inject
        return [self.inject] if self.inject else []

    @property
    def terms(self) -> list[str]:
        """The names of the coefficients, the intercept first."""
        if self.formula is None:
            return [INTERCEPT, *(f"x{j}" for j in range(1, self.p + 1))]
        return [INTERCEPT, *(column.name for column in self.formula.columns)]

    @property
    def truth_is_fitted(self) -> bool:
        """Whether the truth is the formula's fit to the mean. Where the two differ, it is a best approximation."""
        if ":" in self.generate["model"]:
            return False
        return self.formula is not None or any(self.generate.get(key) is not None for key in ("mean", "logit"))

    @cached_property
    def k(self) -> int:
        """The number of coefficients."""
        return len(self.terms)

    @property
    def cells(self) -> int:
        """The numbers in one replicate's design, or in its covariates if they are more."""
        return self.n * max(self.k, self.p + 1)

    @property
    def block_size(self) -> int:
        return max(1, min(BLOCK_REPLICATES, BLOCK_CELLS // (self.n * (self.p + 1))))

    def blocks(self, start: int, stop: int) -> range:
        """The numbers of the blocks that hold these replicates."""
        return range(start // self.block_size, (stop - 1) // self.block_size + 1)

    def pieces(self, start: int, stop: int) -> Iterator[tuple[int, int]]:
        """Ranges of replicates that are small enough to hold, and that end where blocks do."""
        most = min(PIECE_CELLS // self.cells, PIECE_REPLICATES)
        size = self.block_size * max(1, most // self.block_size)
        for low in range(start // size * size, stop, size):
            yield max(low, start), min(low + size, stop)
