"""Whether the short search of `mm` finds an S-estimate as good as that of `robustbase::lmrob`."""

from collections.abc import Iterator

import numpy as np

from benchmarks.loops import in_r
from benchmarks.measuring import simulate, table
from pipeline import fit_batch

DATA_SETS = 500
SAME = 1e-4
"""Two scales within this share of each other belong to the same optimum."""
DESIGNS = (
    (50, 3, "response", 0.1),
    (20, 3, "response", 0.0),
    (20, 3, "leverage", 0.2),
    (50, 3, "leverage", 0.3),
    (50, 3, "response", 0.4),
    (100, 5, "leverage", 0.3),
    (60, 8, "leverage", 0.2),
)
"""n, p, where the outliers are, and their share."""


def against_lmrob() -> None:
    def rows() -> Iterator[list[str]]:
        for n, p, where, fraction in DESIGNS:
            defect = {"defect": "outliers", "where": where, "fraction": fraction}
            data = simulate(DATA_SETS, defect, n=n, p=p).observed.sample()
            ratio = fit_batch("mm", data.x, data.y).scale / in_r("mm_scale", data)[1]
            shares = [f"{np.mean(holds):.1%}" for holds in (ratio <= 1 + SAME, ratio < 1 - SAME)]
            yield [str(n), str(p), f"{fraction:.0%}, {where}", *shares]

    table(
        f"The scale of mm against lmrob's, on {DATA_SETS} data sets", ["n", "p", "outliers", "as low", "lower"], rows()
    )
