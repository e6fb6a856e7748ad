"""Logistic regression, and its corrections for oversampled and rare events."""

from dataclasses import replace
from functools import partial

import numpy as np

from pipeline.core.families import BINOMIAL
from pipeline.core.options import Option, choice
from pipeline.core.results import Estimates, Status
from pipeline.core.sample import Sample
from pipeline.estimators.declaration import Checks, Cost, Inference, Limits, method
from pipeline.estimators.likelihood import Likelihood
from pipeline.estimators.logistic.binomial import expit
from pipeline.estimators.logistic.newton import maximise
from pipeline.estimators.logistic.prevalence import PREVALENCE, event_rate, prior_correction, to_population, trials_of
from pipeline.numerics.linalg import Basis, gram, project, symmetric

KING_ZENG = "King, G. and Zeng, L. (2001). Logistic regression in rare events data. Political Analysis 9, 137–163."
MAX_ITER = Option(100, "Most Newton steps.", "integer", at_least=1)
FIRTH_OPTIONS = {"max_iter": replace(MAX_ITER, default=1000), "prevalence": PREVALENCE}
REQUIRED_PREVALENCE = replace(PREVALENCE, required=True)
LARGEST_LOGIT = 300
"""Odds up to exp(300) can still be multiplied without overflow."""

logistic_method = partial(
    method,
    topic="logistic",
    family=BINOMIAL,
    uses=("trials",),
    remedies={
        Status.separated: (
            "The covariates separate the events from the non-events, so no finite estimate "
            "exists. Use firth, which is finite."
        ),
        Status.too_few: "It needs both events and non-events, in at least as many rows as coefficients.",
        Status.not_converged: "Raise max_iter.",
    },
    inference=Inference(sandwich=True),
    limits=Limits(fewest_rows=lambda k: k),
    cost=Cost.times_ols(6),
)


def _with_likelihood(sample: Sample, max_iter: int, penalised: bool = False) -> tuple[Estimates, Likelihood]:
    """The fit of `logistic_mle`, `logistic_prior` or `firth`, and the likelihood that it maximises."""
    fit = maximise(sample.x, sample.y, trials_of(sample), max_iter, penalised)
    return to_population(fit.estimates(), sample), fit.likelihood(prior_correction(sample))


@logistic_method(
    cite="McCullagh, P. and Nelder, J. A. (1989). Generalized Linear Models, 2nd edition. Chapman and Hall.",
    checked_against=("stats::glm",),
    options={"max_iter": MAX_ITER},
    inference=Inference(sandwich=True, likelihood=_with_likelihood),
    checks=Checks(crosscheck="glm"),
)
def logistic_mle(sample: Sample, max_iter: int, scores: bool = False) -> Estimates:
    """Maximum likelihood, with no correction."""
    return maximise(sample.x, sample.y, trials_of(sample), max_iter).estimates(scores)


@logistic_method(
    cite="Manski, C. F. and Lerman, S. R. (1977). The estimation of choice probabilities from choice based "
    "samples. Econometrica 45, 1977–1988.",
    checked_against=("sandwich::sandwich",),
    options={
        "max_iter": MAX_ITER,
        "cov": choice("sandwich", ("sandwich", "model"), "H⁻¹BH⁻¹, or H⁻¹ alone."),
        "prevalence": REQUIRED_PREVALENCE,
    },
    checks=Checks(baseline="logistic_mle", crosscheck="weighted_glm"),
)
def logistic_weighted(sample: Sample, max_iter: int, cov: str, scores: bool = False) -> Estimates:
    """Weight events and non-events back to the population's event rate.

    The weights are w₁ = τ/ȳ and w₀ = (1 − τ)/(1 − ȳ). H = Σxx'·π(1 − π)[w₁y + w₀(m − y)] is the information, and
    B = Σxx'[w₁²y(1 − π)² + w₀²(m − y)π²] the variance of the score.
    """
    assert sample.prevalence is not None
    tau, rate = sample.prevalence[:, None], event_rate(sample)[:, None]
    w1 = np.where(rate > 0, tau / rate, 1.0)
    w0 = np.where(rate < 1, (1 - tau) / (1 - rate), 1.0)
    events, others = w1 * sample.y, w0 * (trials_of(sample) - sample.y)
    fit = maximise(sample.x, events, events + others, max_iter)
    if cov == "model":
        return fit.estimates(scores)
    # With H⁻¹ = TT' and Q = (H's weights)^½XT, the sandwich is T·Q'DQ·T', where D is B's weights over H's.
    odds = np.exp(np.clip(fit.logit, -LARGEST_LOGIT, LARGEST_LOGIT))
    ratio = np.nan_to_num((w1 * events / odds + w0 * others * odds) / (events + others))
    information = Basis.of(sample.x, fit.weights)
    return replace(fit.estimates(scores), cov=symmetric(gram(information.to_coef @ information.q, ratio)))


@logistic_method(
    cite=KING_ZENG,
    checked_against=("stats::glm",),
    options={"max_iter": MAX_ITER, "prevalence": REQUIRED_PREVALENCE},
    inference=Inference(sandwich=True, likelihood=_with_likelihood),
    checks=Checks(baseline="logistic_mle"),
)
def logistic_prior(sample: Sample, max_iter: int, scores: bool = False) -> Estimates:
    """Maximum likelihood, with the intercept moved to the population's event rate."""
    return to_population(maximise(sample.x, sample.y, trials_of(sample), max_iter).estimates(scores), sample)


@logistic_method(
    cite=KING_ZENG,
    checked_against=("brglm2::brglmFit",),
    yardstick=True,
    options={"max_iter": MAX_ITER, "prevalence": PREVALENCE},
)
def king_zeng(sample: Sample, max_iter: int, scores: bool = False) -> Estimates:
    """Maximum likelihood less its first-order bias, and the prior correction when a prevalence is given.

    The bias is (X'WX)⁻¹X'Wξ with ξ = h(π − ½)/W, and the covariance (N/(N + k))² times that of maximum likelihood.
    """
    trials = trials_of(sample)
    fit = maximise(sample.x, sample.y, trials, max_iter)
    information, root = Basis.of(sample.x, fit.weights), np.sqrt(fit.weights)
    root_times_xi = np.where(root > 0, information.leverage / root, 0.0) * (expit(fit.logit) - 0.5)
    bias = information.coef(project(information.q, root_times_xi))
    total = trials.sum(axis=1)[:, None, None]
    shrinkage = total / (total + sample.k)
    estimates = replace(fit.estimates(), coef=fit.coef - bias, cov=shrinkage**2 * fit.cov)
    if scores:
        of_mle = fit.scores()
        estimates = replace(estimates, scores=replace(of_mle, inverse_bread=shrinkage * of_mle.inverse_bread))
    return to_population(estimates, sample)


@logistic_method(
    cite="Firth, D. (1993). Bias reduction of maximum likelihood estimates. Biometrika 80, 27–38.",
    checked_against=("brglm2::brglmFit",),
    yardstick=True,
    options=FIRTH_OPTIONS,
    inference=Inference(sandwich=True, likelihood=partial(_with_likelihood, penalised=True)),
    cost=Cost.times_ols(20),
)
def firth(sample: Sample, max_iter: int, scores: bool = False) -> Estimates:
    """Penalised likelihood, finite under separation, and the prior correction when a prevalence is given."""
    fit = maximise(sample.x, sample.y, trials_of(sample), max_iter, penalised=True)
    return to_population(fit.estimates(scores), sample)
