"""An analysis of a batch of data sets: imputation if any, then an estimator, then its inference."""
