"""Logistic regression, and its corrections for oversampled and rare events."""
