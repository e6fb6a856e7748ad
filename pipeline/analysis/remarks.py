"""What the reader of a single fit should be told about its imputation and its resamples, as sentences."""

from collections.abc import Iterable, Iterator
from itertools import product

import numpy as np

from pipeline.core.dataset import DataSet
from pipeline.core.results import Result
from pipeline.core.sample import Array
from pipeline.estimators.declaration import Method
from pipeline.imputation.auxiliary import Use, cycles_needed, is_constant, uses_of
from pipeline.imputation.chained import Imputation
from pipeline.imputation.predictors import nonlinear_columns, taking_part
from pipeline.imputation.targets import active_rows, lacks_values

FAILED_SHARE = 0.05
"""Up to this share of the resamples may fail without a warning."""
OUTLIER_WEIGHT = 0.25
"""A robust fit that gives a row less weight than this has found an outlier."""
WHY_LEFT_OUT = {
    Use.constant: "the auxiliary column {name!r} was left out, since it is constant in the rows that the imputation "
    "models learn from.",
    Use.copy: "the auxiliary column {name!r} was left out. It is a copy of other columns, or follows from them, and is "
    "missing in rows where they are, so each would only be imputed from the other. Where it has a value that they "
    "lack, fill that in before you fit.",
    Use.absent: "the auxiliary column {name!r} was left out, since it is missing in every row that has a value to "
    "impute.",
}


def _failed_resamples(result: Result) -> int:
    return int(np.nan_to_num(result.extras["failed_resamples"][0]))


def bootstrap_note(label: str, resamples: int, result: Result) -> str:
    return f"{label}: {resamples:,} bootstrap resamples, of which {_failed_resamples(result):,} failed."


def bootstrap_warnings(label: str, resamples: int, result: Result) -> list[str]:
    failed = _failed_resamples(result)
    if failed <= FAILED_SHARE * resamples:
        return []
    return [
        f"{label}: {failed:,} of {resamples:,} bootstrap resamples failed ({failed / resamples:.0%}). The standard "
        "errors and intervals rest on the others, and may be too narrow. Rare levels, few events and separation are "
        "the usual causes."
    ]


def _left_out(data: DataSet, imputation: Imputation) -> dict[str, Use]:
    """The auxiliary columns that take no part."""
    with np.errstate(all="ignore"):
        uses = uses_of(data, imputation.auxiliary)
    return {name: Use(use[0]) for name, use in uses.items() if use[0] != Use.kept}


def _columns(data: DataSet, imputation: Imputation) -> dict[str, Array]:
    """The variables that take part and the response, in the rows that do."""
    left_out = _left_out(data, imputation)
    auxiliary = [name for name in imputation.auxiliary if name not in left_out]
    columns = {data.variables[j].name: data.values[0, :, j] for j in taking_part(data, auxiliary)}
    columns[data.response.name] = data.response.values[0]
    active = active_rows(data)[0]
    return {name: values[active] for name, values in columns.items()}


def _missing_counts(data: DataSet, imputation: Imputation) -> dict[str, int]:
    """How many values of each variable are imputed, where any are."""
    if not lacks_values(data)[0]:
        return {}
    counts = {name: int(np.isnan(values).sum()) for name, values in _columns(data, imputation).items()}
    return {name: count for name, count in counts.items() if count}


def imputation_notes(label: str, imputation: Imputation, data: DataSet) -> list[str]:
    counts = _missing_counts(data, imputation)
    if not counts:
        return [f"{label}: there is no missing value to impute."]
    listed = ", ".join(f"{count:,} of {name}" for name, count in counts.items())
    sentences = [f"missing values were imputed by {imputation.imputer.summary} ({listed})."]
    if imputation.imputer.has_model:
        sentences += [WHY_LEFT_OUT[use].format(name=name) for name, use in _left_out(data, imputation).items()]
        sentences += _constant_predictors(_columns(data, imputation), counts)
    return [f"{label}: {sentence}" for sentence in sentences]


def _constant_predictors(columns: dict[str, Array], incomplete: Iterable[str]) -> Iterator[str]:
    for target in incomplete:
        for name, values in columns.items():
            both_observed = ~np.isnan(values) & ~np.isnan(columns[target])
            if name != target and is_constant(values[None], both_observed[None])[0]:
                yield f"{name!r} is constant in the rows where {target!r} is observed, so it cannot help to impute it."


def imputation_warnings(
    label: str, method: Method, imputation: Imputation, data: DataSet, result: Result, resampled: bool
) -> list[str]:
    counts = _missing_counts(data, imputation)
    if not counts:
        return []
    sentences = []
    if not imputation.imputer.proper and not resampled:
        sentences.append(
            f"{imputation.method} leaves out some of the uncertainty about the missing values, so the intervals are "
            "too narrow. Use impute: pmm or impute: norm."
        )
    incomplete = [j for j in data.terms.variables if data.variables[j].name in counts]
    recomputed = dict.fromkeys(name for j in incomplete for name in nonlinear_columns(data, j))
    if recomputed:
        sentences.append(_recomputed(list(recomputed), imputation))
    if imputation.imputer.has_model:
        sentences += _slow_pairs(data, imputation)
    if method.robust and (sentence := _outliers(result)):
        sentences.append(sentence)
    return [f"{label}: {sentence}" for sentence in sentences]


def _slow_pairs(data: DataSet, imputation: Imputation) -> Iterator[str]:
    columns = _columns(data, imputation)
    for name, other in product(imputation.auxiliary, columns):
        if name == other or name not in columns:
            continue
        with np.errstate(all="ignore"):
            needed = cycles_needed(columns[name], columns[other])
        if needed > imputation.cycles:
            yield (
                f"{name!r} and {other!r} are closely related and missing in the same rows, so after "
                f"{imputation.cycles} cycles their imputed values still lean towards the mean. Leave {name!r} out of "
                f"auxiliary, or set cycles to {2 * needed} or more."
            )


def _recomputed(columns: list[str], imputation: Imputation) -> str:
    remedy = "Compare with impute: pmm, and with the complete rows (leave impute out)."
    if imputation.method == "pmm":
        remedy = "pmm suffers less from this than the other methods; compare with the complete rows (leave impute out)."
    return (
        f"squares, interactions and the like ({', '.join(columns)}) are recomputed from imputed values, which biases "
        f"their coefficients towards 0. {remedy}"
    )


def _outliers(result: Result) -> str | None:
    remedy = "Compare with the fit to the complete rows (leave impute out)."
    kept_out = result.extras.get("outliers_kept_out", np.zeros(1))[0]
    if kept_out > 0:
        return (
            f"the fit finds outliers, and the imputation models are not robust. The clear ones ({kept_out:.0f} of the "
            f"rows) were kept out of those models, but one in an incomplete row can go unseen. {remedy}"
        )
    if np.isnan(kept_out):
        return (
            "the imputation models are not robust, and the complete rows give no fit by which to find outliers and "
            f"keep them out. {remedy}"
        )
    if "weights" in result.rows and (result.rows["weights"][0] < OUTLIER_WEIGHT).any():
        return f"the fit finds outliers, and the imputation models are not robust to them. {remedy}"
    return None
