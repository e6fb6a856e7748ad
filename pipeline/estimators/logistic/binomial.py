"""The binomial log-likelihood of y events in m trials with logit π = x'β, without and with Firth's penalty."""

from dataclasses import dataclass

import numpy as np

from pipeline.core.sample import Array
from pipeline.estimators.likelihood import Likelihood
from pipeline.numerics.linalg import combine, eliminate, gram, inverse_root, project


def expit(logit: Array) -> Array:
    return 1 / (1 + np.exp(-logit))


def bernoulli_variance(logit: Array) -> Array:
    """π(1 − π), without the cancellation near π = 1."""
    small = np.exp(-np.abs(logit))
    return small / (1 + small) ** 2


def log_likelihood(y: Array, trials: Array, logit: Array) -> Array:
    """(R,) Σ[y·logit − m·log(1 + exp(logit))]"""
    softplus = np.maximum(logit, 0) + np.log1p(np.exp(-np.abs(logit)))
    return (y * logit - trials * softplus).sum(axis=1)


def firth_penalty(q: Array, trials: Array, logit: Array) -> Array:
    """(R,) ½·log|Q'WQ| for the columns q of the design: the sum of the logs of its Cholesky factor's diagonal."""
    information = gram(q, trials * bernoulli_variance(logit))
    upper = np.ascontiguousarray(information.transpose(1, 2, 0))
    eliminate(upper)
    return sum((np.log(upper[j, j]) for j in range(len(upper))), np.zeros(len(information)))


def firth_terms(q: Array, y: Array, trials: Array, logit: Array) -> tuple[Array, Array]:
    """Each row's term y − mπ + h(½ − π) of Firth's score, and its weight (m + h)π(1 − π) in a Newton step.

    h holds the leverages of W^½X. The score is that of m + h trials with y + h/2 events, and the information of
    those makes the step stable.
    """
    p, variance = expit(logit), bernoulli_variance(logit)
    whitened = inverse_root(gram(q, trials * variance)) @ q
    h = trials * variance * (whitened**2).sum(axis=1)
    return y - trials * p + h * (0.5 - p), (trials + h) * variance


@dataclass(frozen=True)
class BinomialLikelihood(Likelihood):
    """The likelihood around a fit. Firth's penalty is always that of the whole model."""

    design: Array
    """(R, k, n) XT"""
    y: Array
    trials: Array
    fitted_logit: Array
    penalised: bool

    def value(self, theta: Array) -> Array:
        logit = self.fitted_logit + combine(self.design, theta)
        value = log_likelihood(self.y, self.trials, logit)
        if self.penalised:
            value += firth_penalty(self.design, self.trials, logit)
        return value

    def derivatives(self, theta: Array) -> tuple[Array, Array]:
        logit = self.fitted_logit + combine(self.design, theta)
        if self.penalised:
            residuals, weights = firth_terms(self.design, self.y, self.trials, logit)
        else:
            residuals, weights = self.y - self.trials * expit(logit), self.trials * bernoulli_variance(logit)
        return project(self.design, residuals), gram(self.design, weights)
