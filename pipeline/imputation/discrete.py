"""Imputes a variable with two values, or a category. Its values are the positions 0, 1, … of its levels.

The model is the multinomial logit, which for two levels is logistic regression. Each observed row also counts as
h/K of a row of each of the K levels, h being its leverage. These pseudo-observations weigh as much as one row per
predictor, and keep the estimate finite under separation, as do those of White, Daniel and Royston (2010,
Computational Statistics and Data Analysis 54, 2267–2275).
"""

from dataclasses import dataclass

import numpy as np

from pipeline.core.sample import Array, Replicated
from pipeline.imputation.problem import Noise, Problem, choose
from pipeline.numerics.iteration import halve
from pipeline.numerics.linalg import Basis, project

RIDGE = 1e-9
"""Added to the information, so that a predictor that the others determine leaves it invertible."""
CONVERGED = 1e-3
"""Newton's method stops after a step whose squared length, in standard errors, is below this. The error that is then
left is far smaller than the draw that is added to the estimate."""
SAFE_MOVE = 1.0
"""A Newton step that moves no logit by more than this is taken without a look at the likelihood."""
MAX_STEPS = 50
LARGEST = 1e100
"""Sums of products of larger numbers can overflow."""


@dataclass(frozen=True)
class _Model(Replicated):
    z: Array
    """(T, k, n) the predictors with an intercept, made orthonormal in the observed rows."""
    counts: Array
    """(T, K, n) how much each row counts for each level."""

    @classmethod
    def of(cls, problem: Problem, levels: int) -> "_Model":
        basis = Basis.of(problem.x, problem.weights)
        z = basis.to_coef[:, 0, :, None] + basis.to_coef[:, 1:].mT @ problem.x.mT
        counts = _level_weights(problem, levels) + basis.leverage[:, None] / levels
        # LAPACK would refuse the whole stack for one table in which a number has overflowed.
        sound = np.all(np.abs(z) < LARGEST, axis=(1, 2), keepdims=True) & np.all(
            np.isfinite(counts), axis=(1, 2), keepdims=True
        )
        return cls(np.where(sound, z, 0.0), np.where(sound, counts, 0.0))

    def log_probabilities(self, coef: Array) -> Array:
        """(T, K, n) from the coefficients (T, K − 1, k) of every level but the first."""
        logits = np.zeros(self.counts.shape)
        logits[:, 1:] = coef @ self.z
        logits -= logits.max(axis=1, keepdims=True)
        return logits - np.log(np.exp(logits).sum(axis=1, keepdims=True))

    def log_likelihood(self, coef: Array) -> Array:
        return (self.counts * self.log_probabilities(coef)).sum(axis=2).sum(axis=1)

    def derivatives(self, coef: Array) -> tuple[Array, Array]:
        """The score (T, d) and the information (T, d, d) of the d = (K − 1)k coefficients.

        With c a row's total count, the block of the levels a and b is Σc·πₐ(δₐᵦ − πᵦ)zz'.
        """
        tables, others, k = coef.shape
        total = self.counts.sum(axis=1, keepdims=True)
        probabilities = np.exp(self.log_probabilities(coef)[:, 1:])
        score = (self.counts[:, 1:] - total * probabilities) @ self.z.mT
        weighted = (probabilities[:, :, None] * self.z[:, None]).reshape(tables, others * k, -1)
        counted = weighted * total
        information = RIDGE * np.eye(others * k) - counted @ weighted.mT
        for level in range(others):
            block = slice(level * k, (level + 1) * k)
            information[:, block, block] += counted[:, block] @ self.z.mT
        return score.reshape(tables, -1), information

    def maximise(self) -> tuple[Array, Array]:
        """The estimate (T, K − 1, k), and the information before the last of Newton's steps."""
        tables, levels, _ = self.counts.shape
        coef = np.zeros((tables, levels - 1, self.z.shape[1]))
        information = np.empty((tables, coef[0].size, coef[0].size))
        running = np.arange(tables)
        for _ in range(MAX_STEPS):
            model = self if len(running) == tables else self.take(running)
            score, information[running] = model.derivatives(coef[running])
            step = np.linalg.solve(information[running], score[:, :, None])[:, :, 0]
            coef[running] += model.shortened(coef[running], step.reshape(-1, *coef.shape[1:]))
            running = running[np.vecdot(score, step) > CONVERGED]
            if not len(running):
                break
        return coef, information

    def shortened(self, coef: Array, step: Array) -> Array:
        """The step, halved until the likelihood does not fall."""

        def after(index: Array, length: Array) -> Array:
            return self.take(index).log_likelihood(coef[index] + length[:, None, None] * step[index])

        risky = np.flatnonzero(np.abs(step @ self.z).max(axis=(1, 2)) > SAFE_MOVE)
        return halve(after, risky, len(step))[:, None, None] * step

    def probabilities(self, problem: Problem, coef: Array) -> Array:
        """(T, K, n), in proportion to the probabilities. A level that no observed row has is never imputed."""
        seen = _level_weights(problem, self.counts.shape[1]).any(axis=2, keepdims=True)
        logs = np.where(seen, self.log_probabilities(coef), -np.inf)
        return np.exp(logs - logs.max(axis=1, keepdims=True))


def _level_weights(problem: Problem, levels: int) -> Array:
    """(T, K, n) each row's weight at its own level, and 0 at the others."""
    return (problem.y[:, None] == np.arange(levels)[:, None]) * problem.weights[:, None]


def most_frequent(problem: Problem, levels: int, noise: Noise) -> Array:
    """The level that is observed most often; the first of them at a tie."""
    mode = np.count_nonzero(_level_weights(problem, levels), axis=2).argmax(axis=1)
    return np.broadcast_to(mode[:, None], problem.y.shape)


def most_likely(problem: Problem, levels: int, noise: Noise) -> Array:
    """The level with the highest fitted probability."""
    model = _Model.of(problem, levels)
    return model.probabilities(problem, model.maximise()[0]).argmax(axis=1)


def drawn(problem: Problem, levels: int, noise: Noise) -> Array:
    """A level drawn with the probabilities at coefficients that are drawn from N(estimate, information⁻¹)."""
    model = _Model.of(problem, levels)
    coef, information = model.maximise()
    root = np.linalg.cholesky(information)
    shift = np.linalg.solve(information, project(root, noise.normal(coef[0].size))[:, :, None])
    probabilities = model.probabilities(problem, coef + shift.reshape(coef.shape))
    return choose(probabilities.swapaxes(0, 1), noise.uniform(problem.y.shape[1]))
