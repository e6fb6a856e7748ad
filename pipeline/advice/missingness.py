"""How values go missing in a data set, learnt so that simulated data can lose them in the same way."""

import numpy as np

from pipeline.advice.world import Missingness
from pipeline.core.sample import Array
from pipeline.diagnosis.lines import firth_fit, spaced_rows

ROWS_PER_PREDICTOR = 4
"""A pattern's model gets a predictor for each so many of its rows."""
MOST_DONORS = 2_000


def learn_missingness(table: Array) -> Missingness:
    """From a table (n, c) with NaN for its missing values, and some complete rows."""
    lacks = np.isnan(table)
    complete = ~lacks.any(axis=1)
    limits = np.nanquantile(table, [0.02, 0.98], axis=0)
    table = np.clip(table, *limits)
    patterns = np.unique(lacks[~complete], axis=0)
    coef = np.zeros((len(patterns), 1 + table.shape[1]))
    for own, pattern in zip(coef, patterns, strict=True):
        member = (lacks == pattern).all(axis=1)
        own[0] = np.log(member.sum() / complete.sum())
        rows = member | complete
        # The response comes first, since a loss that follows it is what biases a fit to the complete rows.
        kept = [j for j in np.flatnonzero(~pattern)[::-1] if np.ptp(table[rows, j]) > 0]
        kept = kept[: min(member.sum(), complete.sum()) // ROWS_PER_PREDICTOR]
        if kept and (fit := firth_fit(table[rows][:, kept], 1.0 * member[rows], np.ones(rows.sum()))):
            own[[0, *(j + 1 for j in kept)]] = fit.coef[0]
    return Missingness(patterns, coef, limits)


def filled_from_donors(table: Array, donors: Array) -> Array:
    """The table (n, c) with each row's missing values taken from the nearest of the complete `donors` (m, c)."""
    donors = donors[spaced_rows(len(donors), MOST_DONORS)]
    unit = np.where(np.ptp(donors, axis=0) > 0, donors.std(axis=0), 1.0)
    filled = table.copy()
    for i in np.flatnonzero(np.isnan(table).any(axis=1)):
        distance = np.nansum(((donors - table[i]) / unit) ** 2, axis=1)
        nearest = np.flatnonzero(distance == distance.min())
        filled[i] = np.where(np.isnan(table[i]), donors[nearest[i % len(nearest)]], table[i])
    return filled
