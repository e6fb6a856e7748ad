"""What `stressfit fit` prints. A sentence that holds for several methods is printed once."""

import re
from collections.abc import Mapping, Sequence

from pipeline.api.presentation import merged, results_text, section
from pipeline.api.result import ALPHA, Fit
from pipeline.cli.shared import in_flags, print_table
from pipeline.report.tables.table import number, with_error

TEST_COLUMNS = ("statistic", "df_num", "df_den", "p_value")


def print_fits(fits: Sequence[Fit]) -> None:
    """The results, what was read, the diagnosis, and the notes that are no warnings."""
    if len(fits) == 1:
        print(results_text(fits[0], ALPHA))
    else:
        _print_side_by_side(fits)
    read = merged([(fit.label, [f"{fit.label}: {fit.read[0]}"]) for fit in fits])  # the rows may differ by method
    read += dict.fromkeys(line for fit in fits for line in fit.read[1:])
    read += dict.fromkeys(note.text for fit in fits for note in fit.matrix.notes if not note.warning)
    notes = merged([(fit.label, [note for note in fit.notes if note not in (*fit.warnings, *read)]) for fit in fits])
    text = section("Read", read) + section("Noticed", list(fits[0].defects.values())) + section("Notes", notes)
    print(in_flags(text).removeprefix("\n"))


def warning_lines(fits: Sequence[Fit]) -> list[str]:
    return merged([(fit.label, fit.warnings) for fit in fits])


def reasons_not_run(not_run: Mapping[str, str]) -> list[str]:
    """A line for each reason. Those that differ only in the name of the method are one."""
    alike: dict[str, list[str]] = {}
    for name, reason in not_run.items():
        alike.setdefault(re.sub(rf"^{name}\b", "", reason), []).append(name)
    lines = []
    for reason, (first, *others) in alike.items():
        if reason == not_run[first]:
            lines.append(f"Not run: {', '.join([first, *others])}. {reason}")
        elif others:
            lines.append(f"Not run: {not_run[first]} The same goes for {', '.join(others)}.")
        else:
            lines.append(f"Not run: {not_run[first]}")
    return lines


def _print_side_by_side(fits: Sequence[Fit]) -> None:
    print(fits[0].formula)
    if estimators := [fit for fit in fits if not fit.is_test]:
        print()
        _print_estimates(estimators)
    if tests := [fit for fit in fits if fit.is_test]:
        print()
        rows = [[fit.label, fit.status, *(number(getattr(fit, name)).text for name in TEST_COLUMNS)] for fit in tests]
        print_table(["test of fit", "status", *TEST_COLUMNS], rows, numeric_from=2)


def _print_estimates(fits: Sequence[Fit]) -> None:
    terms = list(dict.fromkeys(term for fit in fits for term in fit.terms))
    rows = []
    for fit in fits:
        cells = {row.term: _pasteable(with_error(row.coef, row.se, digits=3).text) for row in fit.tidy().itertuples()}
        rows.append([fit.label, fit.status, str(fit.n), *(cells.get(term, "") for term in terms)])
    print_table(["method", "status", "rows", *terms], rows, numeric_from=2)
    print("Standard errors are in brackets.")

    # Percentile and profile limits, and those of a user's function, cannot be worked out from the standard errors.
    rows = []
    for fit in fits:
        if "low" in fit.result.arrays() and fit.usable:
            cells = {row.term: f"{row.low:.4g} to {row.high:.4g}" for row in fit.tidy().itertuples()}
            rows.append([fit.label, *(cells.get(term, "") for term in terms)])
    if rows:
        print()
        print_table(["95% limits", *terms], rows, numeric_from=1)


def _pasteable(text: str) -> str:
    """Numbers that other programs can read."""
    return text.replace("−", "-").replace(",", "")
