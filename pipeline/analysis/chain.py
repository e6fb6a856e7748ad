"""An analysis: imputation if any, then an estimator, then its inference."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pipeline.analysis.application import Application
from pipeline.analysis.estimator import Estimator, Progress
from pipeline.analysis.options import ANALYSIS_OPTIONS, belongs_to_method, options_for, stage_settings
from pipeline.analysis.standard_errors import STANDARD_ERRORS, StandardError
from pipeline.core.dataset import DataSet
from pipeline.core.errors import InputError, unknown
from pipeline.core.options import Option
from pipeline.core.own_code import check_arguments
from pipeline.core.results import Result
from pipeline.core.sample import Side
from pipeline.estimators.declaration import Method, Options
from pipeline.estimators.own_method import find_method, own_parameters
from pipeline.imputation.chained import Imputation

ANY_PREVALENCE = Option(None, "The population's event rate.", above=0, below=1, per_replicate=True)
EFFORT_OF_A_STEP = 2.0
"""One variable's turn in one cycle of one table, in `ols` fits."""
TYPICAL_INCOMPLETE = 2
"""The incomplete variables that `effort` reckons with."""


@dataclass(frozen=True)
class Analysis:
    """A method with its own options and those of the stages around it.

    >>> Analysis.of("mm", {"impute": "pmm", "se": "bootstrap", "subsamples": 500}).label
    'mm (pmm, bootstrap)'
    """

    method: Method
    options: Options
    """As the user gave them, without defaults."""

    @classmethod
    def of(cls, name: str, options: Options) -> "Analysis":
        """The method `name` with these options. Raises `InputError` for an option or a pair that it cannot take."""
        method = find_method(name)
        # None means "not given", but a user's function is handed whatever it was given.
        given = {
            option: value
            for option, value in options.items()
            if value is not None or (method.own and belongs_to_method(method, option))
        }
        if not method.own:
            for option in options:
                if option not in method.options and option not in ANALYSIS_OPTIONS:
                    raise InputError(unknown(f"option of {name}", option, [*method.options, *options_for(method)]))
            for option in given.keys() & method.options.keys():
                method.options[option].check(option, given[option])
        stage_settings(method, given)
        return cls(method, given)

    @classmethod
    def outside_study(cls, name: str, options: Options) -> "Analysis":
        """Like `of`, for the user's own data. A prevalence describes them, so every logistic method accepts one."""
        method, options = find_method(name), dict(options)
        if method.fits_events and "prevalence" not in method.options:
            prevalence = options.pop("prevalence", None)
            if prevalence is not None:
                ANY_PREVALENCE.check("prevalence", prevalence)
        analysis = cls.of(name, options)
        if analysis.before_damage:
            raise InputError(
                "before_damage needs a study, since only simulated data have an undamaged form. Leave it out."
            )
        return analysis

    def with_options(self, **options: Any) -> "Analysis":
        return replace(self, options={**self.options, **options})

    def __reduce__(self) -> tuple[Any, ...]:
        """A method is pickled by its name."""
        return _restore, (self.method.name, self.options)

    # What it is

    @cached_property
    def _stages(self) -> dict[str, Any]:
        return stage_settings(self.method, self.options)

    @property
    def method_options(self) -> dict[str, Any]:
        """Those of the given options that go to the method itself."""
        return {name: value for name, value in self.options.items() if belongs_to_method(self.method, name)}

    @property
    def se(self) -> str:
        """The kind of standard errors."""
        return self._stages.get("se", "model")

    @property
    def _standard_error(self) -> StandardError:
        return STANDARD_ERRORS[self.se]

    @property
    def imputation(self) -> Imputation | None:
        stages = self._stages
        if "impute" not in stages:
            return None
        return Imputation(stages["impute"], stages["imputations"], stages["cycles"], stages["seed"], self.auxiliary)

    @property
    def imputes(self) -> bool:
        return "impute" in self._stages

    @property
    def auxiliary(self) -> tuple[str, ...]:
        """The variables outside the formula that help to impute."""
        return tuple(self._stages.get("auxiliary") or ())

    @property
    def censored(self) -> Side | None:
        """The side of the censoring, if the options name it."""
        return self._stages.get("censored")

    @property
    def before_damage(self) -> bool:
        """Whether a study gives it the undamaged data."""
        return self._stages.get("before_damage", False)

    @property
    def has_draws(self) -> bool:
        """Whether the estimator is fitted to imputed tables or resamples, and not just to the data."""
        return self.imputes or "resamples" in self._stages

    @property
    def has_own_limits(self) -> bool:
        """Whether its intervals are not t × SE, so that another alpha needs another fit."""
        return self._standard_error.own_limits and not self.imputes

    @property
    def label(self) -> str:
        """The name in tables and figures, unless the user gives one."""
        parts = []
        if self.imputes:
            parts.append(self._stages["impute"])
        if self.se != "model":
            parts.append(self.se)
        if self.censored is not None:
            parts.append(self.censored)
        if self.before_damage:
            parts.append("before_damage")
        return f"{self.method.name} ({', '.join(parts)})" if parts else self.method.name

    @property
    def summary(self) -> str:
        """The method's summary, and a sentence for each stage."""
        sentences = [self.method.summary]
        if self.imputation is not None:
            sentences.append(f"Missing values are first imputed by {self.imputation.imputer.summary}.")
        if self.se != "model":
            sentences.append(f"With {self._standard_error.summary}.")
        if self.censored == "left":
            sentences.append("The response is censored on the left.")
        if self.before_damage:
            sentences.append("Fitted to the data before they were damaged.")
        return " ".join(sentences)

    def description(self) -> dict[str, Any]:
        """What the report says of it, in the form of `Method.description`."""
        described = self.method.description()
        cites = [self.method.cite, self._standard_error.cite]
        if self.imputation is not None:
            cites.insert(1, self.imputation.cite)
        stage_defaults = {
            name: value for name, value in self._stages.items() if name not in self.options and value is not None
        }
        return described | {
            "summary": self.summary,
            "cite": " ".join(cite for cite in cites if cite),
            "defaults": described["defaults"] | stage_defaults,
        }

    def takes(self, option: str) -> bool:
        """Whether the method itself has an option, or the user's function a parameter, of this name."""
        if self.method.own:
            return option in own_parameters(self.method.name)
        return option in self.method.options

    def settings(self, supplied: Collection[str] = ()) -> dict[str, Any]:
        """The options of the method and of the stages in use, validated and with their defaults.

        Those in `supplied` come with the data. They need not be given, and are then None.
        """
        return self._stages | self._method_settings(supplied)

    def _method_settings(self, supplied: Collection[str]) -> dict[str, Any]:
        given = self.method_options
        open_names = [name for name in supplied if name in self.method.options and name not in given]
        optional = {name: replace(self.method.options[name], required=False) for name in open_names}
        method = replace(self.method, options={**self.method.options, **optional}) if optional else self.method
        return method.validate(given)

    def effort(self) -> float:
        """The rough time of one fit, in units of one `ols` fit of the same data."""
        defaults = {name: option.default for name, option in self.method.options.items()}
        effort = self.method.cost.effort(defaults | self.method_options)
        if (imputation := self.imputation) is not None:
            tables = min(imputation.tables, self._standard_error.tables or imputation.tables)
            steps = TYPICAL_INCOMPLETE * imputation.cycles if imputation.imputer.has_model else 1
            effort = tables * (effort + EFFORT_OF_A_STEP * steps)
        return effort * self._standard_error.effort(self._stages)

    # Whether it suits the data

    def misuse(self, n: int, p: int, variables: int | None = None, supplied: Collection[str] = ()) -> str | None:
        """Why n rows and p covariates, made from so many `variables`, rule it out, with the remedy; else None."""
        lags = self._stages.get("lags")
        if lags is not None and lags >= n:
            return f"lags must be below the number of rows, {n}, not {lags}. Lower it, or leave it out for the default."
        return self.method.misuse(n, p, self._method_settings(supplied), variables)

    def refusal(
        self, n: int, p: int, variables: int | None = None, complete: int | None = None, supplied: Collection[str] = ()
    ) -> str | None:
        """Like `misuse`, and also when there are too few rows, or without `impute` too few `complete` ones."""
        if misuse := self.misuse(n, p, variables, supplied):
            return misuse
        return self.method.refusal(n, p, self._method_settings(supplied), variables, None if self.imputes else complete)

    def validate(self, data: DataSet) -> None:
        """Raise `InputError` if the options do not go with these data. Too few rows are a status, and not refused."""
        sample = data.sample()
        if self.method.own:
            supplied = {name for name, value in vars(sample).items() if value is not None and name != "side"}
            check_arguments(self.method.name, 2, self.method_options, frozenset({*supplied, "seed"}))
        if self.censored is not None and sample.event is None:
            raise InputError(
                "censored goes with event, the column that says which responses were observed. Name that column, or "
                "leave censored out."
            )
        prevalence = self.options.get("prevalence")
        if isinstance(prevalence, np.ndarray) and prevalence.size not in (1, data.replicates):
            raise InputError(f"prevalence must be one number, or one for each of the {data.replicates} data sets.")
        variables = None if sample.variables is None else sample.variables.shape[2]
        if misuse := self.misuse(sample.n, sample.p, variables, _supplied_by(data)):
            raise InputError(misuse)
        if self.imputation is not None and (objection := self.imputation.objection(data)):
            raise InputError(objection)

    # Fitting

    def fit(
        self, data: DataSet, alpha: float = 0.05, keep_rows: bool = True, progress: Progress | None = None
    ) -> Result:
        """Analyse every replicate. `Application.fit` explains the arguments."""
        return self.on(data, keep_rows).fit(alpha, progress)

    def on(self, data: DataSet, keep_rows: bool = False) -> Application:
        """The analysis with the data as it sees them. A prevalence among the options comes before theirs.

        Of the columns that the method does not read, only the events help to impute.
        """
        method, settings = self.method, self._method_settings(_supplied_by(data))
        shown = {*method.reads, "event"} if self.imputes else set(method.reads)
        response = replace(data.response, side=self.censored or data.response.side)
        if not method.own and not method.family.is_linear:  # it is the method that makes numbers events or counts
            response = replace(response, kind=method.family.kinds[0])
            shown.discard("event")
        prevalence = data.prevalence
        if "prevalence" in method.options and settings["prevalence"] is not None:
            prevalence = np.atleast_1d(settings["prevalence"])
        roles = {name: values for name, values in data.roles.items() if name in shown}
        data = replace(data, response=response, prevalence=prevalence).with_roles(roles)
        estimator = Estimator(method, settings, keep_rows)
        return Application(self.label, data, self.imputation, estimator, self._standard_error, self._stages)


def _restore(name: str, options: Options) -> Analysis:
    return Analysis(find_method(name), options)


def _supplied_by(data: DataSet) -> tuple[str, ...]:
    return () if data.prevalence is None else ("prevalence",)
