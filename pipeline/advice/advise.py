"""`advise`: diagnose one table, simulate data like it, and recommend an analysis."""

import os
from collections.abc import Collection, Sequence
from typing import Any

from pipeline.advice.answer import Advice
from pipeline.advice.candidates import Candidate, may_be_events
from pipeline.advice.decision import REPLICATIONS, SEED, Question, attended, decide
from pipeline.advice.repeating import command_for
from pipeline.advice.settings import able_to_run, with_known_facts, with_settings
from pipeline.advice.subject import data_of
from pipeline.api.result import Fit
from pipeline.api.single import NoFit, fit_design, prepare, warn_of
from pipeline.core.errors import InputError
from pipeline.core.results import Status
from pipeline.core.sample import Side
from pipeline.diagnosis.diagnose import diagnose
from pipeline.estimators.declaration import Options
from pipeline.formulas.design import Design
from pipeline.tables.reading import Codes, Reading
from pipeline.tables.table import Source


def advise(
    formula: str,
    data: Source,
    *,
    replications: int = REPLICATIONS,
    seed: int = SEED,
    estimands: str | Sequence[str] = (),
    methods: str | Sequence[str] = (),
    family: str | None = None,
    alpha: float = 0.05,
    event: str | None = None,
    censored: Side | None = None,
    trials: str | None = None,
    weights: str | None = None,
    groups: str | None = None,
    prevalence: float | None = None,
    auxiliary: str | Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    last_row: int | None = None,
    missing: Codes = None,
    not_missing: Codes = None,
    codes: str | Collection[str] | None = None,
    **options: Any,
) -> Advice:
    """Find what is wrong with a table, and recommend one analysis of it.

    Whole analyses (imputation, estimator and standard errors) are compared on simulated data that have every defect
    that was found. Nothing is written to disk.

    Parameters
    ----------
    formula : str
        Such as `"y ~ a + log(b)"`.
    data : pandas.DataFrame or path
        The table, as in `fit`.
    replications : int, default 200
        The number of simulated data sets.
    seed : int, default 2026
        The simulated data follow from it.
    estimands : list of str, optional
        The terms whose estimates matter. The default is every slope.
    methods : list of str, optional
        The estimators to choose among. The default is every analysis that suits the defects.
    family : {"outliers", "missing", "censoring", "logistic", "lack_of_fit"}, optional
        A kind of defect whose remedies are to be tried, whether or not it is found.
    alpha : float, default 0.05
        The intervals that are judged and shown have the level 1 − alpha.
    event, censored, trials, weights, groups, prevalence, auxiliary
        As in `fit`.
    sheet, encoding, delimiter, decimal, header_row, last_row, missing, not_missing, codes
        How a file is read, as in `fit`.
    **options
        Each goes to the analyses that take it. With `rho`, the simulated errors have that autocorrelation.

    Returns
    -------
    Advice

    Raises
    ------
    InputError
        If the table cannot be read, or no analysis can be fitted to it.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> rng = np.random.default_rng(2)
    >>> table = pd.DataFrame({"x": rng.uniform(0, 4, size=60)})
    >>> table["y"] = 1 + 2 * table.x + rng.normal(size=60)
    >>> table.loc[[4, 17, 40], "y"] += 25
    >>> advice = advise("y ~ x", table)
    >>> advice.fit.method, list(advice.defects), advice.trusted
    ('mm', ['outliers'], True)
    """
    roles = {"event": event, "trials": trials, "weights": weights, "groups": groups}
    reading = Reading(sheet, encoding, delimiter, decimal, header_row, last_row, missing, not_missing, codes)
    question = Question(replications, seed, alpha, _names(estimands), attended(family), prevalence, options.get("rho"))
    design = Design(formula, data, roles, reading, censored=censored, auxiliary=_names(auxiliary))
    file = os.fspath(data) if isinstance(data, str | os.PathLike) else None
    advice = advise_design(design, question, _names(methods), options, roles, file)
    warn_of(advice.fit)
    return advice


def _names(given: str | Sequence[str] | None) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given or ())


def advise_design(
    design: Design,
    question: Question,
    methods: Sequence[str],
    options: Options,
    roles: dict[str, str | None],
    file: str | None,
) -> Advice:
    """`roles` and `file` are as the user gave them, for the command that repeats the analysis."""
    named = [Candidate.of(name) for name in methods]
    for candidate in named:
        if candidate.analysis.method.kind == "test":
            raise InputError(
                f"{candidate.label} is a test of fit, and the advice is about estimates. Leave it out, or compare "
                "tests with `stressfit advise --family lack_of_fit`."
            )
    data = data_of(design, may_be_events(candidate.analysis.method for candidate in named))
    question.validate(data)
    diagnosis = diagnose(data)
    candidates = with_settings(named or question.standard_candidates(data, diagnosis), options)
    candidates = [with_known_facts(candidate, question.prevalence, design.auxiliary) for candidate in candidates]
    candidates, _ = able_to_run(candidates, lambda analysis: prepare(design, analysis), all_must=bool(named))

    fits: dict[str, Fit] = {}
    failures: list[str] = []

    def fits_real_data(candidate: Candidate) -> bool:
        try:
            fit = fits[candidate.label] = fit_design(design, candidate.analysis, label=candidate.label)
        except NoFit as failure:
            failures.append(str(failure))
            return False
        if not fit.usable:
            remedy = candidate.analysis.method.remedies.get(Status[fit.status], "")
            failures.append(f"{candidate.label} ends as {fit.status}. {remedy}".strip())
        return fit.usable

    verdict = decide(data, diagnosis, candidates, question, fits_real_data)
    if verdict is None:
        raise InputError(failures[0])
    fit = fits[verdict.recommended]
    command = command_for(fit.analysis, design, roles, file)
    return Advice(fit, command, question.alpha, verdict, data, diagnosis, candidates)
