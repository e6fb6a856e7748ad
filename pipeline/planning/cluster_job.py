"""A job on a cluster parses the workflow again. It plans only its own part, and must find the plan unchanged."""

from collections.abc import Mapping, Sequence
from itertools import takewhile
from pathlib import Path
from typing import Any

from snakemake.target_jobs import parse_target_jobs_cli_args

from pipeline.core.errors import InputError
from pipeline.planning.project import Project

STUDY_RULES = {"generate", "inject", "estimate", "crosscheck", "aggregate", "figures"}
ANALYSIS_RULES = {"analyse", "mimic"}
"""The other rules run where Snakemake itself does."""


def plan_for(command: Sequence[str], config: Path | None, overrides: Mapping[str, Any]) -> Project:
    """The plan that the job, or the group of jobs, which this Snakemake `command` names is a part of."""
    jobs = _target_jobs(command)
    if not jobs or any(job.rulename not in STUDY_RULES | ANALYSIS_RULES for job in jobs):
        return Project.load(config, overrides, thorough=False)  # a user's own rule may need any part
    owners = {job.wildcards_dict["study" if job.rulename in STUDY_RULES else "analysis"] for job in jobs}
    project = Project.load(config, overrides, thorough=False, only=owners)

    # Otherwise the results of the new settings would be stored under the digest of the old ones.
    paths = _planned_paths(project)
    for job in jobs:
        if not any(all(part in path for part in job.wildcards_dict.values()) for path in paths):
            raise InputError(
                "The config, a data file or the code has changed since this run began. Start the run again; "
                "what is finished is kept."
            )
    return project


def _target_jobs(command: Sequence[str]) -> list[Any]:
    """Snakemake itself tells of them only after the Snakefile has been read."""
    if "--target-jobs" not in command:
        return []
    following = command[command.index("--target-jobs") + 1 :]
    return parse_target_jobs_cli_args(takewhile(lambda word: not word.startswith("-"), following))


def _planned_paths(project: Project) -> list[str]:
    paths = []
    for study in project.studies.values():
        paths += [study.summary_path, study.figures_path, *study.inputs, *study.results_of(study.shards())]
    return paths + [analysis.fits_path for analysis in project.analyses.values()]
