"""Uses every public name of the first release, and prints the numbers as JSON."""

import json

import numpy as np

import pipeline

stars = pipeline.read_table("data/stars.csv")
fit = pipeline.fit("log_light ~ log_temperature", stars, method="bi_tukey", c=4.0)
ols = pipeline.fit("log_light ~ log_temperature + I(log_temperature ** 2)", "data/stars.csv")
test = pipeline.fit("log_light ~ log_temperature", stars, "su_yang")
own = pipeline.fit("log_light ~ log_temperature", stars, "mine:trimmed", share=0.2)
rng = np.random.default_rng(1)
x = rng.normal(size=(3, 30, 2))
batch = pipeline.fit_batch("huber", x, x.sum(axis=2) + rng.normal(size=(3, 30)))
curve = pipeline.kaplan_meier([9, 13, 13, 18, 23], [1, 1, 0, 1, 1])
stored = pipeline.read_estimates("outliers")
try:
    pipeline.fit("log_light ~ nothing", stars)
except pipeline.InputError:
    refused = True

numbers = {
    "fit": [*fit.coef, *fit.se, fit.df, fit.scale, fit.n, fit.dropped, fit.weights.sum(), fit.leverage.max()],
    "tidy": fit.tidy(0.1)[["coef", "se", "statistic", "df", "p_value", "low", "high"]].to_numpy().ravel().tolist(),
    "predict": ols.predict(stars.head(3)).tolist(),
    "anova": [*ols.anova["sum_sq"], ols.f, ols.f_uncorrected, ols.r_squared],
    "test": [test.statistic, test.df_num, test.df_den, test.p_value],
    "own": own.coef.tolist(),
    "batch": [*batch.coef.ravel(), *batch.se.ravel(), *batch.df, *batch.scale, *batch.n],
    "curve": [*curve.survival, curve.median],
    "stored": [len(stored), *stored[["coef_x1", "se_x1", "df_x1", "true_x1", "prediction_mse"]].sum()],
}
words = {
    "terms": ols.terms,
    "statuses": [fit.status, fit.method, *batch.status.tolist()],
    "facts": [fit.usable, fit.is_test, test.is_test, test.coef is None, refused, callable(pipeline.batched)],
    "kinds": [
        isinstance(fit, pipeline.Fit),
        isinstance(batch, pipeline.Batch),
        issubclass(pipeline.FitWarning, Warning),
    ],
}
print(json.dumps({"numbers": numbers, "words": words}, indent=1))
