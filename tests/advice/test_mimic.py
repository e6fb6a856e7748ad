"""On data with a known mechanism, the mimic recommends what theory does."""

import numpy as np
import pytest
from pipeline.simulation.declaration import sample_of

from pipeline import InputError
from pipeline.advice.mimic import departures, draw_from, learn
from pipeline.core.sample import Sample
from pipeline.evaluation.judging import holding
from tests.support import findings, records, scenario


def mimic(data, family, prevalence=None, count=400, **levels):
    sample = sample_of({name: values for name, values in data.items() if name not in ("weights", "prevalence")})
    drawn = draw_from(learn(sample, family, prevalence), np.random.default_rng(0), count, {"family": family, **levels})
    return {"clean_x": drawn["x"]} | drawn


def standing(data, names, rank_by="slope_mse"):
    chunk = [records(name, data, **({"subsamples": 40} if name == "mm" else {})) for name in names]
    found = findings([({}, chunk)], names, rank_by).by_error[0]
    return names[found.best], {names[m] for m in found.having("beaten")}


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_bad_leverage_points_call_for_high_breakdown(seed):
    real = scenario({"defect": "outliers", "fraction": 0.15, "where": "leverage"}, n=60, p=2).draw(seed, 0, 1)
    data = mimic(real, "outliers")
    assert (data["x"] == real["x"]).all()
    assert data["outlying"][:, real["outlying"][0]].mean() > 0.9
    assert standing(data, ["ols", "huber", "tukey", "mm"]) == ("mm", {"ols", "huber", "tukey"})


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_outliers_in_the_response_rule_out_least_squares(seed):
    real = scenario({"defect": "outliers", "fraction": 0.1}, n=80).draw(seed, 0, 1)
    assert "ols" in standing(mimic(real, "outliers"), ["ols", "huber", "tukey"])[1]


def test_clean_normal_data_keep_least_squares():
    assert (
        "ols" not in standing(mimic(scenario(n=400, p=2).draw(1, 0, 1), "outliers"), ["ols", "huber", "tukey", "mm"])[1]
    )


def test_gaps_in_x_that_depend_on_y_call_for_the_likelihood():
    real = scenario({"defect": "missing", "x_fraction": 0.4, "mechanism": "mar"}, n=400).draw(1, 0, 1)
    data = mimic(real, "missing")
    lost = np.isnan(data["x"][:, :, 0])
    assert lost.mean() == pytest.approx(0.4, abs=0.02)
    assert data["y"][lost].mean() == pytest.approx(real["y"][np.isnan(real["x"][:, :, 0])].mean(), abs=0.1)
    names = ["complete_case", "zero_order", "first_order", "em"]
    assert standing(data, names) == ("em", set(names[:3]))


def test_heavy_censoring_rules_out_the_naive_fit():
    real = scenario({"defect": "censoring", "fraction": 0.4}, n=200).draw(1, 0, 1)
    data = mimic(real, "censoring")
    assert data["event"].mean() == pytest.approx(real["event"].mean(), abs=0.03)
    best, beaten = standing(data, ["ols", "miller", "buckley_james", "tobit"])
    assert best in ("buckley_james", "tobit")
    assert "ols" in beaten


def test_oversampled_events_rule_out_the_uncorrected_fit():
    thinned = {"defect": "case_control", "sample_prevalence": 0.5}
    real = scenario(thinned, "logistic", n=60, p=3, trials=50, slope=0.5, prevalence=0.02).draw(1, 0, 1)
    data = mimic(real, "logistic", 0.02)
    assert data["y"].sum(axis=1).mean() == pytest.approx(real["y"].sum(), rel=0.02)
    best, beaten = standing(data, ["logistic_mle", "logistic_weighted", "logistic_prior", "firth"], "total_mse")
    assert best == "firth"
    assert {"logistic_mle", "logistic_weighted"} <= beaten


def test_lack_of_fit_gives_levels_and_the_power_that_theory_expects():
    real, names = scenario(n=60, covariates="uniform").draw(1, 0, 1), ["reset", "su_yang"]
    cells = []
    for levels in ({"departure": kind, "amplitude": size} for kind in ("quadratic", "sine") for size in (0, 1)):
        data = mimic(
            real,
            "lack_of_fit",
            count=3000,
            **levels | {"amplitude": levels["amplitude"] * (1 if levels["departure"] == "sine" else 0.5)},
        )
        cells.append((levels, [records(name, data) for name in names]))
    study = findings(cells, names)
    assert [holding(study.outcomes[0].get(m, "all", "rejection"), study.band) for m in (0, 1)] == ["holds", "holds"]
    assert [found and names[found.best] for found in study.by_power] == [None, "reset", None, "su_yang"]


def test_a_shape_that_the_model_holds_is_no_departure():
    x, dose = np.random.default_rng(0).normal(size=40), np.arange(40) % 4
    dummies = [dose == level for level in (1, 2, 3)]

    def shapes(columns, variables):
        return departures(Sample(np.dstack(columns) * 1.0, x[None], variables=np.dstack(variables) * 1.0))

    assert list(shapes([x], [x])) == ["quadratic", "sine"]
    assert list(shapes([x, x**2], [x])) == ["sine"]
    np.testing.assert_allclose(shapes([*dummies, x], [dose, x])["quadratic"], ((x - x.mean()) / x.std()) ** 2)
    with pytest.raises(InputError, match="any curve"):
        shapes(dummies, [dose])


def test_data_without_errors_cannot_be_mimicked():
    x = np.arange(10.0)
    with pytest.raises(InputError, match="exact_fit"):
        learn(Sample(x[None, :, None], 2 * x[None]), "outliers", None)
