"""A test's `true_when`: the scenarios in which its null hypothesis is true."""

from pipeline.config.scenario_values import ScenarioValues
from pipeline.core.errors import InputError
from pipeline.estimators.declaration import Method
from pipeline.simulation.expressions import parse

TRUE_WHEN = "true_when"


def read_true_when(given: object, method: Method, in_study: bool) -> str:
    """The condition as text. Whether a user's function is a test is checked later, when there are data to try it on."""
    if not in_study:
        raise InputError("true_when needs a study, whose scenarios it speaks of. Leave it out.")
    if not method.own and method.kind != "test":
        raise not_a_test(method.name)
    if isinstance(given, bool):
        return "true" if given else "false"
    if not isinstance(given, str) or not parse(given).is_condition:
        raise InputError(f"true_when must be a condition, such as heteroscedasticity == 0, not {given!r}.")
    return given


def not_a_test(name: str) -> InputError:
    return InputError(
        f"true_when is for a test, and {name} is an estimator. Leave it out; the true value of a coefficient goes "
        "under the study's `truth`."
    )


def null_is_true(condition: str, values: ScenarioValues) -> bool:
    if condition in ("true", "false"):
        return condition == "true"
    return bool(values.evaluate(parse(condition), factors_first=True))
