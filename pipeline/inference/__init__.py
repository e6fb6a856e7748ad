"""Standard errors and intervals that go with any estimator for which they make sense."""
