"""`read_estimates`: the per-replicate results behind a published report."""

from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline.core.errors import InputError, unknown
from pipeline.core.results import STATUS_NAMES
from pipeline.evaluation.outline import Outline
from pipeline.evaluation.records import OWN_INFERENCE, PER_FIT, PER_TERM, Records
from pipeline.storage.estimates import column_of
from pipeline.storage.files import read_json, read_typed
from pipeline.storage.paths import CURRENT
from pipeline.storage.studies import StoredStudy
from pipeline.storage.summaries import INDEX


def read_estimates(study: str, directory: str | PathLike[str] = ".") -> pd.DataFrame:
    """Every replicate's results from the last finished run.

    Parameters
    ----------
    study : str
        The study's name in the config.
    directory : path, optional
        The working directory of the run.

    Returns
    -------
    pandas.DataFrame
        A row per scenario, method and replicate. The columns are the varied factors, `method`, `replicate` and
        `status`. Estimators add `coef_TERM`, `se_TERM`, `df_TERM` and `true_TERM` for each term, and `low_TERM` and
        `high_TERM` where the limits are not t × SE, and `p_values_TERM` where your own function gives them. Tests
        add `statistic` and `p_value`.

    Examples
    --------
    >>> read_estimates("outliers", "no-such-folder")  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    pipeline.core.errors.InputError: No run has finished in ...
    """
    root = Path(directory)
    if not (root / CURRENT).exists():
        raise InputError(f"No run has finished in {root.resolve()}. Run snakemake there first.")
    summaries = read_json(root / CURRENT)["summaries"]
    if study not in summaries:
        raise InputError(unknown("study", study, summaries))
    outline = read_typed(root / summaries[study] / INDEX, Outline)
    stored, frames = StoredStudy(outline, root), []
    for cell in outline.cells:
        levels = {name: str(level) if isinstance(level, list | dict) else level for name, level in cell.levels.items()}
        for method in outline.methods:
            records = stored.records(cell.scenario, method.stem, 0, outline.counts[cell.scenario.key])
            # A factor that has the name of a result's column keeps that column.
            frames.append(
                pd.DataFrame(levels | {"method": method.label} | _columns(records.with_truth(cell.truth)) | levels)
            )
    return pd.concat(frames, ignore_index=True).dropna(axis=1, how="all")


def _columns(records: Records) -> dict[str, Any]:
    columns = {"replicate": records.replicate, "status": STATUS_NAMES[records.status]}
    for part in (*PER_TERM, *OWN_INFERENCE):
        if (values := getattr(records, part)) is not None:
            columns |= {f"{part}_{term}": values[:, j] for j, term in enumerate(records.terms)}
    columns |= {column_of(name, records.terms): getattr(records, name) for name in PER_FIT}
    return columns | records.damage
