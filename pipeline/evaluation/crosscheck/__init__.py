"""The comparison of stored fits with refits by statsmodels."""
