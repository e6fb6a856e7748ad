"""Rows that lie far out in the covariates, and rows that lie off the fit of the others."""

from collections.abc import Iterator

import numpy as np
from scipy.special import fdtri, stdtrit

from pipeline.core.sample import Array
from pipeline.diagnosis.lines import BULK_ROWS, Line, far_out, rounding, spaced_rows
from pipeline.numerics.distances import FAR_TAIL, continuous_columns
from pipeline.numerics.linalg import Basis

FALSE_ALARM = 0.02
"""The chance that any row of a data set with normal errors is called an outlier."""
FALSE_ALARM_FAR = 0.01
"""The few rows that lie far out in the covariates can do the most harm, and have a test of their own at this level."""
SUSPECT = 2.5
"""Rows beyond this many σ̂ from the robust fit are left out at first, and tested against the others."""
MOST_SUSPECTS = 2 / 3
"""With a larger share of suspects, σ̂ has collapsed on tied rows, and shows nothing."""
GROSS = 6.0
"""Residuals beyond this many σ̂ are left out of the checks of shape, which they could only mislead."""
CROWD = 3.5
"""Suspects on one side confirm each other when more of them lie beyond this many σ̂ than `SMALLEST_CROWD`."""
SMALLEST_CROWD = 0.05
"""As a share of the rows."""
SMALLEST_CLUSTER = 3
MOST_PASSES = 20


def in_long_tail(x: Array, far: Array) -> Array:
    """(n,) the `far` rows that are ordinary on the log scale of a covariate with a wide range, such as income."""
    low, high = np.quantile(x[spaced_rows(len(x), BULK_ROWS)], [0.1, 0.9], axis=0)
    wide = (x.min(axis=0) > 0) & (high > 3 * low)
    if not wide.any():
        return np.zeros(len(x), bool)
    return far & ~far_out(np.where(wide, np.log(x), x))


def beyond_the_others(x: Array, outlying: Array) -> Array:
    """(n,) the outliers whose continuous covariates lie outside Hotelling's prediction region of the other rows.

    Unlike a robust distance, this needs no more rows than the fit does.
    """
    z = x[:, continuous_columns(x)]
    n, p = int(np.count_nonzero(~outlying)), z.shape[1]
    if not outlying.any() or not 0 < p < n:
        return np.zeros(len(x), bool)
    distance = Line.of(z, np.zeros(len(z)), 1.0 * ~outlying).unit_variance - 1 / n
    f_statistic = distance * n * (n - p) / ((n + 1) * p)
    return np.asarray(outlying & (f_statistic > fdtri(p, n - p, 1 - FAR_TAIL)))


def outlier_limit(n: int, df: float, level: float = FALSE_ALARM) -> float:
    """The Bonferroni limit of n studentised residuals."""
    return float(-stdtrit(max(df, 1), level / (2 * n)))


def outlying_rows(x: Array, y: Array, weights: Array, suspect: Array, far: Array) -> Array:
    """(n,) which of the `suspect` rows the others cannot predict.

    Suspects that lie within the Bonferroni prediction limits of the fit to the others join that fit, until no
    more do. Neither outliers nor `far` rows enter the fit that they are judged by, so one cannot mask another.
    """
    if suspect.mean() > MOST_SUSPECTS:
        return np.zeros(len(y), bool)
    ordinary = ~far & ~suspect
    if not ordinary.any() or Basis.of(x[None, ordinary]).singular[0]:  # some coefficient rests on far rows alone
        far = np.zeros(len(y), bool)

    def studentised(left_out: Array) -> tuple[Array, float]:
        line = Line.of(x, y, weights * ~(left_out | far))
        return line.residuals / (max(line.sigma, rounding(y)) * np.sqrt(1 / weights + line.unit_variance)), line.df

    outlying = suspect
    crowd = _crowd(studentised(suspect)[0], suspect)
    for _ in range(MOST_PASSES):
        t, df = studentised(outlying)
        # Leaving the suspects out has cut the tails of the residuals. Two df fewer allow for that in small samples.
        limit = np.full(len(y), outlier_limit(len(y), df - 2))
        if far.any():
            limit[far] = outlier_limit(int(far.sum()), df - 2, FALSE_ALARM_FAR)
        beyond = outlying & (crowd | (np.abs(t) > limit))
        if (beyond == outlying).all():
            break
        outlying = beyond
    t_of_suspects = np.where(suspect, t, 0.0)
    for cluster in _clusters(t_of_suspects, far):
        outlying = outlying | cluster
    return outlying


def _clusters(t: Array, far: Array) -> Iterator[Array]:
    """Far rows that miss the fit on the same side confirm each other, though each alone might be chance."""
    for side in (-1, 1):
        cluster = far & (side * t > SUSPECT)
        if cluster.sum() >= max(SMALLEST_CLUSTER, far.sum() / 3):
            yield cluster


def clustered_rows(x: Array, t: Array, far: Array) -> Array:
    """(n,) the rows of a cluster of leverage points, with its fringe. `t` holds the standardised residuals.

    Some rows of such a cluster are not quite far, and some not quite off the fit. Left among the others, they would
    pass for a curve or for a wide end of the data. A row belongs to the cluster when it is nearer to its centre than
    to that of the regular rows, in the covariates and the residual together (Fisher's linear discriminant).
    """
    members = np.zeros(len(t), bool)
    regular = ~far & (np.abs(t) <= SUSPECT)
    if not regular.any():
        return members
    for cluster in _clusters(t, far):
        points = np.column_stack([x[:, continuous_columns(x)], np.clip(t, -GROSS, GROSS)])
        points = (points - points[regular].mean(axis=0)) / points.std(axis=0)
        centre = np.median(points[cluster], axis=0)
        discriminant = np.linalg.pinv(points[regular].T @ points[regular], hermitian=True) @ centre
        midpoint = centre / 2  # the regular rows are centred on 0
        nearer_to_cluster = (points - midpoint) @ discriminant > 0
        members |= cluster | nearer_to_cluster
    return members


def _crowd(t: Array, suspect: Array) -> Array:
    """(n,) many suspects on one side. Let back in one by one, each would widen the limits for the next."""
    crowd = np.zeros(len(t), bool)
    for side in (-1, 1):
        beyond = suspect & (side * t > CROWD)
        if beyond.sum() > max(SMALLEST_CLUSTER + 1, SMALLEST_CROWD * len(t)):
            crowd |= beyond
    return crowd
