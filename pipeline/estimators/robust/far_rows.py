"""A fit that leaves out the rows which lie far out in the covariates.

The rows are chosen without a look at the response, so the fit's standard errors stay valid.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pipeline.core.results import Estimates, by_key
from pipeline.core.sample import Array, Sample, pick
from pipeline.numerics.distances import far_rows
from pipeline.numerics.linalg import Basis


def without_far_rows(sample: Sample, fit: Callable[[Sample], Estimates], level: float) -> Estimates:
    """The far rows get the weight 0 and no score. `n` leaves them out, and the extra `far_rows` counts them."""
    near = np.array([~far_rows(x, tail=1 - level) for x in sample.x])

    def fit_alike(alike: Sample, index: Array | slice) -> Estimates:
        """Replicates with the same number of near rows."""
        kept = pick(near, index)
        positions = np.nonzero(kept)[1].reshape(len(kept), -1)
        result = fit(alike.rows(positions))

        def in_all_rows(values: Array) -> Array:
            """(R, ..., n) from the values (R, ..., m) of the near rows."""
            whole = np.zeros((alike.replicates, *values.shape[1:-1], alike.n))
            np.put_along_axis(whole, positions[:, None] if values.ndim == 3 else positions, values, axis=-1)
            return whole

        if (scores := result.scores) is not None:
            scores = replace(scores, u=in_all_rows(scores.u), leverage=in_all_rows(scores.leverage))
        rows = {"weights": in_all_rows(result.rows["weights"]), "leverage": Basis.of(alike.x).leverage}
        extras = result.extras | {"far_rows": (~kept).sum(axis=1).astype(float)}
        return replace(result, n=kept.sum(axis=1), scores=scores, rows=rows, extras=extras)

    return by_key(near.sum(axis=1), sample, fit_alike)
