"""Finds rows of totals, means and other summaries, which would otherwise be fitted as observations."""
