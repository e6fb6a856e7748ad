"""A study's design in words, in ADEMP order (Morris, White and Crowther 2019)."""

from collections.abc import Sequence

from pipeline.core.wording import listed, percent, sentences, span
from pipeline.evaluation.conditions import describe, show
from pipeline.evaluation.decision.findings import Findings
from pipeline.report.tables.table import Cell, Table, number, word
from pipeline.report.tasks import MethodDescription
from pipeline.report.text import mechanism
from pipeline.report.text.targets import assumed_nulls
from pipeline.report.text.words import BANDS


def aim(study: Findings, is_mimic: bool) -> str:
    goals = []
    if study.estimators:
        goals.append(f"the error and the intervals of {study.names(study.estimators)}")
    if study.tests:
        goals.append(f"the size and power of {study.names(study.tests)}")
    text = "To compare " if len(study.labels) > 1 else "To assess "
    text += ", and ".join(goals) or listed(study.labels)
    if is_mimic:
        text += " on data like the real ones"
    elif conditions := mechanism.conditions(study.outline):
        text += f" when {listed(conditions)}"
    if varied := [name for name, levels in study.factors.items() if len(levels) > 1]:
        text += f", across {listed(varied)}"
    return text + "."


def replicates(study: Findings) -> str:
    each = span([outcome.summary.replicates for outcome in study.outcomes], "{:,.0f}".format)
    text = f"There are {each} replicates"
    if len(study.outcomes) > 1:
        text = f"There are {len(study.outcomes):,} scenarios, with {each} replicates each"
    if len(study.labels) > 1:
        text += ", and every method sees the same replicates"
    return text + "."


def _where(study: Findings, scenarios: Sequence[int]) -> str:
    conditions = describe(study.factors, scenarios)
    return f" where {conditions}" if conditions else ""


def approximation(study: Findings) -> str:
    """Says so if the truth is only the best approximation to a mean that the formula cannot represent."""
    scenarios = [
        i
        for i, (cell, outcome) in enumerate(zip(study.outline.cells, study.outcomes, strict=True))
        if cell.scenario.truth_is_fitted and outcome.summary.departs
    ]
    if not scenarios or not study.estimators:
        return ""
    criterion = study.outline.family.criterion
    opening = f"The formula cannot represent the true mean{_where(study, scenarios)}."
    if _stated_terms(study):
        return (
            f"{opening} The true coefficients that “truth” does not state are its best approximation, by {criterion}."
        )
    return f"{opening} The true coefficients are then its best approximation, by {criterion}."


def _stated_terms(study: Findings) -> list[str]:
    return list(dict.fromkeys(term for outcome in study.outcomes for term in outcome.stated))


def _stated(study: Findings) -> str:
    if terms := _stated_terms(study):
        return f"The study's “truth” states the true value of {listed(terms)}."
    return ""


def remarks(study: Findings) -> list[str]:
    """What the reader should know of the answers of the user's own methods."""
    found = dict.fromkeys(remark for outcome in study.outcomes for remark in outcome.summary.remarks)
    for m in study.estimators:
        if study.outline.methods[m].true_when:
            found[m, "Its true_when is not used, since it returns coefficients and is no test."] = None
    return [f"{study.labels[m]}: {text}" for m, text in found]


def _hypotheses(study: Findings) -> list[str]:
    if not study.states_nulls:
        return ["The hypothesis that is tested is that the fitted model holds the true mean."]
    by_condition: dict[str | None, list[int]] = {}
    for m in study.tests:
        by_condition.setdefault(study.outline.methods[m].true_when, []).append(m)
    parts = []
    for condition, tests in by_condition.items():
        subject = f"The null hypothesis of {study.names(tests)}"
        if condition is None:
            parts.append(f"{subject} is that the fitted model holds the true mean.")
        elif condition in ("true", "false"):
            parts.append(f"{subject} is {condition} in every scenario.")
        else:
            parts.append(f"{subject} is true when {condition}.")
    if len(study.by_hypothesis) > 1:
        parts.append("Tests are compared only if their null hypotheses are true in the same scenarios.")
    return parts


def estimands(study: Findings, real_terms: Sequence[str] = ()) -> str:
    """`real_terms` are those of the data that a mimic stands for."""
    parts = []
    if study.estimators:
        parts += [f"The rankings, verdicts and figures are about {_estimand_names(study)}."]
        parts += [_stated(study), approximation(study)]
        pairs = zip(study.outline.cells, study.outcomes, strict=True)
        if any(outcome.summary.departs and not cell.scenario.truth_is_fitted for cell, outcome in pairs):
            if _stated_terms(study):
                parts.append("Under a departure the other true coefficients are those of the linear part.")
            else:
                parts.append("Under a departure the true coefficients are those of the linear part.")
        renamed = zip(study.outline.cells[0].scenario.terms, real_terms, strict=False)
        if names := [f"{term} is {real}" for term, real in renamed if term != real]:
            parts.append(f"In the tables, {listed(names)}.")
    if study.tests:
        parts += [*_hypotheses(study), assumed_nulls(study, study.tests)]
    return sentences(*parts) or "No method gave a usable result."


def _estimand_names(study: Findings) -> str:
    if study.outline.rules.chosen_estimands:
        return listed(study.terms)
    several = any(cell.scenario.k > 2 for cell in study.outline.cells)
    slopes = "the slopes" if several else "the slope"
    if study.outline.family.intercept_is_estimand:
        return f"the population's intercept and {slopes}"
    return slopes


def truth_table(study: Findings) -> Table | None:
    """Each term's true value, with the scenarios in which it has that value if they differ."""
    if not study.estimators:
        return None
    scenarios_by_value: dict[str, dict[tuple[str, str], list[int]]] = {}
    for i, outcome in enumerate(study.outcomes):
        for term, value in outcome.summary.true.items():
            values = number(value).text, number(outcome.summary.written.get(term)).text
            scenarios_by_value.setdefault(term, {}).setdefault(values, []).append(i)
    has_written = any(outcome.summary.written for outcome in study.outcomes)
    rows = []
    for term, scenarios in scenarios_by_value.items():
        for (true, written), where in scenarios.items():
            tone = "good" if term in study.outcomes[where[0]].summary.estimands else ""
            shown = [Cell(true), Cell(written)] if has_written else [Cell(true)]
            rows.append([Cell(term, tone=tone), *shown, Cell(describe(study.factors, where) or "all")])
    if has_written:
        note = "Estimands are in bold. The coefficient that the config writes is given where it is not the true value."
        return Table("True values", ["Term", "True value", "As written", "Scenarios"], rows, note)
    return Table("True values", ["Term", "True value", "Scenarios"], rows, "Estimands are in bold.")


def method_table(study: Findings, described: Sequence[MethodDescription]) -> Table:
    rows = []
    for method, about in zip(study.outline.methods, described, strict=True):
        parts = [about.summary]
        if not method.label.startswith(f"{method.name} (") and method.label != method.name:
            parts.insert(0, f"{method.name}:")
        if about.yardstick:
            parts.append("(Yardstick.)")
        options = about.defaults | method.options
        options.pop("omega", None)  # a whole matrix
        settings = ", ".join(f"{name} = {show(value)}" for name, value in options.items())
        rows.append([word(method.label), Cell(sentences(*parts)), Cell(settings)])
    return Table("Methods and their options", ["Method", "What it does", "Options"], rows)


def performance(study: Findings) -> str:
    parts = []
    if len(study.estimators) > 1:
        parts.append(f"Estimators are ranked by the {study.error_name(study.rank_by)}.")
    elif study.estimators:
        parts.append(f"The error is the {study.error_name(study.rank_by)}.")
    if len(study.tests) > 1:
        parts.append("Tests are judged on their size first, and then ranked by power.")
    low, high = study.band
    parts.append(
        f"A rate of false rejections, or of intervals that miss, should lie in {BANDS[study.band_name]}: "
        f"{percent(low)} to {percent(high)}."
    )
    return sentences(*parts)
