"""An analysis: imputation if any, then an estimator, then its inference."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

from pipeline.analysis.runner import run
from pipeline.core.dataset import DataSet
from pipeline.core.own_code import load, parameters
from pipeline.core.results import Result
from pipeline.estimators.declaration import Method, Options
from pipeline.estimators.own_method import find_method


@dataclass(frozen=True)
class Analysis:
    method: Method
    options: Options
    """As the user gave them, without defaults: those of the method and those of the stages around it."""

    @classmethod
    def of(cls, name: str, options: Options) -> "Analysis":
        """The method `name` with these options. Raises `InputError` for an option or a pair that it cannot take."""
        method = find_method(name)
        given = {option: value for option, value in options.items() if value is not None}
        if not method.own:
            for option, value in given.items():
                method.check_option(option, value)
        return cls(method, given)

    @property
    def label(self) -> str:
        """The name in tables and figures, unless the user gives one."""
        return self.method.name

    @property
    def before_damage(self) -> bool:
        """Whether a study gives it the undamaged data."""
        return False

    @property
    def imputes(self) -> bool:
        return False

    @property
    def auxiliary(self) -> tuple[str, ...]:
        """The variables outside the formula that help to impute."""
        return ()

    @property
    def has_own_limits(self) -> bool:
        """Whether its intervals are not t × SE, so that another alpha needs another fit."""
        return False

    def takes(self, option: str) -> bool:
        """Whether the method itself has an option, or the user's function a parameter, of this name."""
        if self.method.own:
            return option in parameters(load(self.method.name), skip=2)
        return option in self.method.options

    def with_options(self, **options: Any) -> "Analysis":
        return replace(self, options={**self.options, **options})

    def settings(self, supplied: Collection[str] = ()) -> dict[str, Any]:
        """Every option with its default filled in. Those in `supplied` come with the data, and need not be given."""
        stand_ins = {name: 0.5 for name in supplied if name in self.method.options and name not in self.options}
        return self.method.settle({**self.options, **stand_ins}) | dict.fromkeys(stand_ins)

    def effort(self) -> float:
        """The rough time of one fit, in units of one `ols` fit of the same data."""
        defaults = {name: option.default for name, option in self.method.options.items()}
        return self.method.effort({**defaults, **self.options})

    def fit(self, data: DataSet, alpha: float = 0.05, keep_rows: bool = True) -> Result:
        """Analyse every replicate. A prevalence among the options comes before the one that the data carry."""
        supplied = [] if data.prevalence is None else ["prevalence"]
        settings = self.settings(supplied)
        if "prevalence" in self.method.options and settings["prevalence"] is None:
            settings["prevalence"] = data.prevalence
        return run(self.method, data.sample(), settings, keep_rows)
