"""What the reader of a fit is told: which rows and categories went into it, and what to be wary of."""

from collections.abc import Sequence

import numpy as np

from pipeline.analysis.application import Application
from pipeline.core.errors import InputError
from pipeline.core.results import Result, Status
from pipeline.core.roles import ROLES
from pipeline.estimators.declaration import Method
from pipeline.formulas.design import Design, Matrix
from pipeline.imputation.targets import active_rows
from pipeline.tables.notes import Note, counted, listing
from pipeline.tables.reading import flag_with


def rows_used(result: Result) -> int:
    assert result.n is not None  # the runner fills it in
    return int(result.n[0])


def rows_line(design: Design, matrix: Matrix, applied: Application, result: Result) -> str:
    """The rows that were used, and the causes for which the others were not."""
    used = rows_used(result)
    if used == design.n:
        return f"All {design.n:,} rows were used."
    line = f"{design.n - used:,} of {design.n:,} rows were dropped"
    causes = _unusable_rows(design, matrix, applied, result)
    if censored := _censored_rows_left_out(matrix, applied, result):
        causes.append(f"{censored:,} censored")
    if (far := result.extras.get("far_rows", np.zeros(1))[0]) > 0:
        causes.append(f"{far:,.0f} far out in the covariates")
    if causes:
        line += f" ({'; '.join(causes)})"
    return f"{line}, which leaves {used:,}."


def _unusable_rows(design: Design, matrix: Matrix, applied: Application, result: Result) -> list[str]:
    """The rows that lack a value, by column, and those that count for nothing."""
    data, causes = matrix.data, []
    missing = dict(matrix.dropped_by)
    # These analyses are given the incomplete rows, and themselves leave out those that they cannot complete.
    left_out = None
    if applied.imputation is not None:
        left_out = matrix.kept & ~active_rows(applied.data)[0]
    elif "filled" in result.rows:
        left_out = matrix.kept & np.isnan(result.rows["filled"][0]).any(axis=1)
    if left_out is not None:
        columns = {design.response: data.response.values[0]}
        if applied.imputation is None:
            columns |= {data.variables[j].name: data.values[0, :, j] for j in data.terms.variables}
        for name, values in columns.items():
            if count := int(np.isnan(values[left_out]).sum()):
                missing[name] = missing.get(name, 0) + count
    if missing:
        causes.append("missing values: " + ", ".join(f"{count:,} in {name}" for name, count in missing.items()))

    for name, sizes in applied.data.roles.items():
        if ROLES[name].of_size_zero and (zeros := int(np.count_nonzero(sizes[0, matrix.kept] == 0))):
            causes.append(f"{zeros:,} with {ROLES[name].of_size_zero}")
    return causes


def _censored_rows_left_out(matrix: Matrix, applied: Application, result: Result) -> int:
    """The censored rows, if the method has used none but the others."""
    event = matrix.sample.event
    if event is None or "event" not in applied.estimator.method.needs:
        return 0
    event = event[0, matrix.kept & ~np.isnan(matrix.sample.y[0])]
    return int((event == 0).sum()) if rows_used(result) == (event == 1).sum() else 0


def variable_lines(design: Design, matrix: Matrix) -> list[str]:
    """The categories with their baselines, and how the response was taken."""
    lines = []
    for category in matrix.baselines:
        line = f"{category.name} is a category with {counted(len(category.levels), 'level')}"
        line += f" ({listing(category.levels)})"
        if category.level is None:
            lines.append(f"{line}.")
        else:
            lines.append(f"{line}; the baseline is {category.level}.")
    sample = matrix.sample
    known = matrix.kept & ~np.isnan(sample.y[0])
    if sample.event is not None:
        if not (sample.event[0, known] == 0).any():  # otherwise the diagnosis counts them
            lines.append("No row is censored.")
    elif sample.trials is not None or design.is_binary:
        trials = np.ones(design.n) if sample.trials is None else sample.trials[0]
        known &= ~np.isnan(trials)
        events, total = sample.y[0, known].sum(), trials[known].sum()
        if total > 0:
            lines.append(f"Events: {events:,.0f} in {total:,.0f} trials ({events / total:.1%}).")
    return lines


def defects_of(design: Design, fitted: Matrix) -> dict[str, str]:
    """The diagnosis of `advise`, which looks at the incomplete rows too."""
    from pipeline.diagnosis.diagnose import diagnose, with_events  # a fit that is not asked does without it

    try:
        data = design.matrix(keep_incomplete=True, roles=tuple(design.roles)).data
    except InputError:  # a term is undefined in a row that the fit has dropped
        data = fitted.data
    return {defect.name: defect.evidence for defect in diagnose(with_events(data)).defects}


def notes_on_fit(
    design: Design, matrix: Matrix, applied: Application, result: Result, beside: Sequence[Method]
) -> list[Note]:
    """The notes on the file and the formula, and then those on this analysis, each of which starts with its label."""
    method, label = applied.estimator.method, applied.label
    shown = method.reads
    status = Status(result.status[0])

    warned = []
    if status in (Status.separated, Status.not_converged):
        reason = None if result.message is None else result.message[0]
        warned.append(f"{status.name}. {reason or method.remedies.get(status, '')}".strip())
    # A method for missing values was chosen for its way with them, so the rows that it drops are no surprise.
    expected = method.takes_missing and applied.imputation is None
    if rows_used(result) < design.n and not expected and _unusable_rows(design, matrix, applied, result):
        warned.append(rows_line(design, matrix, applied, result))
    warned = [*_requests_not_met(design, method, beside), *warned]

    plain: list[str] = []
    if "event" in design.roles and "event" not in shown:
        # Whoever writes Surv() or has cells such as <0.1 expects a censored fit, even of the default method.
        sentences = warned if "event" in design.implied_roles else plain
        sentences.append("the method takes censored values as observed; tobit and buckley_james do not.")
    if status == Status.exact_fit:
        plain.append("the rows that it rests on are fitted exactly, so there is no error to estimate.")
    if "within_groups" in result.extras:
        plain.append(_strongest_evidence(result))

    return [
        *matrix.notes,
        *(Note(f"{label}: {text}", warning=True) for text in warned),
        *(Note(text, warning=True) for text in applied.warnings(result)),
        *(Note(text) for text in applied.notes(result)),
        *(Note(f"{label}: {text}") for text in plain),
    ]


def _requests_not_met(design: Design, method: Method, beside: Sequence[Method]) -> list[str]:
    """What the user asked for, or may believe to have asked for, and does not get."""
    shown, sentences = method.reads, []
    if "weights" in design.roles and "weights" not in shown:
        sentences.append(f"the method does not use the weights.{_remedy_for_counts(design)}")
    if "trials" in design.roles and "trials" not in shown:
        sentences.append("the method does not use the trials.")
    if "groups" in design.roles and not any("groups" in one.reads for one in (method, *beside)):
        sentences.append(
            "no chosen method uses the groups, which are near replicates for a test of fit. The rows are taken as "
            "independent, so if the rows of a group belong together, the standard errors can be far too small."
        )
    if method.name == "mixed" and not design.missing:
        sentences.append(
            "this is not a mixed model, and has no random effects. It is a way to fill missing values, and with none "
            "to fill it is least squares."
        )
    return sentences


def _remedy_for_counts(design: Design) -> str:
    """Whole weights are often the counts of a table, of which each row stands for several observations."""
    weights = design.complete.sample.weights
    if weights is None or (weights != np.rint(weights))[~np.isnan(weights)].any():
        return ""
    counts = design.roles["weights"]
    if design.kind == "continuous" and design.is_binary:
        return (
            f" If {counts} counts the observations that a row stands for, write ({design.response}) * ({counts}) as "
            f"the response, and use {flag_with('trials', counts)} in place of the weights."
        )
    return f" If {counts} counts the observations that a row stands for, repeat each row that often."


def _strongest_evidence(result: Result) -> str:
    """Where a test over several groupings found the lack of fit."""
    size = result.extras["group_size"][0]
    groups = f"groups of {size:g}" if size > 0 else "the groups"
    place = "within" if result.extras["within_groups"][0] else "between"
    return f"the evidence is strongest {place} {groups}."
