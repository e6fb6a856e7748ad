"""What the simulated world assumes, in words."""

import numpy as np

from pipeline.advice.world import World
from pipeline.diagnosis.diagnose import Diagnosis


def assumptions(world: World, diagnosis: Diagnosis) -> str:
    """How the simulated data are made, and what they cannot show."""
    truth = "Firth's fit" if world.errors is None else "the least-squares fit"
    if world.limits is not None:
        truth = "the fit with censored values drawn from a tobit model"
    text = [f"The truth is {truth}"]
    if world.outlier_share:
        text[0] += ", without the outliers, which are taken for mistakes"
    text[0] += "."
    if diagnosis.model is not None and diagnosis.model.curves:
        text.append("The curve is simulated, and a true slope is that of its best straight approximation.")
    if world.errors is not None:
        drawn = "Errors are drawn from the residuals"
        text.append(f"{drawn}, with the given autocorrelation." if world.errors.rho else f"{drawn}, independently.")
    else:
        text.append("Rows are independent.")
    if world.limits is not None:
        text.append("Censoring is independent of the covariates and the errors.")
    if world.missingness is not None:
        text.append(
            "Values go missing at random, given the observed ones. Whether it depends on the lost values themselves "
            "(MNAR) cannot be seen in the data."
        )
    stuck = ~np.isnan(world.stuck)
    if (stuck & world.regular).any():
        text.append("The outliers lie together in the covariates, and stay as they are.")
    elif stuck.any():
        text.append("Outliers that lie far out in the covariates stay as they are.")
    if world.errors is not None and world.errors.gross_share:
        text.append(f"{'The other outliers' if stuck.any() else 'Outliers'} strike rows at random.")
    if world.real_rows > world.n:
        text.append(f"{world.n:,} of the {world.real_rows:,} rows were simulated, and any clear bias was scaled up.")
    return " ".join(text)
