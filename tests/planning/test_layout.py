"""How replicates are divided among jobs."""

import random
from collections import Counter
from pathlib import Path

import pytest
import yaml

from pipeline.planning import costs
from pipeline.planning.forecast import forecast
from pipeline.planning.project import Project
from pipeline.storage.files import write_json
from pipeline.storage.paths import LEDGER, shard_folder


@pytest.fixture
def plan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def plan(replications, methods=("ols", "mm"), **vary):
        study = {"generate": {"model": "linear", "n": 50, "p": 3}, "vary": vary, "methods": list(methods)}
        Path("c.yaml").write_text(yaml.safe_dump({"replications": replications, "studies": {"s": study}}))
        return Project.load(Path("c.yaml"))

    return plan


def store(study, shards):
    for shard in shards:
        write_json(shard_folder("s", shard.name) / LEDGER, shard)
        for entry in study.entries:
            Path(study.estimates_path(shard, entry)).touch()


def test_after_any_edits_every_replicate_is_covered_once_and_progress_never_shifts_the_plan(plan):
    rng = random.Random(0)
    for _ in range(25):
        count, levels = rng.choice([300, 1000, 2500, 9000]), rng.sample(range(20, 200, 20), rng.randint(1, 6))
        methods = rng.choice([["ols", "mm"], ["mm", "huber"], ["ols"]])
        study = plan(count, methods, n=levels).studies["s"]
        shards = study.shards()
        wanted = {cell.scenario.key for cell in study.cells}
        covered = Counter(
            (s.key, r)
            for shard in shards
            for s in shard.scenarios
            if s.key in wanted
            for r in range(shard.start, min(shard.stop, count), 50)
        )
        assert (len(covered), set(covered.values())) == (len(levels) * count // 50, {1})
        store(study, rng.sample(shards, len(shards) // 2))
        assert plan(count, methods, n=levels).studies["s"].shards() == shards


def test_an_edit_leaves_only_what_it_adds(plan):
    study = plan(1100, n=[20, 40]).studies["s"]
    store(study, study.shards())

    def left(*arguments, **vary):
        return forecast(plan(*arguments, **vary))["s"].fits_left

    assert left(1100, n=[40, 20]) == left(700, n=[40]) == 0
    assert left(1230, n=[20, 40]) == 130 * 2 * 2
    assert left(1100, n=[20, 30, 40]) == 1100 * 2
    assert left(1100, ["ols", "huber", "mm"], n=[20, 40]) == 1100 * 2


def test_a_hundred_million_fits_make_few_jobs_of_bounded_memory(plan):
    methods = ["ols", "wls", "gls", "huber", "tukey", "bi_huber", "bi_tukey", "em", "mixed", "complete_case"]
    project = plan(10_000, methods, n=list(range(20, 120, 10)), sigma=list(range(1, 11)), slope=list(range(10)))
    work = forecast(project)["s"]
    assert (work.scenarios, work.fits) == (1000, 10**8)
    assert work.jobs < 1500
    assert max(costs.memory_mb(costs.piece_cells(shard), 1) for shard in project.studies["s"].shards()) < 1000
