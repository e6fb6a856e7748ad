"""The MM-estimator: a high-breakdown S-estimate, then efficient bisquare steps at its scale."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from pipeline.core.options import Option
from pipeline.core.results import Estimates, Scores, Status, first_of, usable
from pipeline.core.sample import Array, Sample, take_rows
from pipeline.estimators.declaration import SEED, Cost, Inference, Limits, Options, method
from pipeline.estimators.robust.far_rows import without_far_rows
from pipeline.estimators.robust.losses import TUKEY, inside_cutoff
from pipeline.estimators.robust.planes import S_CUTOFF, Planes, bisquare_rho
from pipeline.estimators.robust.rounding import NOISE_IN_STEP, ON_PLANE, zero_scale
from pipeline.estimators.robust.s_estimate import s_estimate
from pipeline.estimators.robust.subsamples import bulk_basis
from pipeline.numerics.distances import FAR_TAIL
from pipeline.numerics.iteration import RUNNING, iterate
from pipeline.numerics.linalg import Basis, combine, gram, inverse, outer_square, project, solve_weighted
from pipeline.numerics.medians import median

TOLERANCE = 1e-7
"""The final steps end when no fitted value moves by more than this share of the scale."""
FAR_ROUNDING = 1e-14
"""The fitted value of a wild row moves by up to this share of its residual through rounding alone."""
SMALLEST_SCALE = 1e-150
"""Stands in for the zero scale of a response that is all 0; its square is still a number."""
FULL_LEVERAGE = 1 - 1e-6
"""A row with a weighted leverage from here on sets a coefficient alone."""
TRIM_LEVEL = 1 - FAR_TAIL
TYPICAL_SUBSAMPLES = 120
"""The default search costs about as much as this many, with a few covariates."""


def _m_step(c: float, planes: Planes, iteration: int) -> Array:
    """Weighted least squares with bisquare weights, at the fixed scale of the S-estimate."""
    residuals = planes.residuals()[:, 0]
    weights = TUKEY.weight(residuals / (c * planes.scale))
    change, singular = solve_weighted(planes.q, weights, project(planes.q, weights * residuals))
    planes.coordinates[:, 0] += change
    moved = (np.abs(combine(planes.q, change)) - FAR_ROUNDING * np.abs(residuals)).max(axis=1)
    converged = moved <= TOLERANCE * planes.scale[:, 0] + NOISE_IN_STEP * planes.zero_scale
    return np.where(singular, Status.singular, np.where(converged, Status.ok, RUNNING))


@dataclass(frozen=True)
class _Influence:
    """The parts of each row's influence on the estimate (Croux, Dhaene and Hoorelbeke 2003).

    With u the final residuals and v those of the S-estimate, both over the scale s, a row acts directly through
    sψ(u)x, and on the scale through ρ(v).
    """

    basis: Basis
    """Orthonormal under the final weights."""
    design: Array
    """(R, k, n) the rows x in that basis."""
    weights: Array
    psi: Array
    """(R, n) sψ(u)"""
    slope: Array
    """(R, n) ψ'(u)"""
    rho: Array
    """(R, n) ρ(v)"""
    d: Array
    """(R, k) s·Σψ'(u)ux / Σρ'(v)v, which carries a change of the scale over to the coefficients."""
    scale: Array
    """(R, 1)"""

    @classmethod
    def of(cls, x: Array, residuals: Array, s_residuals: Array, scale: Array, c: float) -> "_Influence":
        z = residuals / (c * scale)
        weights, slope = TUKEY.weight(z), TUKEY.slope(z)
        basis = Basis.of(x, weights)
        # A row without weight has neither ψ nor ψ', so its x is not needed.
        design = basis.q * np.where(weights > 0, 1 / np.sqrt(weights), 0.0)[:, None]
        inside = inside_cutoff(s_residuals / (S_CUTOFF * scale))
        rho_slope_v = 6 * (1 - inside) * inside**2
        d = project(design, slope * residuals) / rho_slope_v.sum(axis=1, keepdims=True)
        return cls(basis, design, weights, weights * residuals, slope, bisquare_rho(s_residuals, scale), d, scale)

    def covariance(self) -> Array:
        """(R, k, k) Σaᵢaᵢ' for the influences aᵢ = A⁻¹[sψ(uᵢ)xᵢ/(1 − hᵢ) − d(ρ(vᵢ) − ρ̄)].

        The weighted leverages h enter as in hc3: without them the intervals are far too short in small samples.
        A is Σwxx'·Σψ'/Σw, which unlike Σψ'xx' is always positive definite.
        """
        leverage = self.basis.leverage
        # A row that alone sets a coefficient has no residual to show its error, so the scale stands in.
        direct = np.where(leverage < FULL_LEVERAGE, self.psi / (1 - leverage), self.scale)
        centred_rho = self.rho - self.rho.mean(axis=1, keepdims=True)
        terms = self.design * direct[:, None] - self.d[:, :, None] * centred_rho[:, None]
        inverse_bread = self.basis.to_coef * (self.weights.sum(axis=1) / self.slope.sum(axis=1))[:, None, None]
        return outer_square(inverse_bread @ terms)

    def scores(self) -> Scores:
        """uᵢ = sψ(uᵢ)xᵢ − d(ρ(vᵢ) − ½) and the bread Σψ'xx', which as hc0 give the covariance of `lmrob`.

        That has Σ(ρ² − ¼)·dd' where these scores give Σ(ρ − ½)²·dd'. The difference, Σ(½ − ρ)·dd', is the excess.
        """
        u = self.design * self.psi[:, None] - self.d[:, :, None] * (self.rho - 0.5)[:, None]
        excess = (0.5 - self.rho).sum(axis=1)[:, None, None] * outer_square(self.d[:, :, None])
        inverse_bread = self.basis.to_coef @ inverse(gram(self.design, self.slope))
        return Scores(u, inverse_bread, self.basis.leverage, np.full(1, self.rho.shape[1]), excess)


def _level_without_trimming(n: int, p: int, options: Options) -> str | None:
    if options["trim_level"] != TRIM_LEVEL and not options["trim_leverage"]:
        return "trim_level has no effect unless trim_leverage is true. Set that too, or leave trim_level out."
    return None


@method(
    topic="outliers",
    cite="Yohai, V. J. (1987). High breakdown-point and high efficiency robust estimates for regression. "
    "Annals of Statistics 15, 642–656.",
    checked_against=("robustbase::lmrob",),
    yardstick=True,
    robust=True,
    options={
        "c": Option(TUKEY.cutoff, "Cut-off of the final bisquare steps.", above=0),
        "subsamples": Option(
            None,
            "Subsamples searched for the S-estimate. If not set, up to 2,000, until the same optimum keeps turning up.",
            "integer",
            at_least=1,
            at_most=100_000,
        ),
        "trim_leverage": Option(False, "Leave out the rows that lie far out in the covariates.", "boolean"),
        "trim_level": Option(
            TRIM_LEVEL,
            "The share of the rows that `trim_leverage` keeps if the covariates are normal.",
            at_least=0.8,
            below=1,
        ),
        "max_iter": Option(2000, "Most reweighting steps of each stage.", "integer", at_least=1),
        "seed": SEED,
    },
    remedies={Status.not_converged: "Raise max_iter."},
    inference=Inference(sandwich=True),
    limits=Limits(objection=_level_without_trimming),
    cost=Cost(
        effort=lambda options: 40 + (options["subsamples"] or TYPICAL_SUBSAMPLES),
        footprint=lambda n, p, _: n * max(p + 1, 10),
    ),
)
def mm(
    sample: Sample,
    c: float,
    subsamples: int | None,
    trim_leverage: bool,
    trim_level: float,
    max_iter: int,
    seed: int,
    scores: bool = False,
) -> Estimates:
    """High-breakdown MM-estimator: resists up to half of the rows, at leverage points too."""
    fit = partial(_fit, c=c, subsamples=subsamples, max_iter=max_iter, seed=seed, scores=scores)
    if trim_leverage:
        return without_far_rows(sample, fit, trim_level)
    return fit(sample)


def _fit(sample: Sample, c: float, subsamples: int | None, max_iter: int, seed: int, scores: bool) -> Estimates:
    ordered, order = sample.in_canonical_order()
    basis, centre = bulk_basis(ordered.x), median(ordered.y)
    y = ordered.y - centre[:, None]
    zero = np.maximum(zero_scale(y, centre), SMALLEST_SCALE)
    status = first_of((basis.singular, Status.singular), otherwise=np.zeros(len(y)))
    planes, s_status = s_estimate(basis.q, y, zero, status, subsamples, seed, max_iter)
    s_residuals = planes.residuals()[:, 0]

    # An S-estimate that has not converged is still taken further, and the result is marked.
    unfinished = s_status == Status.not_converged
    status = first_of((unfinished, Status.ok), otherwise=s_status)
    status = iterate(partial(_m_step, c), planes, status, ("coordinates",), sample.n, max_iter)
    status = first_of((usable(status) & unfinished, Status.not_converged), otherwise=status)

    original = np.argsort(order, axis=1)
    residuals = take_rows(planes.residuals()[:, 0], original)
    influence = _Influence.of(sample.x, residuals, take_rows(s_residuals, original), planes.scale, c)
    exact = s_status == Status.exact_fit
    on_plane = np.abs(residuals) <= ON_PLANE * zero[:, None]
    return Estimates(
        status,
        basis.coef(planes.coordinates[:, 0], centre),
        cov=np.where(exact[:, None, None], 0.0, influence.covariance()),
        df=np.full(1, sample.n - sample.k),
        scale=np.where(exact, 0.0, planes.scale[:, 0]),
        scores=influence.scores() if scores else None,
        rows={
            "weights": np.where(exact[:, None], on_plane, influence.weights),
            "leverage": Basis.of(sample.x).leverage,
        },
    )
