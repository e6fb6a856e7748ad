"""`stressfit advise`"""

import json
import os
import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from pipeline.cli import shared as flags
from pipeline.core.printing import is_unicode


def advise(
    file: flags.File,
    formula: flags.Formula,
    method: flags.Methods = None,
    family: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="Try the remedies for outliers, missing, censoring or logistic, whatever is found. lack_of_fit also "
            "compares the tests of fit.",
        ),
    ] = None,
    estimand: Annotated[
        list[str] | None, Option(metavar="TERM", help="A term that matters; repeat for several. Default: the slopes.")
    ] = None,
    event: flags.Event = None,
    censored: flags.Censored = None,
    trials: flags.Trials = None,
    weights: flags.Weights = None,
    groups: flags.Groups = None,
    prevalence: flags.Prevalence = None,
    settings: flags.Settings = None,
    replications: Annotated[
        int | None, Option(min=2, help="Simulated data sets. Default: 200, and 1000 for tests of fit.")
    ] = None,
    seed: Annotated[int, Option(min=0)] = 2026,
    cores: Annotated[int, Option(min=1, help="For comparing tests of fit.")] = min(os.cpu_count() or 1, 8),
    output: Annotated[Path, Option("--output", "-o", help="The folder of the study and its report.")] = Path(
        "stressfit-advice"
    ),
    as_json: Annotated[bool, Option("--json", help="Print the advice as JSON.")] = False,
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
    """Say what is wrong with these data, and which analysis to trust on them."""
    from pipeline.advice.advise import advise_design
    from pipeline.advice.answer import bullets
    from pipeline.advice.decision import REPLICATIONS, Question, attended
    from pipeline.advice.tests_of_fit import Request
    from pipeline.cli.advice_folder import AdviceFolder
    from pipeline.formulas.design import Design
    from pipeline.tables.reading import Reading

    options = flags.method_options(settings, prevalence, censored)
    prevalence, side = options.pop("prevalence", None), options.pop("censored", None)
    auxiliary = options.pop("auxiliary", [])
    estimands, concern = tuple(estimand or ()), attended(family)
    question = Question(replications or REPLICATIONS, seed, 0.05, estimands, concern, prevalence, options.get("rho"))
    folder = AdviceFolder(output)
    roles = {"event": event, "trials": trials, "weights": weights, "groups": groups}
    reading = Reading(sheet, encoding, delimiter, decimal, header_row, last_row, missing, not_missing, codes)
    design = Design(formula, file, roles, reading, side, auxiliary if isinstance(auxiliary, list) else [auxiliary])

    wants_tests = family == "lack_of_fit" or (family is None and groups is not None and not method)
    request = Request.of(design, method or [], options, wants_tests)
    advice = advise_design(design, question, request.estimators, request.options, roles, str(file))
    for warning in [*request.left_out, *advice.fit.warnings]:
        flags.warn(warning)

    analysis = {"title": file.name, "file": str(file.resolve()), "formula": formula, "mimic": True}
    given = {**roles, **vars(reading), "censored": side, "prevalence": prevalence, "estimands": list(estimands)}
    analysis |= {name: value for name, value in given.items() if value}
    tests = None
    if request.tests:
        config = {"seed": seed, "replications": replications or 1000}
        tests = folder.compare_tests(config, analysis, request.tests, cores)
    else:
        folder.report({"seed": seed, "replications": question.replications}, analysis, advice)

    if as_json:
        answer = advice.to_dict() | ({"tests": tests} if tests else {})
        print(json.dumps(answer, indent=2, ensure_ascii=not is_unicode(sys.stdout)))
        return
    print(advice.summary())
    if tests:
        print("\nOn the tests of fit:", bullets(tests), sep="\n")
    print(f"\nYour estimates beside this verdict, with figures: {folder.page}")
