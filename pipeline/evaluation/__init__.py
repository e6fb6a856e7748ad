"""From fits to answers: per-replicate records, performance measures, verdicts and cross-checks."""
