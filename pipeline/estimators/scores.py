"""The scores and bread of an estimator that solves Σxᵢrᵢ = 0, where rᵢ depends on row i's linear predictor."""

import numpy as np

from pipeline.core.results import Scores
from pipeline.core.sample import Array
from pipeline.numerics.linalg import Basis, gram, inverse


def regression_scores(x: Array, r: Array, weights: Array, observations: Array, slope: Array | None = None) -> Scores:
    """Scores uᵢ = xᵢrᵢ and the bread Σsᵢxᵢxᵢ', on the columns XT that are orthonormal under the `weights`.

    r, `weights` and `slope` are (R, n). The slope sᵢ is −∂rᵢ/∂(xᵢ'β); without it, it is the weight. The leverages
    are those of the weighted design. Where the bread is singular its inverse is NaN.
    """
    basis = Basis.of(x, weights)
    design = basis.design(x, weights)
    inverse_bread = np.where(basis.singular[:, None, None], np.nan, basis.to_coef)
    if slope is not None:
        inverse_bread = inverse_bread @ inverse(gram(design, slope))
    return Scores(design * r[:, None], inverse_bread, basis.leverage, observations)
