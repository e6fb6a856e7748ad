"""The covariates of the built-in generators."""
