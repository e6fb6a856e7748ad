"""The values of `impute`, under the names that they have in the R package mice."""

from collections.abc import Callable
from dataclasses import dataclass

from pipeline.core.sample import Array
from pipeline.imputation.continuous import mean, norm, norm_boot, norm_nob, norm_predict, pmm
from pipeline.imputation.discrete import drawn, most_frequent, most_likely
from pipeline.imputation.problem import Noise, Problem


@dataclass(frozen=True)
class Imputer:
    summary: str
    continuous: Callable[[Problem, Noise], Array]
    discrete: Callable[[Problem, int, Noise], Array]
    """Is also given the number of levels."""
    random: bool = True
    """Otherwise all tables would be the same, and one is made."""
    proper: bool = True
    """Whether the tables differ as much as the missing values are uncertain, which Rubin's rules take for granted."""
    has_model: bool = True
    """Whether it predicts from the other variables."""


MEAN = Imputer("the observed mean", mean, most_frequent, random=False, proper=False, has_model=False)
IMPUTERS = {
    "mean": MEAN,
    "norm.predict": Imputer("the least-squares prediction", norm_predict, most_likely, random=False, proper=False),
    "norm.nob": Imputer("the prediction plus normal noise", norm_nob, drawn, proper=False),
    "norm.boot": Imputer("normal draws from a regression on a bootstrap sample", norm_boot, drawn),
    "norm": Imputer("Bayesian linear regression", norm, drawn),
    "pmm": Imputer("predictive mean matching", pmm, drawn),
}
