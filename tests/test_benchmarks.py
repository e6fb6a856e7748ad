"""The benchmark's races compare like with like. Their times are not tested."""

from dataclasses import replace

import pytest

from benchmarks.loops import RACES

AGAINST_STATSMODELS = [race for race in RACES if "statsmodels" in race.rival]


@pytest.mark.parametrize("race", AGAINST_STATSMODELS, ids=lambda race: race.label)
def test_both_sides_give_the_same_answers(race):
    assert race.run(min(40, race.batched), rounds=1)[2] == 1


def test_a_disagreement_stops_the_benchmark():
    with pytest.raises(SystemExit, match="huber agrees with statsmodels RLM on only"):
        replace(RACES[0], options={"c": 2}).run(40, rounds=1)
