# Loads the plan, and gives each rule its slice of it.

import json
import sys
from pathlib import Path

# In a checkout, the package beside the Snakefile is the one that runs, in the jobs too.
checkout = Path(str(workflow.current_basedir)).resolve().parents[1]
if (checkout / "pipeline" / "__init__.py").is_file():
    sys.path.insert(0, str(checkout))

from pipeline.planning import costs, launching, running
from pipeline.storage.files import as_json

project = running.prepare(workflow)

# Each task arrives as JSON on standard input.
STEP = launching.step_command()
ENV = "../envs/stressfit.yaml"


wildcard_constraints:
    study=r"[^/]+",
    analysis=r"[^/]+",
    method=r"\w+-[0-9a-f]{16}",
    shard=r"[0-9a-f]{16}",
    digest=r"[0-9a-f]{16}",


def study(wildcards):
    return project.studies[wildcards.study]


def shard(wildcards):
    return study(wildcards).shard(wildcards.shard)


def entry(wildcards):
    return study(wildcards).entry(wildcards.method)


def analysis(wildcards):
    return project.analyses[wildcards.analysis]


def task(make):
    return lambda wildcards: json.dumps(as_json(make(wildcards)))


def progress(wildcards):
    return study(wildcards).describe(shard(wildcards))


def memory(cells):
    return lambda wildcards, attempt: costs.memory_mb(cells(wildcards), attempt)


def runtime(seconds):
    return lambda wildcards, attempt: costs.runtime_minutes(seconds(wildcards), attempt)


def shard_cells(wildcards):
    return costs.piece_cells(shard(wildcards))


def file_cells(wildcards):
    return analysis(wildcards).file.stat().st_size // 4


def all_shards(plan):
    """With `precision`, they are known only once the pilot has run."""
    if plan.settings.precision:
        checkpoints.pilot.get(study=plan.name, digest=plan.pilot_digest)
    return plan.shards()


def study_results(wildcards):
    plan = study(wildcards)
    results = plan.results_of(all_shards(plan))
    if plan.settings.precision:
        results.append(plan.pilot_path)
    return results


def everything(wildcards):
    discarding = [] if project.config.keep_data else project.studies.values()
    discarded = [plan.discard_path(shard) for plan in discarding for shard in all_shards(plan)]
    return ["reports/report.html", *project.table_paths, project.published_path, *discarded]
