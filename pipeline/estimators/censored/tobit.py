"""Normal maximum likelihood for a right-censored response.

Newton's method runs on γ = β/σ and θ = 1/σ, in which the likelihood is concave (Olsen 1978).
"""

from dataclasses import dataclass

import numpy as np

from pipeline.core.options import Option
from pipeline.core.results import Estimates, Status, first_of
from pipeline.core.sample import Array, Replicated, Sample
from pipeline.estimators.censored.semiparametric import REMEDIES, Start
from pipeline.estimators.declaration import old_method
from pipeline.numerics.iteration import RUNNING, halve, iterate
from pipeline.numerics.linalg import combine, gram, project, solve_positive


@dataclass
class _State(Replicated):
    columns: Array
    """(R, k + 1, n) −Q and y, so that their sum with the parameters is the standardised residual."""
    event: Array
    parameters: Array
    """(R, k + 1) γ and θ."""


def _log_survival(z: Array, event: Array) -> Array:
    """log(1 − Φ(z)) on the censored rows, 0 on the others."""
    from scipy.special import log_ndtr  # kept out of the start-up of the other methods

    logs, censored = np.zeros(z.shape), event == 0
    logs[censored] = log_ndtr(-z[censored])
    return logs


def _log_likelihood(state: _State, parameters: Array) -> Array:
    z = combine(state.columns, parameters)
    observed = state.event * (np.log(parameters[:, -1:]) - z * z / 2)
    return (observed + _log_survival(z, state.event)).sum(axis=1)


def _derivatives(state: _State) -> tuple[Array, Array]:
    """The score and the observed information."""
    z, theta, events = (combine(state.columns, state.parameters), state.parameters[:, -1], state.event.sum(axis=1))
    hazard = np.exp(-z * z / 2 - _log_survival(z, state.event)) / np.sqrt(2 * np.pi)
    score = -project(state.columns, np.where(state.event == 1, z, hazard))
    weights = np.where(state.event == 1, 1.0, np.clip(hazard * (hazard - z), 0, 1))
    information = gram(state.columns, weights)
    score[:, -1] += events / theta
    information[:, -1, -1] += events / theta**2
    return score, information


def _step(state: _State, iteration: int) -> Array:
    score, information = _derivatives(state)
    change = solve_positive(information, score[:, :, None])[0][:, :, 0]
    gain = np.vecdot(score, change)

    def after(index: Array, length: Array) -> Array:
        return _log_likelihood(state.take(index), state.parameters[index] + length[:, None] * change[index])

    state.parameters += halve(after, np.flatnonzero(gain > 0.01), len(gain))[:, None] * change
    return np.where(np.isfinite(gain), np.where(gain <= 1e-12, Status.ok, RUNNING), Status.singular)


@old_method(
    "censoring",
    "Tobin, J. (1958). Estimation of relationships for limited dependent variables. Econometrica 26, 24–36.",
    yardstick=True,
    options={"max_iter": Option(100, "Most Newton steps.", "integer", at_least=1)},
    needs=("event",),
    baseline="ols",
    remedies=REMEDIES,
    effort=lambda _: 10,
)
def tobit(sample: Sample, max_iter: int) -> Estimates:
    """Maximum likelihood with normal errors."""
    start, k = Start.of(sample), sample.k
    data = start.data
    # Working on the residuals of the start, in their own spread, keeps a near-perfect fit well conditioned.
    residuals = data.y - combine(data.q, data.coordinates)
    counted = np.where(data.event == 1, residuals, np.maximum(residuals, 0))
    unit = np.sqrt(np.vecdot(counted, counted) / sample.n)[:, None]
    exact = (start.status == Status.ok) & start.uncensored.exact & (unit[:, 0] <= 1e-10)
    columns = np.empty((sample.replicates, k + 1, sample.n))
    columns[:, :k], columns[:, k] = -data.q, residuals / unit
    state = _State(columns, data.event, np.tile(np.eye(k + 1)[k], (sample.replicates, 1)))
    status = first_of((exact, Status.exact_fit), otherwise=start.status)
    status = iterate(_step, state, status, ("parameters",), sample.n, max_iter)

    theta = state.parameters[:, k:]
    shift, sigma = state.parameters[:, :k] / theta, np.where(exact[:, None], 0.0, unit / theta)
    jacobian = np.concatenate([np.broadcast_to(np.eye(k), (len(shift), k, k)), -shift[:, :, None]], axis=2)
    jacobian = start.basis.to_coef @ jacobian
    solved = solve_positive(_derivatives(state)[1], jacobian.mT)[0]
    scale = sigma * start.spread[:, None]
    variance = sample.n * scale**2 * np.vecdot(jacobian, np.ascontiguousarray(solved.mT))
    se = np.where(exact[:, None], 0.0, np.sqrt(variance))
    coef = start.coef(data.coordinates + shift * unit)
    return Estimates(status, coef, se, np.full(1, np.inf), scale=scale[:, 0])
