"""A job on a cluster parses the workflow again. It plans only its own part, and must find the plan unchanged."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pipeline.core.code.planned_code import PlannedCode
from pipeline.core.errors import InputError
from pipeline.planning.launching import announce
from pipeline.planning.project import Project
from pipeline.planning.snakemake_internals import target_jobs

STUDY_RULES = {"generate", "inject", "estimate", "crosscheck", "aggregate", "figures"}
ANALYSIS_RULES = {"analyse", "mimic"}
"""The other rules run where Snakemake itself does."""


def plan_of_job(command: Sequence[str], config: Path | None, overrides: Mapping[str, Any]) -> Project:
    """If the job's plan is not the run's because of an edit of the code, the error names the file."""
    code = PlannedCode.of_this_run()
    try:
        project = plan_for(command, config, overrides)
    except InputError:
        if code is not None:
            code.verify(Path.cwd())
        raise
    if code is None:
        announce(project.code)
    return project


def plan_for(command: Sequence[str], config: Path | None, overrides: Mapping[str, Any]) -> Project:
    """The plan that the job, or the group of jobs, which this Snakemake `command` names is a part of."""
    jobs = target_jobs(command)
    if not jobs or any(rule not in STUDY_RULES | ANALYSIS_RULES for rule, _ in jobs):
        return Project.load(config, overrides, thorough=False)  # a user's own rule may need any part
    owners = {wildcards["study" if rule in STUDY_RULES else "analysis"] for rule, wildcards in jobs}
    project = Project.load(config, overrides, thorough=False, only=owners)

    # Otherwise the results of the new settings would be stored under the digest of the old ones.
    paths = [analysis.fits_path for analysis in project.analyses.values()]
    for study in project.studies.values():
        paths += [study.summary_path, study.figures_path, *study.inputs, *study.results_of(study.shards())]
    for _, wildcards in jobs:
        if not any(all(part in path for part in wildcards.values()) for path in paths):
            raise InputError(
                "The config, a data file or the code has changed since this run began. Start the run again; "
                "what is finished is kept."
            )
    return project
