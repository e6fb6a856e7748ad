"""A family, its method and its generator can be added in one file, and the rest of the package then asks it."""

from functools import cached_property

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import pipeline
from pipeline.core import families
from pipeline.core.families import Family, is_no_count
from pipeline.core.results import Estimates, Status
from pipeline.estimators.declaration import method
from pipeline.estimators.registry import methods
from pipeline.simulation.covariates import reading
from pipeline.simulation.draws import Draw, Layout
from pipeline.simulation.generators.built_in import BuiltInGenerator
from pipeline.simulation.generators.declaration import Model
from pipeline.simulation.generators.registry import MODELS
from pipeline.simulation.scope import Quantity
from pipeline.simulation.settings import Setting
from pipeline.simulation.summands import summands_of

TOY = Family(
    kinds=("toy count",),
    response="counts",
    link=np.log,
    mean=np.exp,
    variance=lambda mean: mean,
    predictor="log mean",
    criterion="Poisson likelihood",
    usual_methods="toy_poisson",
    faults=lambda y, trials: iter([(is_no_count(y), "A count is a whole number from 0.")]),
)


@method(topic="own", cite="", family=TOY)
def toy_poisson(sample):
    """Poisson regression by Newton's method."""
    x = np.broadcast_to(np.insert(sample.x, 0, 1, axis=2), (sample.replicates, sample.n, sample.k))
    coef = np.zeros((sample.replicates, sample.k, 1))
    coef[:, 0, 0] = np.log(sample.y.mean(axis=1))
    for _ in range(25):
        mean = np.exp(x @ coef)
        cov = np.linalg.inv(x.mT @ (mean * x))
        coef = coef + cov @ x.mT @ (sample.y[:, :, None] - mean)
    status = np.full(sample.replicates, Status.ok, np.int8)
    return Estimates(status=status, coef=coef[:, :, 0], cov=cov, df=np.full(sample.replicates, np.inf))


class ToyGenerator(BuiltInGenerator):
    family = TOY

    def __init__(self, setup):
        super().__init__(setup)
        self.log_mean = Quantity.read("log_mean", self.settings["log_mean"], self.mistakes.at("log_mean"))
        self.layout = Layout(self.n, self.covariates.variables, "toy count")

    def predictor(self, x, scope):
        return scope.evaluate(self.log_mean) + np.zeros((1, x.shape[1]))

    def summands(self, x, scope):
        return summands_of(self.log_mean, scope)

    @cached_property
    def true_coefficients(self):
        return self.project(self.predictor)

    def draw(self, rng, count):
        scope = self.population.scope(count)
        x = self.draw_covariates(rng, scope)
        mean = TOY.mean(self.predictor(x, scope))
        return Draw(x=x, y=1.0 * rng.poisson(mean, scope.shape), coef=self.true_coefficients[None], mean=mean)


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    options = {**reading.OPTIONS, "log_mean": Setting(None, "The log of the mean.", forms=("expression",))}
    monkeypatch.setattr(families, "FAMILIES", [*families.FAMILIES, TOY])
    monkeypatch.setitem(methods(), "toy_poisson", toy_poisson)
    monkeypatch.setitem(MODELS, "toy", Model("toy", ToyGenerator, options, family=TOY))


@pytest.fixture
def counts():
    rng = np.random.default_rng(1)
    x = rng.normal(size=80)
    return pd.DataFrame({"x": x, "y": rng.poisson(np.exp(1 + x / 2))})


def test_fit_predicts_through_the_link_and_refuses_what_the_family_rules_out(counts):
    result, expected = pipeline.fit("y ~ x", counts, "toy_poisson"), smf.poisson("y ~ x", counts).fit(disp=False)
    assert result.predict(counts) == pytest.approx(expected.predict())
    assert list(result.residuals) == pytest.approx(list(expected.resid))
    with pytest.raises(pipeline.InputError, match=r"row 3 holds -1\. A count is a whole number from 0"):
        pipeline.fit("y ~ x", counts.assign(y=counts.y.mask(counts.index == 2, -1)), "toy_poisson")


def test_a_missing_count_is_not_imputed_as_a_number(counts):
    gaps = counts.assign(y=counts.y.mask(counts.index < 5), x=counts.x.mask(counts.index > 74))
    with pytest.warns(pipeline.FitWarning, match="5 of 80 rows were dropped"):
        assert pipeline.fit("y ~ x", gaps, "toy_poisson", impute="norm").n == 75


def study(**changes):
    covariates = {"x": {"distribution": "normal"}, "z": {"distribution": "normal"}}
    generate = {"model": "toy", "n": 200, "covariates": covariates, "log_mean": "1 + 0.5 * x + 0.4 * z"}
    return {"generate": generate, "methods": ["toy_poisson"], "estimands": ["Intercept", "x"]} | changes


def test_a_study_takes_its_truth_and_its_predictions_from_the_family():
    """Without z the intercept gains log E exp(0.4z) = 0.08. By least squares on the log mean it would stay 1."""
    table = pipeline.simulate(study(formula="y ~ x", inject={"defect": "missing", "y_fraction": 0.1}), 400)
    bias = table.query("measure == 'bias'").set_index("term")
    assert (bias.value.abs() < 4 * bias.mcse).all()
    assert bias.mcse["Intercept"] < 0.01

    # The squared error of a fitted Poisson mean is about μ² x'(X'WX)⁻¹x, which is far below that under a wrong link.
    table = pipeline.simulate(study(), 200).set_index("measure")
    assert table.value["prediction_mse"] < 0.2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"methods": ["ols"]}, "ols takes a continuous response.*use toy_poisson"),
        ({"generate": {"model": "linear", "n": 20}, "estimands": None}, "toy_poisson takes counts.*use ols or huber"),
        ({"inject": {"defect": "outliers", "fraction": 0.1}}, "Moving y needs `model: linear`"),
    ],
)
def test_what_belongs_to_another_family_is_refused(changes, message):
    with pytest.raises(pipeline.InputError, match=message):
        pipeline.simulate(study(**changes), 10)
