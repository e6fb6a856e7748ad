"""Divides a study's replicates into shards: those already stored, and new ones for the rest.

No result depends on the division. It must, though, come out the same while a run is under way, because a
cluster job plans again before it starts. So new shards cut the replicates at fixed points and close by their
own contents alone: storing some of them leaves the others as they were.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence

from pipeline.simulation.scenario import Scenario
from pipeline.storage.shards import Shard

MOST_SCENARIOS = 250
"""In one shard."""
Ranges = list[tuple[int, int]]


def reuse(
    stored: Sequence[Shard], wanted: Mapping[str, int], chosen: Sequence[Shard], lacks: Callable[[Shard], int]
) -> list[Shard]:
    """`chosen`, and the stored shards that add wanted replicates without overlapping any before them.

    `wanted` maps a scenario's key to its number of replicates; `lacks` counts the methods that a shard has
    not been fitted with. One that also holds unwanted scenarios is used only if nothing is left to fit.
    """
    shards, covered = list(chosen), _covered(chosen)
    for lacking, _, _, shard in sorted((lacks(shard), shard.start - shard.stop, shard.name, shard) for shard in stored):
        keys = [scenario.key for scenario in shard.scenarios if scenario.key in wanted]
        if (
            any(shard.start < wanted[key] for key in keys)
            and (len(keys) == len(shard.scenarios) or not lacking)
            and not any(low < shard.stop and shard.start < high for key in keys for low, high in covered[key])
        ):
            shards.append(shard)
            for key in keys:
                covered[key].append((shard.start, shard.stop))
    return shards


def fresh(
    scenarios: Sequence[Scenario],
    wanted: Mapping[str, int],
    existing: Sequence[Shard],
    capacity: Callable[[Scenario], float],
) -> Iterator[tuple[tuple[Scenario, ...], int, int]]:
    """The scenarios and range of each new shard. `capacity` is how many replicates of a scenario fill one."""
    covered = _covered(existing)
    by_range: dict[tuple[int, int], list[Scenario]] = defaultdict(list)
    for scenario in scenarios:
        step = scenario.block_size * 2 ** max(0, math.floor(math.log2(capacity(scenario) / scenario.block_size)))
        for low, high in _gaps(covered[scenario.key], wanted[scenario.key]):
            for cut in range(low // step * step, high, step):
                by_range[max(cut, low), min(cut + step, high)].append(scenario)
    for (start, stop), waiting in by_range.items():
        members, load = [], 0.0
        for scenario in waiting:
            members.append(scenario)
            load += (stop - start) / capacity(scenario)
            if load >= 0.75 or len(members) == MOST_SCENARIOS or scenario is waiting[-1]:
                yield tuple(members), start, stop
                members, load = [], 0.0


def _covered(shards: Sequence[Shard]) -> dict[str, Ranges]:
    covered: dict[str, Ranges] = defaultdict(list)
    for shard in shards:
        for scenario in shard.scenarios:
            covered[scenario.key].append((shard.start, shard.stop))
    return covered


def _gaps(ranges: Ranges, count: int) -> Iterator[tuple[int, int]]:
    reached = 0
    for low, high in [*sorted(ranges), (count, count)]:
        if reached < min(low, count):
            yield reached, min(low, count)
        reached = max(reached, high)
