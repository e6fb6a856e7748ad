"""What was stored in an earlier format still opens, whole. Never rewrite the files in format-1 and format-2."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pipeline
from pipeline.planning.project import Project
from pipeline.storage.shards import ShardData

pytestmark = pytest.mark.parametrize(
    "folder", [Path(__file__).with_name(f"format-{n}") for n in (1, 2)], ids=["1", "2"]
)


def test_its_config_loads(folder):
    assert len(Project.load(folder / "config/config.yaml").studies["a"].cells) == 2


def test_its_estimates_give_its_published_table(folder):
    estimates, table = pipeline.read_estimates("a", folder), pd.read_csv(folder / "a.csv")
    bias = table.query("term == 'x1' and measure == 'bias'").value
    assert len(estimates) == 2 * 2 * 5
    np.testing.assert_allclose(estimates.groupby(["fraction", "method"]).coef_x1.mean().dropna() - 1, bias)


def test_its_data_are_still_what_the_seed_gives(folder):
    (shard,) = folder.glob("results/studies/a/shards/*")
    data, estimates = ShardData(shard / "clean.npz", shard / "damaged.npz"), pipeline.read_estimates("a", folder)
    piece = list(data.shard.pieces())[1]
    stored = estimates.query("fraction == 0.2 and method == 'ols'").coef_x1
    for simulated in (data.simulated(piece), piece.simulator.draw(0, 5)):
        sample = simulated.observed.sample()
        np.testing.assert_allclose(pipeline.fit_batch("ols", sample.x, sample.y).coef[:, 1], stored)
