"""Fills missing values by chained equations, before any estimator."""
