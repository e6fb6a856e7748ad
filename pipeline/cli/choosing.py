"""Which methods a command runs, and which of its options go to each."""

from collections.abc import Sequence
from typing import Any

from pipeline.advice.survey import candidates
from pipeline.api.single import prepare
from pipeline.core.errors import InputError, unknown
from pipeline.core.own_code import load, parameters
from pipeline.estimators.declaration import Method, Options
from pipeline.estimators.logistic.methods import PREVALENCE
from pipeline.formulas.design import Design

Choice = tuple[Method, dict[str, Any]]


def share_out(methods: Sequence[Method], options: Options) -> list[Choice]:
    """Each option goes to the methods that have it. One that none has is a mistake."""
    takes = [list(parameters(load(m.name), skip=2) if m.family == "own" else m.options) for m in methods]
    for name, value in options.items():
        if name == "prevalence" and any(method.family == "logistic" for method in methods):
            PREVALENCE.check(name, value)
        elif not any(name in names for names in takes) and all(method.family != "own" for method in methods):
            owners = ", ".join(method.name for method in methods)
            raise InputError(unknown(f"option of {owners}", name, (name for names in takes for name in names)))
    unclaimed = {name: value for name, value in options.items() if not any(name in names for names in takes)}
    return [
        (
            method,
            {name: value for name, value in options.items() if name in names}
            | (unclaimed if method.family == "own" else {}),
        )
        for method, names in zip(methods, takes, strict=True)
    ]


def applicable(
    design: Design, family: str, options: Options, extra: Sequence[Method] = ()
) -> tuple[list[Choice], list[str]]:
    """The family's methods that can take these data, and why each of the others cannot."""
    chosen, reasons = [], []
    for method, own in share_out([*candidates(design, family, options), *extra], options):
        for name, value in own.items():
            method.check_option(name, value)
        try:
            prepare(design, method, own)
            chosen.append((method, own))
        except InputError as error:
            reasons.append(str(error))
    if not any(method.family == family or family == "outliers" for method, _ in chosen):
        raise InputError(reasons[0])
    return chosen, reasons
