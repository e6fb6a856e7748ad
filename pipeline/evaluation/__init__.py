"""From fits to a decision: a record of each replicate, the measures, the cross-check and the recommendation."""
