"""The t and F distributions, whose degrees of freedom may be infinite."""

import numpy as np
from scipy.special import chdtrc, fdtrc, ndtr, ndtri, stdtr, stdtrit

from pipeline.core.sample import Array


def t_quantile(df: Array, alpha: float) -> Array:
    """The half-width of a 1 − alpha interval, in standard errors."""
    distinct, where = np.unique(df, return_inverse=True)
    return np.where(np.isinf(distinct), ndtri(1 - alpha / 2), stdtrit(distinct, 1 - alpha / 2))[where]


def t_p_value(t: Array, df: Array) -> Array:
    """Two-sided."""
    return 2 * np.where(np.isinf(df), ndtr(-np.abs(t)), stdtr(df, -np.abs(t)))


def f_p_value(f: Array | float, df_num: float, df_den: Array | float) -> Array:
    return np.where(np.isinf(df_den), chdtrc(df_num, df_num * f), fdtrc(df_num, df_den, f))
