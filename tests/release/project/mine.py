"""A method and a generator of the user's own."""

import numpy as np


def trimmed(x, y, share=0.1):
    """Least squares without the rows that have the largest residuals."""
    design = np.column_stack([np.ones(len(y)), x])
    residuals = np.abs(y - design @ np.linalg.lstsq(design, y)[0])
    kept = residuals <= np.quantile(residuals, 1 - share)
    return np.linalg.lstsq(design[kept], y[kept])[0]


def two_groups(rng, n, effect=1.0):
    """Two groups of equal size, with standard normal errors."""
    x = (np.arange(n) % 2)[:, None] * 1.0
    return {"x": x, "y": effect * x[:, 0] + rng.normal(size=n), "coef": [0, effect], "sigma": 1.0}
