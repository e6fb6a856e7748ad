"""`read_estimates`: the per-replicate results behind a published report."""

from os import PathLike
from pathlib import Path

import pandas as pd

from pipeline.core.errors import InputError, unknown
from pipeline.core.results import STATUS_NAMES
from pipeline.evaluation.records import PER_TERM, terms
from pipeline.simulation.scenario import Scenario
from pipeline.storage.files import read_json
from pipeline.storage.paths import CURRENT
from pipeline.storage.studies import StoredStudy
from pipeline.storage.summaries import read_index


def read_estimates(study: str, directory: str | PathLike[str] = ".") -> pd.DataFrame:
    """A row per scenario, method and replicate of the last finished run in `directory`.

    The columns are the varied factors, `method`, `replicate`, `status`, then `coef_x1`, `se_x1`, `df_x1`,
    `true_x1` and so on for estimators, and `statistic` and `p_value` for tests.
    """
    root = Path(directory)
    if not (root / CURRENT).exists():
        raise InputError(f"No run has finished in {root.resolve()}. Run snakemake there first.")
    summaries = read_json(root / CURRENT)["summaries"]
    if study not in summaries:
        raise InputError(unknown("study", study, summaries))
    index, frames = read_index(root / summaries[study]), []
    stored = StoredStudy(index, root)
    for cell in index["cells"]:
        scenario = Scenario(**cell["scenario"])
        levels = {
            name: str(level) if isinstance(level, list | dict) else level for name, level in cell["levels"].items()
        }
        for method in index["methods"]:
            records = stored.records(scenario, method["stem"], 0, index["counts"][scenario.key])
            columns = {
                "method": method["label"],
                "replicate": records.replicate,
                "status": STATUS_NAMES[records.status],
            }
            for part in PER_TERM:
                columns |= {f"{part}_{term}": getattr(records, part)[:, j] for j, term in enumerate(terms(scenario.p))}
            frames.append(
                pd.DataFrame(
                    columns | records.numbers | levels,
                    columns=[*levels, *columns, *(n for n in records.numbers if n not in levels)],
                )
            )
    return pd.concat(frames, ignore_index=True).dropna(axis=1, how="all")
