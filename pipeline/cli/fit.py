"""`stressfit fit`"""

import json
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

from typer import Option

from pipeline.cli import shared as flags
from pipeline.core.errors import MESSAGE_MARK, InputError

if TYPE_CHECKING:
    from pipeline.api.result import Fit


def fit(
    file: flags.File,
    formula: flags.Formula,
    method: flags.Methods = None,
    event: flags.Event = None,
    trials: flags.Trials = None,
    weights: flags.Weights = None,
    groups: flags.Groups = None,
    prevalence: flags.Prevalence = None,
    settings: flags.Settings = None,
    as_json: Annotated[bool, Option("--json", help="Print a list of Fit.to_dict().")] = False,
    sheet: flags.Sheet = None,
    encoding: flags.Encoding = None,
    delimiter: flags.Delimiter = None,
    decimal: flags.Decimal = None,
    header_row: flags.HeaderRow = None,
    last_row: flags.LastRow = None,
    missing: flags.Missing = None,
) -> None:
    """Fit methods to a file, side by side."""
    from pipeline.advice.survey import family_of_data, noticed, routine_tests
    from pipeline.api.single import NoFit, fit_design
    from pipeline.cli.choosing import applicable, share_out
    from pipeline.estimators.own_method import find_method
    from pipeline.formulas.design import Design
    from pipeline.tables.reading import Reading

    named = [find_method(name) for name in method or []]
    options = flags.method_options(settings, prevalence)
    roles = {"event": event, "trials": trials, "weights": weights, "groups": groups}
    design = Design(
        formula, file, roles, Reading(sheet, encoding, delimiter, decimal, header_row, last_row, [*(missing or [])])
    )
    if named:
        family, chosen, skipped = None, share_out(named, options), list[str]()
    else:
        family = family_of_data(design)
        chosen, skipped = applicable(design, family, options, routine_tests(design, options) * (family == "outliers"))

    fits, cautions, failures = [], [], []
    for declared, own in chosen:
        try:
            result, warned = fit_design(design, declared, own)
        except NoFit as failure:
            if named:
                raise
            failures.append(str(failure))
            continue
        fits.append(result)
        cautions += warned
    if failures and not any(
        result.declared.family == family or (result.method == "ols" and family == "outliers") for result in fits
    ):
        raise InputError(failures[0])
    remarks = [*dict.fromkeys(cautions), *(f"Not run: {reason}" for reason in dict.fromkeys(skipped + failures))]

    if as_json:
        print(json.dumps([result.to_dict() for result in fits], indent=2, allow_nan=False))
    else:
        if len(fits) == 1:
            print(fits[0].summary())
        else:
            _side_by_side(fits)
        notes = [note for result in fits if len(fits) > 1 for note in result.notes if note not in cautions]
        if said := [*noticed(design, fits), *notes]:
            print("\nNoticed:", *(f"- {line}" for line in said), sep="\n")
    sys.stdout.flush()
    for remark in remarks:
        print(f"{MESSAGE_MARK}warning: {remark}", file=sys.stderr)


def _side_by_side(fits: Sequence["Fit"]) -> None:
    from pipeline.report.tables import number, with_error

    print(fits[0].design.formula.text, end="\n\n")
    if estimators := [fit for fit in fits if not fit.is_test]:
        terms = list(dict.fromkeys(term for fit in estimators for term in fit.terms))
        rows = []
        for fit in estimators:
            cells = {
                term: with_error(coef, se, digits=3).text
                for term, coef, se in zip(fit.terms, fit.coef, fit.se, strict=True)
            }
            rows.append([fit.method, fit.status, str(fit.n), *(cells.get(term, "") for term in terms)])
        flags.print_table(["method", "status", "rows", *terms], (_ascii(row) for row in rows), numeric_from=2)
        print("Standard errors are in brackets.")
    if tests := [fit for fit in fits if fit.is_test]:
        print(end="\n" * bool(estimators))
        columns = ("statistic", "df_num", "df_den", "p_value")
        rows = [[fit.method, fit.status, *(number(getattr(fit, name)).text for name in columns)] for fit in tests]
        flags.print_table(["test of fit", "status", *columns], rows, numeric_from=2)


def _ascii(row: Sequence[str]) -> list[str]:
    """Numbers that can be pasted elsewhere."""
    return [cell.replace("−", "-").replace(",", "") for cell in row]
