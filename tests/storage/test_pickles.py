"""A fit that an earlier release pickled still opens, and gives what it gave. Never rewrite the file."""

import pickle
from pathlib import Path

import pytest


def test_a_pickled_fit_gives_its_table_and_its_predictions():
    result, data, predictions, table = pickle.loads((Path(__file__).parent / "format-2/fit.pickle").read_bytes())
    assert result.predict(data) == pytest.approx(predictions, rel=1e-12)
    assert result.tidy().to_dict("list") == table
    assert "All 12 rows were used." in result.summary()
