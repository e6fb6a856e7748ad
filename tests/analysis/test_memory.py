"""Resamples and imputed tables are worked through in blocks, so more of them take hardly more memory."""

import tracemalloc

import numpy as np
import pytest

from pipeline import fit_batch
from pipeline.analysis import runner


def peak_bytes(x, y, options):
    tracemalloc.start()
    try:
        assert fit_batch("ols", x, y, **options).usable.all()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("options", "counted", "count"),
    [
        ({"se": "bootstrap"}, "resamples", 100),
        ({"impute": "norm", "cycles": 1}, "imputations", 50),
        ({"impute": "norm", "cycles": 1, "se": "bootstrap"}, "resamples", 40),
    ],
)
def test_eight_times_the_draws_take_little_more_memory(options, counted, count, monkeypatch):
    monkeypatch.setattr(runner, "BLOCK", 200_000)
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(2, 1000, 2)), rng.normal(size=(2, 1000))
    x[:, :100, 0] = np.nan
    fit_batch("ols", x, y, **options, **{counted: 2})  # what is imported on first use does not count
    few, many = (peak_bytes(x, y, options | {counted: times * count}) for times in (1, 8))
    assert many < 1.5 * few
