"""`make bench`: stressfit beside the loops that it replaces."""
