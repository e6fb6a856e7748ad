"""`stressfit fit`"""

import json
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from pipeline.cli import shared as flags
from pipeline.core.errors import InputError

if TYPE_CHECKING:
    from pipeline.api.result import Fit
    from pipeline.formulas.design import Design


@dataclass
class Outcome:
    fits: list["Fit"] = field(default_factory=list)
    not_run: dict[str, str] = field(default_factory=dict)
    """For each default method that gave no fit, the reason."""


def fit(
    file: flags.File,
    formula: flags.Formula,
    method: flags.Methods = None,
    event: flags.Event = None,
    censored: flags.Censored = None,
    trials: flags.Trials = None,
    weights: flags.Weights = None,
    groups: flags.Groups = None,
    prevalence: flags.Prevalence = None,
    settings: flags.Settings = None,
    as_json: Annotated[bool, Option("--json", help="Print a list of Fit.to_dict().")] = False,
    completed: Annotated[
        Path | None, Option(metavar="FILE.csv", help="With --set impute=…, write the completed tables there.")
    ] = None,
    sheet: flags.Sheet = None,
    encoding: flags.Encoding = None,
    delimiter: flags.Delimiter = None,
    decimal: flags.Decimal = None,
    header_row: flags.HeaderRow = None,
    last_row: flags.LastRow = None,
    missing: flags.Missing = None,
    not_missing: flags.NotMissing = None,
    codes: flags.Codes = None,
) -> None:
    """Fit methods to a file, side by side."""
    from pipeline.api.single import fit_design
    from pipeline.cli.choosing import design_options, share_out
    from pipeline.cli.completed import check_destination, write_completed
    from pipeline.cli.fit_output import print_fits, reasons_not_run, warning_lines
    from pipeline.formulas.design import Design
    from pipeline.tables.reading import Reading

    options = flags.method_options(settings, prevalence, censored)
    named = share_out(method, options) if method else []
    if completed is not None:
        check_destination(completed, file, named)
    roles = {"event": event, "trials": trials, "weights": weights, "groups": groups}
    reading = Reading(sheet, encoding, delimiter, decimal, header_row, last_row, missing, not_missing, codes)
    design = Design(formula, file, roles, reading, *design_options(named, options, censored))

    if named:
        outcome = Outcome([fit_design(design, analysis, beside=[one.method for one in named]) for analysis in named])
    else:
        outcome = _fit_defaults(design, options)
    if completed is not None:
        write_completed(completed, outcome.fits[0])

    for line in warning_lines(outcome.fits):  # they come first, so that nobody reads the numbers without them
        flags.warn(line)
    if as_json:
        print(json.dumps([result.to_dict() for result in outcome.fits], indent=2, allow_nan=False))
    else:
        print_fits(outcome.fits)
    sys.stdout.flush()
    for line in reasons_not_run(outcome.not_run):
        flags.warn(line)


def _fit_defaults(design: "Design", options: dict[str, Any]) -> Outcome:
    """Fit the methods that apply. One that cannot take the data or the options is passed over, with its reason."""
    from pipeline.analysis.chain import Analysis
    from pipeline.api.single import fit_design
    from pipeline.cli.choosing import default_methods, options_by_method

    defaults, outcome = default_methods(design, options), Outcome()
    for method, share in zip(defaults.methods, options_by_method(defaults.methods, options), strict=True):
        for name in share.keys() & method.options.keys():
            method.check_option(name, share[name])
        try:
            outcome.fits.append(fit_design(design, Analysis.outside_study(method.name, share), beside=defaults.methods))
        except InputError as error:
            outcome.not_run[method.name] = str(error)
    if not any(result.method in defaults.essential for result in outcome.fits):
        raise InputError(next(reason for name, reason in outcome.not_run.items() if name in defaults.essential))
    return outcome
