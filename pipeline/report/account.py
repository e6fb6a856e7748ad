"""A study in words, in ADEMP order (Morris, White and Crowther 2019), from its settings alone."""

from collections.abc import Mapping, Sequence
from typing import Any

from pipeline.advice.mimic import RECIPES
from pipeline.evaluation.conditions import show
from pipeline.evaluation.findings import Findings
from pipeline.evaluation.verdicts import MEASURES, listed, percent
from pipeline.report.tables import Cell, Table, word
from pipeline.report.words import BANDS
from pipeline.simulation.defects.registry import DEFECTS
from pipeline.simulation.generators.registry import MODELS

_MODELS = {
    "linear": "The response is linear in the covariates, plus an error and any departure.",
    "logistic": "Events are binomial, with a logit that is linear in the covariates.",
}
_DEFECTS = {
    "missing": "values go missing",
    "outliers": "some rows are outliers",
    "censoring": "the response is right-censored",
    "case_control": "the sample's event rate is not the population's",
}


def _first(study: Findings) -> tuple[Mapping[str, Any], Mapping[str, Any]]:
    scenario = study.index["cells"][0]["scenario"]
    return scenario["generate"], scenario["inject"]


def aim(study: Findings) -> str:
    generate, inject = _first(study)
    goals = ["the error and the intervals of " + listed([study.labels[m] for m in study.estimators])] * bool(
        study.estimators
    )
    goals += ["the level and power of " + listed([study.labels[m] for m in study.tests])] * bool(study.tests)
    when = (
        f" when {_DEFECTS[inject['defect']]}"
        if inject
        else " on data like the real ones" * (generate["model"] == "mimic")
    )
    varied = [name for name, levels in study.factors.items() if len(levels) > 1]
    return (
        f"To compare {', and '.join(goals) or listed(study.labels)}{when}{f', across {listed(varied)}' * bool(varied)}."
    )


def mimic_assumptions(study: Findings) -> str | None:
    generate, _ = _first(study)
    if generate["model"] != "mimic":
        return None
    recipe, scenario = RECIPES[generate["family"]], study.index["cells"][0]["scenario"]
    favoured = f" Since {recipe.truth.name} supplied the truth, it may be favoured." * bool(study.estimators)
    return (
        f"The data's own {scenario['n']:,} rows of covariates are kept, and the fit of {recipe.truth.name} is the"
        f" truth. {recipe.assumes}{favoured}"
    )


def mechanism(study: Findings) -> str:
    generate, inject = _first(study)
    text = mimic_assumptions(study) or _MODELS.get(generate["model"], f"The data come from {generate['model']}.")
    counts = sorted({outcome.facts["replicates"] for outcome in study.outcomes})
    each = f"{counts[0]:,}" + f" to {counts[-1]:,}" * (len(counts) > 1)
    scenarios = (
        f"The factors cross into {len(study.outcomes):,} scenarios, with {each} replicates each"
        if len(study.outcomes) > 1
        else f"There are {each} replicates"
    )
    damage = f" Then {_DEFECTS[inject['defect']]}." if inject else ""
    return f"{text}{damage} {scenarios}, and every method sees the same data."


def parameter_table(study: Findings) -> Table | None:
    generate, inject = _first(study)
    declared = dict(MODELS[generate["model"]].options) if generate["model"] in MODELS else {}
    declared |= DEFECTS[inject["defect"]].options if inject else {}
    rows, defaults = [], []
    for name, value in (*generate.items(), *inject.items()):
        if name in ("truth_file", "family") or generate["model"] == "mimic":
            continue
        if name not in study.factors and name in declared and value == declared[name].default:
            defaults.append(f"{name} = {show(value)}")
            continue
        values = ", ".join(map(show, study.factors.get(name, [value])))
        rows.append(
            [
                Cell(name, code=True),
                Cell(values, tone="good" * (name in study.factors)),
                Cell(declared[name].help if name in declared else ""),
            ]
        )
    note = "Varied factors are in bold. " * bool(study.factors) + f"At their defaults: {', '.join(defaults)}." * bool(
        defaults
    )
    return Table("Settings", ["Parameter", "Value", "Meaning"], rows, note) if rows else None


def estimands(study: Findings, names: Sequence[str] = ()) -> str:
    """`names` are the real terms of a mimic."""
    sentences = []
    if study.estimators:
        truths = {tuple(f"{value:.4g}" for value in outcome.facts["true"]) for outcome in study.outcomes}
        known = f": {', '.join(truths.pop())}" if len(truths) == 1 else ", which change with the scenario"
        sentences.append(f"The intercept and the slopes{' of the population' * study.binary}{known}.")
        if len(study.nulls) < len(study.outcomes):
            sentences.append("Under a departure they are the coefficients of the linear part.")
        if names:
            sentences.append(
                "In the tables, " + listed([f"x{j} is {name}" for j, name in enumerate(names[1:], 1)]) + "."
            )
    if study.tests:
        sentences.append("The tests' hypothesis is that the mean is linear in the covariates.")
    return " ".join(sentences) or "No method gave a usable result."


def method_table(entries: Sequence[Mapping[str, Any]], described: Sequence[Mapping[str, Any]]) -> Table:
    rows = []
    for entry, about in zip(entries, described, strict=True):
        options = {name: value for name, value in (about["defaults"] | entry["options"]).items() if name != "omega"}
        name = f"{entry['name']}: " * (entry["name"] != entry["label"])
        summary = name + about["summary"] + " (Yardstick.)" * about["yardstick"]
        rows.append(
            [
                word(entry["label"]),
                Cell(summary),
                Cell(", ".join(f"{key} = {show(value)}" for key, value in options.items())),
            ]
        )
    return Table("Methods and their options", ["Method", "What it does", "Options"], rows)


def performance(study: Findings) -> str:
    low, high = study.band
    ranked = [f"Estimators are ranked by the {MEASURES[study.rank_by]}."] * bool(study.estimators)
    ranked += ["Tests are judged on their level first, and then ranked by power."] * bool(study.tests)
    return (
        f"{' '.join(ranked)} A rate of false rejections, or of intervals that miss, should lie in"
        f" {BANDS[study.band_name]}: {percent(low)} to {percent(high)}."
    )
