"""An analysis applied to data: they are reduced once to what it may see, and then fitted and described."""

from dataclasses import dataclass

import numpy as np

from pipeline.analysis.estimator import Estimator, Progress, no_progress
from pipeline.analysis.imputed import completed_tables
from pipeline.analysis.remarks import bootstrap_note, bootstrap_warnings, imputation_notes, imputation_warnings
from pipeline.analysis.standard_errors import Job, StandardError
from pipeline.core.dataset import DataSet
from pipeline.core.results import Result
from pipeline.core.sample import Array
from pipeline.estimators.declaration import Options
from pipeline.imputation.chained import Imputation


@dataclass(frozen=True)
class Application:
    """`Analysis.on` makes it."""

    label: str
    data: DataSet
    """As the analysis sees them."""
    imputation: Imputation | None
    estimator: Estimator
    standard_error: StandardError
    stages: Options
    """The settings of the stages."""

    def fit(self, alpha: float = 0.05, progress: Progress | None = None) -> Result:
        """Analyse every replicate.

        `alpha` sets the limits of an analysis that has its own. `progress` is told the share of the imputed tables or
        resamples that is done.
        """
        job = Job(self.estimator, self.imputation, self.stages, alpha, progress or no_progress)
        # A bad replicate may overflow or divide by zero. Its status says so, and no other is touched.
        with np.errstate(all="ignore"):
            return self.standard_error.fit(job, self.data)

    # Of one data set

    def complete_rows(self) -> Array:
        """(n,) True where nothing that the method reads is missing."""
        return self.data.sample().complete()[0]

    def completed_tables(self) -> list[DataSet]:
        """The imputed tables, made again from the seed; none without `impute`.

        A variable that was imputed on the scale of a transform comes back as that, under a name such as `log(x)`.
        """
        if self.imputation is None:
            return []
        return completed_tables(self.estimator, self.imputation, self.data)

    def warnings(self, result: Result) -> list[str]:
        """What may make the result mislead: the stages, and what is not used of a user's answer."""
        sentences, resampled = [f"{self.label}: {remark}" for remark in result.remarks()], "resamples" in self.stages
        if self.imputation is not None:
            method = self.estimator.method
            sentences += imputation_warnings(self.label, method, self.imputation, self.data, result, resampled)
        if resampled:
            sentences += bootstrap_warnings(self.label, self.stages["resamples"], result)
        return sentences

    def notes(self, result: Result) -> list[str]:
        """What the stages did."""
        sentences = []
        if self.imputation is not None:
            sentences += imputation_notes(self.label, self.imputation, self.data)
        if "resamples" in self.stages:
            sentences.append(bootstrap_note(self.label, self.stages["resamples"], result))
        return sentences
