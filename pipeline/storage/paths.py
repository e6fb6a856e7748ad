"""The layout of the working directory."""

from pathlib import Path

RESULTS, REPORTS = Path("results"), Path("reports")
LEDGER = "shard.json"
"""Tells the planner what a shard's folder holds."""
CAPTIONS = "figures.json"
"""Lists a folder of figures."""
VERDICTS = "verdicts.json"
CURRENT = RESULTS / "current.json"
"""Names the summary of each study in the published report."""


def study_folder(study: str) -> Path:
    return RESULTS / "studies" / study


def shard_folder(study: str, shard: str) -> Path:
    return study_folder(study) / "shards" / shard


def analysis_folder(analysis: str) -> Path:
    return RESULTS / "analyses" / analysis
