"""What a run would still have to do, and roughly what that costs."""

import shutil
from dataclasses import astuple, dataclass
from pathlib import Path

from pipeline.planning import costs
from pipeline.planning.project import Project
from pipeline.planning.study import StudyPlan
from pipeline.storage.paths import RESULTS, shard_folder


@dataclass
class Work:
    scenarios: int = 0
    fits: int = 0
    fits_left: int = 0
    jobs: int = 0
    disk: float = 0.0
    """Bytes when finished."""
    disk_left: float = 0.0
    """Bytes of data and estimates that are still to be written."""
    seconds: float = 0.0

    def __add__(self, other: "Work") -> "Work":
        return Work(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    def add_job(self, output: str | Path, step: str, seconds: float = 0.0) -> None:
        if not Path(output).exists():
            self.jobs += 1
            self.seconds += costs.START_SECONDS[step] + seconds


def _study(plan: StudyPlan) -> Work:
    work = Work(len(plan.cells), sum(plan.counts().values()) * len(plan.entries), disk=2e6)
    for shard in plan.shards():
        replicates, unfitted = shard.stop - shard.start, plan.unfitted(shard)
        folder = shard_folder(plan.name, shard.name)
        for scenario in shard.scenarios:
            estimates, data = replicates * costs.estimate_bytes(scenario), replicates * costs.data_bytes(scenario)
            work.disk += estimates * len(plan.entries)
            work.disk_left += estimates * len(unfitted)
            if plan.config.keep_data:
                work.disk += data
                if not (folder / "clean.npz").exists():
                    work.disk_left += data
        work.fits_left += replicates * len(shard.scenarios) * len(unfitted)
        if unfitted:
            work.add_job(folder / "clean.npz", "simulate", plan.seconds(shard))
            work.add_job(folder / "damaged.npz", "simulate", plan.seconds(shard))
        for entry in unfitted:
            work.add_job(plan.estimates_path(shard, entry), "estimate", plan.seconds(shard, entry))
        for path in plan.crosscheck_paths([shard]):
            work.add_job(path, "crosscheck", plan.crosscheck_seconds(shard))
        if not plan.config.keep_data:
            work.add_job(plan.discard_path(shard), "simulate")
    if plan.settings.precision:
        work.add_job(plan.pilot_path, "aggregate")
    work.add_job(plan.summary_path, "aggregate", plan.aggregate_seconds())
    work.add_job(plan.figures_path, "figures")
    return work


def forecast(project: Project) -> dict[str, Work]:
    """Per study, then for the real data and the report."""
    rest = Work(disk=1e6 * (1 + len(project.analyses) + 3 * len(project.studies)))
    for analysis in project.analyses.values():
        for path in (analysis.fits_path, analysis.figures_path, *(analysis.mimic.inputs if analysis.mimic else ())):
            rest.add_job(path, "analyse")
    rest.add_job(project.report_path, "analyse")
    rest.add_job(project.published_path, "simulate")
    return {name: _study(plan) for name, plan in project.studies.items()} | {"(real data, report)": rest}


def lack_of_disk(project: Project) -> str | None:
    """What to say when the results that are still to come would not fit on the disk."""
    needed = sum(_study(plan).disk_left for plan in project.studies.values())
    free = shutil.disk_usage(RESULTS if RESULTS.exists() else Path()).free
    if needed <= free:
        return None
    remedy = "Use fewer replicates, or run it on a larger disk."
    if project.config.keep_data:
        remedy += " `keep_data: false` discards the simulated data after use, which are most of it."
    return f"This run would write about {in_bytes(needed)}, and the disk has {in_bytes(free)} free. {remedy}"


def in_bytes(count: float) -> str:
    if count >= 1e9:
        return f"{count / 1e9:,.1f} GB"
    return f"{count / 1e6:,.0f} MB" if count >= 1e7 else f"{count / 1e6:.1f} MB"
