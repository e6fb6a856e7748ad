"""Estimators for a censored response."""
