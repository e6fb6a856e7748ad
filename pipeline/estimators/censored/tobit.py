"""Maximum likelihood for a censored response y = x'β + σZ, where Z has a known distribution.

Newton's method runs on γ = β/σ and θ = 1/σ, in which the likelihood is concave (Olsen 1978). With z = θy − x'γ, an
observed row adds log θ + log f(z) to the log-likelihood, and a censored one log S(z).
"""

from dataclasses import dataclass

import numpy as np

from pipeline.core.options import Option, choice
from pipeline.core.results import Estimates, Scores, Status, first_of
from pipeline.core.sample import Array, Replicated, Sample
from pipeline.estimators.censored.error_distributions import ERRORS, MIRRORED, Errors
from pipeline.estimators.censored.start import Start, censored_method
from pipeline.estimators.declaration import Cost, Inference
from pipeline.numerics.iteration import RUNNING, halve, iterate
from pipeline.numerics.linalg import Basis, combine, gram, project, solve_positive, symmetric

TOLERANCE = 1e-12
"""The iteration ends with a step whose squared length, in standard errors, is no more than this."""
SAFE_STEP = 0.01
"""A step with a smaller squared length is taken without a look at the likelihood."""
EXACT = 1e-10
"""Starting residuals of this many standard deviations of y are rounding error."""
LARGEST_START = 3.0
"""Under a light tail, σ starts large enough that no |z| is above this."""


@dataclass
class _State(Replicated):
    errors: Errors
    columns: Array
    """(R, k + 1, n) −Q and y, whose sum with the parameters is z."""
    observed: Array
    parameters: Array
    """(R, k + 1) γ and θ."""

    def log_likelihood(self, parameters: Array) -> Array:
        by_row = self.errors.log_likelihood(combine(self.columns, parameters), self.observed)
        return by_row.sum(axis=1) + self.observed.sum(axis=1) * np.log(parameters[:, -1])

    def row_derivatives(self) -> tuple[Array, Array]:
        """Minus the first and minus the second derivative in z of each row's log-likelihood."""
        return self.errors.derivatives(combine(self.columns, self.parameters), self.observed)

    def derivatives(self) -> tuple[Array, Array]:
        """The score (R, k + 1) and the observed information."""
        slope, curvature = self.row_derivatives()
        theta, events = self.parameters[:, -1], self.observed.sum(axis=1)
        score = -project(self.columns, slope)
        score[:, -1] += events / theta
        information = gram(self.columns, curvature)
        information[:, -1, -1] += events / theta**2
        return score, information


def _step(state: _State, iteration: int) -> Array:
    score, information = state.derivatives()
    change = solve_positive(information, score[:, :, None])[0][:, :, 0]
    squared_length = np.vecdot(score, change)

    def after(index: Array, length: Array) -> Array:
        return state.take(index).log_likelihood(state.parameters[index] + length[:, None] * change[index])

    length = halve(after, np.flatnonzero(squared_length > SAFE_STEP), len(change))
    state.parameters += length[:, None] * change
    status = np.where(squared_length <= TOLERANCE, Status.ok, RUNNING)
    return np.where(np.isfinite(squared_length), status, Status.singular)


def _scores(state: _State, x: Array, inverse_bread: Array) -> Scores:
    """Each row's score for γ and θ. A row's weight in the leverages is its curvature."""
    slope, curvature = state.row_derivatives()
    u = -state.columns * slope[:, None]
    u[:, -1] += state.observed / state.parameters[:, -1:]
    return Scores(u, inverse_bread, Basis.of(x, curvature).leverage, np.full(1, slope.shape[1]))


@censored_method(
    cite="Tobin, J. (1958). Estimation of relationships for limited dependent variables. Econometrica 26, 24–36.",
    checked_against=("survival::survreg",),
    yardstick=True,
    options={
        "errors": choice("normal", tuple(ERRORS), "Distribution of the errors; extreme is the smallest extreme value."),
        "max_iter": Option(100, "Most Newton steps.", "integer", at_least=1),
    },
    inference=Inference(sandwich=True),
    cost=Cost.times_ols(10),
)
def tobit(sample: Sample, errors: str, max_iter: int, scores: bool = False) -> Estimates:
    """Maximum likelihood with normal, logistic or extreme-value errors."""
    count, n, k = sample.replicates, sample.n, sample.k
    distribution = MIRRORED[errors] if sample.side == "left" else ERRORS[errors]
    start = Start.of(sample)
    data, observed = start.data, start.data.event == 1
    # The residuals of the start, in their own spread, stand for y: that keeps a near-perfect fit well conditioned.
    residuals = data.y - combine(data.q, data.coordinates)
    misses = np.where(observed, residuals, np.maximum(residuals, 0))
    spread = np.sqrt(np.vecdot(misses, misses) / n)[:, None]
    exact = (start.status == Status.ok) & start.uncensored.exact & (spread[:, 0] <= EXACT)
    columns = np.empty((count, k + 1, n))
    columns[:, :k] = -data.q
    columns[:, k] = residuals / spread
    parameters = np.zeros((count, k + 1))
    parameters[:, k] = 1.0
    if distribution.light_tail:
        parameters[:, k] = np.minimum(1.0, LARGEST_START / np.abs(misses / spread).max(axis=1))
    state = _State(distribution, columns, observed, parameters)
    status = first_of((exact, Status.exact_fit), otherwise=start.status)
    status = iterate(_step, state, status, ("parameters",), n, max_iter)

    theta = state.parameters[:, k:]
    shift = state.parameters[:, :k] / theta
    sigma = np.where(exact, 0.0, (spread / theta)[:, 0] * start.sd)
    # The delta method: the coefficients are linear in γ/θ, whose derivative is (I, −γ/θ)/θ.
    jacobian = np.concatenate([np.broadcast_to(np.eye(k), (count, k, k)), -shift[:, :, None]], axis=2)
    jacobian = start.basis.to_coef @ jacobian * (start.sign * np.sqrt(n) * sigma)[:, None, None]
    solved = solve_positive(state.derivatives()[1], jacobian.mT)[0]
    return Estimates(
        status,
        start.coef(data.coordinates + shift * spread),
        cov=np.where(exact[:, None, None], 0.0, symmetric(jacobian @ solved)),
        df=np.full(1, np.inf),
        scale=sigma,
        scores=_scores(state, sample.x, np.ascontiguousarray(solved.mT)) if scores else None,
    )
