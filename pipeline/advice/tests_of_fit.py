"""Which tests of fit a user wants compared, beside the advice on estimates."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from pipeline.advice.candidates import Candidate
from pipeline.advice.settings import able_to_run, with_settings
from pipeline.api.single import fit_design
from pipeline.estimators.declaration import Options
from pipeline.estimators.own_method import find_method
from pipeline.estimators.registry import methods
from pipeline.formulas.design import Design


@dataclass(frozen=True)
class Request:
    estimators: list[str]
    """Those that were named."""
    options: Options
    """Those that are meant for the estimators."""
    tests: list[Candidate]
    left_out: list[str]
    """Why each of the other tests cannot be made on these data."""

    @classmethod
    def of(cls, design: Design, named: Sequence[str], options: Options, wants_tests: bool) -> "Request":
        """With `wants_tests` and no method named, every test that the data allow is taken."""
        estimators = [name for name in named if find_method(name).kind != "test"]
        names = [name for name in named if name not in estimators]
        if wants_tests and not named:
            names = [name for name, method in methods().items() if method.kind == "test"]
        tests = [Candidate.of(name) for name in names]
        for_tests = {name: value for name, value in options.items() if any(t.analysis.takes(name) for t in tests)}
        able, refusals = able_to_run(with_settings(tests, for_tests), partial(fit_design, design), all_must=bool(named))
        able = [Candidate(test.analysis.label, test.analysis) for test in able]
        others = {name: value for name, value in options.items() if name not in for_tests}
        return cls(estimators, others, able, [f"Not run: {refusal}" for refusal in refusals])
