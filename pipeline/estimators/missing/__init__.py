"""Least squares on data with missing values."""
