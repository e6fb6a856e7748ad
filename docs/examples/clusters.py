import numpy as np


def shared_shocks(rng, n, size=5, shock=1.0):
    """Neighbouring rows share a part of their error."""
    x = rng.normal(size=(n, 1))
    errors = shock * np.repeat(rng.normal(size=n), size)[:n] + rng.normal(size=n)
    return {"x": x, "y": 1 + 2 * x[:, 0] + errors, "coef": [1, 2]}
